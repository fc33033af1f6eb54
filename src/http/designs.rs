//! Handing out the next runs.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use dabs_campaign::{Campaign, Chosen, DesignTask, Level, RunRequest, Status};
use dabs_core::{Core, Design, plate_amendment};
use dabs_policy::Policy;
use utoipa::openapi::{RefOr, Required};
use utoipa_axum::router::UtoipaMethodRouter;
use utoipa_axum::routes;
use uuid::Uuid;

use super::extract::{Body, Ids};
use super::idempotency::{Caller, Reply};
use super::problem::Result;
use super::{App, Routes};

pub fn routes() -> Routes {
    Routes::new().routes(with_optional_body(routes!(next_design)))
}

/// Says that a POST needs no body. utoipa's own way also allows null, which generated clients trip over.
pub(super) fn with_optional_body<S>(mut route: UtoipaMethodRouter<S>) -> UtoipaMethodRouter<S> {
    let (_, paths, _) = &mut route;
    for operation in paths.paths.values_mut().filter_map(|item| item.post.as_mut()) {
        if let Some(RefOr::T(body)) = &mut operation.request_body {
            body.required = Some(Required::False);
        }
    }
    route
}

/// Get the next runs to do.
///
/// Returns the client's open runs, oldest first, and creates only those that are missing, so a retry
/// never spends budget. Near the end of the budget it returns fewer, and with none to give it is 409.
/// So is `"aim": "advised"` where no run is advised.
#[utoipa::path(post, path = "/campaigns/{id}/next-design", tag = "runs", params(("id" = Uuid, Path)), request_body = RunRequest,
    responses((status = 200, body = Design, description = "The runs")))]
async fn next_design(
    State(app): State<Arc<App>>,
    Ids(id): Ids<Uuid>,
    caller: Caller,
    Body(request): Body<RunRequest>,
) -> Result<Reply> {
    let attempts = async {
        // A forward pass is cheap enough to risk on a copy that may be stale; the planner is not.
        if let Some(basis) = app.store.remembered(id).filter(|campaign| campaign.serving.policy_id.is_some()) {
            match app.assign(&basis, &request, &caller, |now| now.version == basis.version).await {
                Ok(Some(reply)) => return Ok(reply),
                Err(problem) if problem.is_unavailable() => return Err(problem),
                _ => {}
            }
        }
        loop {
            let basis = app.campaign(id).await?;
            let still_applies = |now: &Campaign| only_results_came(&basis, now, &request);
            if let Some(reply) = app.assign(&basis, &request, &caller, still_applies).await? {
                return Ok(reply);
            }
        }
    };
    app.designers.take(id, attempts).await
}

/// Whether runs chosen for `basis` may be added to `now`. Results that came meanwhile do not stand in
/// the way, as they might as well have come just after. Else a busy campaign would never get a design.
fn only_results_came(basis: &Campaign, now: &Campaign, request: &RunRequest) -> bool {
    let planned = |campaign: &Campaign| campaign.runs.iter().filter(|run| run.planned.is_some()).count();
    let open = |campaign: &Campaign| -> Vec<Uuid> {
        campaign.with_status(Status::Pending).filter(|run| run.client == request.client).map(|run| run.id).collect()
    };
    let impossible = |campaign: &Campaign| -> Vec<Vec<Level>> {
        campaign.runs.iter().filter(|run| run.impossible).map(|run| run.settings.clone()).collect()
    };
    let seated = |campaign: &Campaign| campaign.runs.iter().filter(|run| run.seat.is_some()).count();
    let affordable = |campaign: &Campaign| campaign.remaining().min(request.count.unwrap_or(1));
    now.definition == basis.definition
        && now.serving == basis.serving
        && now.archived == basis.archived
        && affordable(now) == affordable(basis)
        && planned(now) == planned(basis)
        && open(now) == open(basis)
        && impossible(now) == impossible(basis)
        && seated(now) == seated(basis)
}

impl App {
    /// Chooses runs for `basis` while others may write. None if the campaign has moved on too far to take them.
    async fn assign(
        self: &Arc<Self>,
        basis: &Campaign,
        request: &RunRequest,
        caller: &Caller,
        still_applies: impl Fn(&Campaign) -> bool,
    ) -> Result<Option<Reply>> {
        let amended = self.with_plate_block(basis, request, caller).await?;
        let basis = amended.as_ref().unwrap_or(basis);
        let task = Arc::new(self.design_task(basis, request).await?);
        let policy = match basis.serving.policy_id {
            Some(id) => Some(self.loaded_policy(id).await?),
            None => None,
        };
        let chosen = self.choose(policy.clone(), task.clone()).await?;
        let fill = |mut campaign: Campaign| {
            if !still_applies(&campaign) || amended.as_ref().is_some_and(|amended| amended.version != campaign.version)
            {
                return Ok(None);
            }
            if let Some(amended) = &amended {
                campaign.clone_from(amended);
            }
            let design = Core::hand_out(&mut campaign, &task, chosen.clone(), policy.as_deref())?;
            Ok(Some((campaign, Reply::new(StatusCode::OK, &design))))
        };
        self.change_or_pass(basis.id, caller, |campaign| std::future::ready(fill(campaign))).await
    }

    /// The campaign with a block for its plates, if the request is the first to need one.
    async fn with_plate_block(
        &self,
        basis: &Campaign,
        request: &RunRequest,
        caller: &Caller,
    ) -> Result<Option<Campaign>> {
        let Some(amendment) = plate_amendment(basis, request) else { return Ok(None) };
        let policies = self.candidates(basis.definition.factors.len(), basis.serving.policy_id).await?;
        let (mut campaign, author) = (basis.clone(), caller.author.clone());
        Ok(self
            .lanes
            .changes
            .run(move || campaign.amend(&amendment, &policies, &author).map(|()| Some(campaign)))
            .await??)
    }

    /// The task for a request, guided by the findings unless it is to screen.
    async fn design_task(self: &Arc<Self>, campaign: &Campaign, request: &RunRequest) -> Result<DesignTask> {
        // Without rules, candidates or failures the region is cheap, and the way to another thread would cost more.
        let definition = &campaign.definition;
        let task = if definition.has_rules() || !definition.candidates.is_empty() || campaign.tally().failed > 0 {
            let (copy, request) = (campaign.clone(), request.clone());
            self.lanes.design.run(move || copy.design_task(&request)).await??
        } else {
            campaign.design_task(request)?
        };
        if !task.awaits_guidance() {
            return Ok(task);
        }
        let (app, copy, request) = (self.clone(), campaign.clone(), request.clone());
        Ok(self.lanes.analysis.run(move || app.core.analyst.guide(task, &copy, &request)).await??)
    }

    async fn choose(self: &Arc<Self>, policy: Option<Arc<Policy>>, task: Arc<DesignTask>) -> Result<Option<Chosen>> {
        if task.is_filled() {
            return Ok(None);
        }
        let is_quick = policy.as_deref().zip(task.for_strategy()).and_then(|(policy, (situation, count))| {
            policy.accepts(&situation, count).is_ok().then(|| policy.is_quick(&situation, count))
        });
        let app = self.clone();
        let choose = move || app.core.choose(&task, policy.as_deref());
        Ok(match is_quick {
            Some(true) => self.lanes.policy.run_here(choose)?,
            Some(false) => self.lanes.policy.run(choose).await??,
            None => self.lanes.design.run(choose).await??,
        })
    }
}
