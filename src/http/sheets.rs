//! Run sheets in and out, and campaigns from sheets.

use std::sync::Arc;

use axum::Json;
use axum::extract::{FromRequestParts, State};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use dabs_campaign::{Campaign, DefinitionView};
use dabs_core::{CampaignFromSheet, OpenSheet, SheetRequest};
use dabs_sheet::{
    CampaignOptions, ImportOptions, ImportSummary, Paste, Pasted, Refusal, TableView, TransferRequest, WorklistOptions,
};
use serde::Serialize;
use tokio::sync::watch;
use utoipa::ToSchema;
use utoipa_axum::routes;
use uuid::Uuid;

use super::extract::{Binary, Body, File, Ids, Query, parse_query};
use super::idempotency::{Caller, Reply};
use super::problem::{Problem, Result};
use super::{App, Routes};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(import_sheet))
        .routes(routes!(create_from_sheet))
        .routes(routes!(read_paste))
        .routes(routes!(get_sheet))
        .routes(routes!(get_worklist))
        .routes(routes!(write_transfers))
}

/// The campaign that a sheet would make, and how the sheet is read.
#[derive(Serialize, ToSchema)]
struct SheetPreview {
    campaign: DefinitionView,
    #[serde(flatten)]
    sheet: ImportSummary,
}

/// A problem that also shows the table as far as it was read, so that a page can offer the fix.
#[derive(Serialize)]
struct SheetProblem {
    #[serde(flatten)]
    problem: Problem,
    #[serde(flatten)]
    table: Option<Box<TableView>>,
}

/// One query, of which each type takes its own keys.
struct SheetQuery(ImportOptions, CampaignOptions);

impl From<Problem> for SheetProblem {
    fn from(problem: Problem) -> Self {
        Self { problem, table: None }
    }
}

impl From<Refusal> for SheetProblem {
    fn from(refusal: Refusal) -> Self {
        Self { problem: refusal.fault.into(), table: Some(refusal.table) }
    }
}

impl IntoResponse for SheetProblem {
    fn into_response(self) -> Response {
        let body = Json(&self).into_response().into_body();
        let mut response = self.problem.into_response();
        response.headers_mut().remove(header::CONTENT_LENGTH);
        *response.body_mut() = body;
        response
    }
}

impl<S: Sync> FromRequestParts<S> for SheetQuery {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        let is_about_campaign =
            |pair: &&str| pair.split('=').next().is_some_and(|key| CampaignOptions::KEYS.contains(&key));
        let (campaign, file): (Vec<&str>, Vec<&str>) =
            parts.uri.query().unwrap_or_default().split('&').partition(is_about_campaign);
        Ok(Self(parse_query(file)?, parse_query(campaign)?))
    }
}

/// Import runs from a text file or a workbook: all rows, or none.
///
/// The file is the raw body, and is known by its content: CSV, TSV, text with spaces, xlsx, xls or ods. Sending it
/// again, even with more rows, stores nothing twice. A refusal has `columns` and `worksheets` too, as far as they are known.
#[utoipa::path(post, path = "/campaigns/{id}/import", tag = "sheets", params(("id" = Uuid, Path), ImportOptions),
    request_body(content((Binary = "application/octet-stream"),
        (String = "text/csv", example = "temperature,catalyst,feed,stirring,yield\n140,old,10,-1,61\n180,new,10,1,93\n"))),
    responses((status = 201, body = ImportSummary, description = "Stored"),
        (status = 200, body = ImportSummary, description = "A dry run, or nothing was new")))]
async fn import_sheet(
    State(app): State<Arc<App>>,
    Ids(id): Ids<Uuid>,
    Query(options): Query<ImportOptions>,
    caller: Caller,
    File(file): File,
) -> std::result::Result<Reply, SheetProblem> {
    // Only a plain problem passes through a change, so the table of a refusal goes round it.
    let refused_table = watch::Sender::new(None);
    let merge = |mut campaign: Campaign| {
        let file = file.clone();
        let options = options.clone();
        let author = caller.author.clone();
        let work = app.lanes.files.run(move || {
            let summary = dabs_sheet::import(&mut campaign, &file, &options, &author)?;
            let is_new = !options.dry_run && summary.created + summary.updated > 0;
            Ok((campaign, Reply::new(if is_new { StatusCode::CREATED } else { StatusCode::OK }, &summary)))
        });
        async {
            work.await?.map_err(|Refusal { fault, table }| {
                refused_table.send_replace(Some(table));
                fault.into()
            })
        }
    };
    let outcome = if options.dry_run {
        merge(app.campaign(id).await?).await.map(|(_, reply)| reply)
    } else {
        app.change(id, &caller, merge).await
    };
    outcome.map_err(|problem| SheetProblem { problem, table: refused_table.send_replace(None) })
}

