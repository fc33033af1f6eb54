//! Run sheets in and out.

use std::sync::Arc;

use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use utoipa_axum::routes;
use uuid::Uuid;

use super::extract::{Binary, File, Ids, Query};
use super::idempotency::{Caller, Reply};
use super::problem::Result;
use super::{App, Routes};
use crate::campaign::Campaign;
use crate::sheet::{ImportOptions, ImportSummary, SheetRows};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(import_sheet)).routes(routes!(get_sheet))
}

/// Import runs from a CSV, TSV or xlsx file: all rows, or none.
///
/// The file is the raw body, and is known by its content. Sending it twice stores nothing twice.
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
) -> Result<Reply> {
    let (definition, reading) = (app.campaign(id).await?.definition, options.clone());
    let sheet = Arc::new(app.lanes.files.run(move || SheetRows::read(&file, &definition, &reading)).await??);
    let merge = |mut campaign: Campaign| {
        let (sheet, options, author) = (sheet.clone(), options.clone(), caller.author.clone());
        let work = app.lanes.files.run(move || {
            let summary = campaign.import(&sheet, &options, &author)?;
            let is_new = !options.dry_run && summary.created + summary.updated > 0;
            Ok((campaign, Reply::new(if is_new { StatusCode::CREATED } else { StatusCode::OK }, &summary)))
        });
        async { work.await? }
    };
    if options.dry_run { Ok(merge(app.campaign(id).await?).await?.1) } else { app.change(id, &caller, merge).await }
}

/// Get the run sheet, to fill in and import again.
#[utoipa::path(get, path = "/campaigns/{id}/runs.csv", tag = "sheets", params(("id" = Uuid, Path)),
    responses((status = 200, body = String, content_type = "text/csv", description = "Every run, one to a row")))]
async fn get_sheet(State(app): State<Arc<App>>, Ids(id): Ids<Uuid>) -> Result<impl IntoResponse> {
    let campaign = app.campaign(id).await?;
    let headers = [
        (header::CONTENT_TYPE, "text/csv; charset=utf-8".into()),
        (header::CONTENT_DISPOSITION, format!("attachment; filename=\"runs-{id}.csv\"")),
    ];
    Ok((headers, app.lanes.files.run(move || campaign.sheet()).await?))
}