/// Create a campaign from a sheet, with the sheet's runs in it.
///
/// dabs finds the table and gives each column a role. `?dry_run=true` shows them, and the options overrule them.
/// A file from `dabs next` holds its own definition, which is then used. A refusal has `columns` and `worksheets` too,
/// as far as they are known.
#[utoipa::path(post, path = "/campaigns/from-sheet", tag = "sheets", params(CampaignOptions, ImportOptions),
    request_body(content((Binary = "application/octet-stream"),
        (String = "text/csv", example = "heat (C),catalyst,yield (%)\n140,old,61\n180,old,74.5\n140,new,66\n180,new,93\n"))),
    responses((status = 201, body = CampaignFromSheet, description = "The campaign, and how the sheet was read"),
        (status = 200, body = SheetPreview, description = "A dry run")))]
async fn create_from_sheet(
    State(app): State<Arc<App>>,
    SheetQuery(options, campaign_options): SheetQuery,
    caller: Caller,
    File(file): File,
) -> std::result::Result<Reply, SheetProblem> {
    let request = Arc::new(SheetRequest { options, campaign_options, campaign: None, author: caller.author.clone() });
    let (reading, bytes) = (request.clone(), file.clone());
    let definition = app.lanes.files.run(move || reading.define(&bytes)).await??;
    let policies = app.candidates(definition.factor_count(), None).await?;
    let OpenSheet { campaign, summary: sheet, .. } =
        app.lanes.files.run(move || request.fill(definition, &file, &policies)).await??;
    if sheet.dry_run {
        return Ok(Reply::new(StatusCode::OK, &SheetPreview { campaign: campaign.definition.into(), sheet }));
    }
    let answer = CampaignFromSheet { campaign: campaign.view(), sheet };
    let reply = Reply::new(StatusCode::CREATED, &answer).tagged(answer.campaign.etag);
    app.store.insert_campaign(&campaign, caller.receipt(&reply).as_ref()).await.map_err(Problem::from)?;
    Ok(reply)
}

/// Tell which open runs pasted cells belong to. Nothing is stored.
///
/// The cells may have titles and run numbers, or stand as the wells of a plate do.
#[utoipa::path(post, path = "/campaigns/{id}/paste", tag = "sheets", params(("id" = Uuid, Path)), request_body = Paste,
    responses((status = 200, body = Pasted, description = "The text for each field")))]
async fn read_paste(State(app): State<Arc<App>>, Ids(id): Ids<Uuid>, Body(paste): Body<Paste>) -> Result<Json<Pasted>> {
    let campaign = app.campaign(id).await?;
    Ok(Json(app.lanes.files.run(move || paste.read(&campaign)).await??))
}

/// Get the run sheet, to fill in and import again.
#[utoipa::path(get, path = "/campaigns/{id}/runs.csv", tag = "sheets", params(("id" = Uuid, Path)),
    responses((status = 200, body = String, content_type = "text/csv", description = "Every run, one to a row")))]
async fn get_sheet(State(app): State<Arc<App>>, Ids(id): Ids<Uuid>) -> Result<impl IntoResponse> {
    let campaign = app.campaign(id).await?;
    Ok(attachment(&format!("runs-{id}"), app.lanes.files.run(move || dabs_sheet::run_sheet(&campaign)).await?))
}

/// Get the settings of the open runs as a long table.
///
/// It has a row for each run and factor: `run_number`, the blocks, `well`, `factor`, `value`, `unit`,
/// `plate_label` and `client`.
#[utoipa::path(get, path = "/campaigns/{id}/worklist.csv", tag = "sheets", params(("id" = Uuid, Path), WorklistOptions),
    responses((status = 200, body = String, content_type = "text/csv", description = "What goes into each well")))]
async fn get_worklist(
    State(app): State<Arc<App>>,
    Ids(id): Ids<Uuid>,
    Query(options): Query<WorklistOptions>,
) -> Result<impl IntoResponse> {
    let campaign = app.campaign(id).await?;
    Ok(attachment(
        &format!("worklist-{id}"),
        app.lanes.files.run(move || dabs_sheet::worklist(&campaign, &options)).await?,
    ))
}

/// Get the transfers that fill the open runs' wells, as an Echo pick list. Nothing is stored.
///
/// It is 409 if a well would overflow, a volume is too small to dispense, or a source would run dry.
#[utoipa::path(post, path = "/campaigns/{id}/transfers", tag = "sheets", params(("id" = Uuid, Path)), request_body = TransferRequest,
    responses((status = 200, body = String, content_type = "text/csv", description = "A row for each transfer, with its volume in nL")))]
async fn write_transfers(
    State(app): State<Arc<App>>,
    Ids(id): Ids<Uuid>,
    Body(request): Body<TransferRequest>,
) -> Result<impl IntoResponse> {
    let campaign = app.campaign(id).await?;
    let list = app.lanes.files.run(move || request.pick_list(&campaign)).await??;
    Ok(attachment(&format!("transfers-{id}"), list.into_bytes()))
}

fn attachment(name: &str, csv: Vec<u8>) -> impl IntoResponse + use<> {
    let headers = [
        (header::CONTENT_TYPE, "text/csv; charset=utf-8".into()),
        (header::CONTENT_DISPOSITION, format!("attachment; filename=\"{name}.csv\"")),
    ];
    (headers, csv)
}
