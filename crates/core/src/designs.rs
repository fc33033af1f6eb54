//! Handing out runs. A server takes the steps one by one, each on its own threads, and `next_design` takes them all.

use dabs_campaign::{
    Amendment, Author, Campaign, Chosen, DesignTask, Diagnostic, NoticeCode, RunRequest, RunView, Source, Warnings,
};
use dabs_engine::design::Strategy;
use dabs_policy::Policy;
use serde::Serialize;
use utoipa::ToSchema;

use crate::{BundledPolicy, Core};

#[derive(Serialize, ToSchema)]
pub struct Design {
    pub runs: Vec<RunView>,
    /// Runs that can still be asked for after these.
    pub remaining: usize,
    #[serde(flatten)]
    pub warnings: Warnings,
}

/// The change that gives a campaign a block for its plates, if the request is the first to need one.
pub fn plate_amendment(campaign: &Campaign, request: &RunRequest) -> Option<Amendment> {
    let block = campaign.definition.block_for(request.plate.as_ref()?)?;
    let reason = Some("runs were asked for on a plate".into());
    Some(Amendment { blocks: vec![block.into()], reason, ..Amendment::default() })
}

impl Core {
    /// None if the client holds enough open runs. `policy` is the campaign's, if it has one.
    pub fn choose(&self, task: &DesignTask, policy: Option<&Policy>) -> Result<Option<Chosen>, Diagnostic> {
        self.analyst.choose(task, &self.strategies, policy.map(|policy| policy as &dyn Strategy))
    }

    /// Adds the chosen runs to the campaign.
    pub fn hand_out(
        campaign: &mut Campaign,
        task: &DesignTask,
        chosen: Option<Chosen>,
        policy: Option<&Policy>,
    ) -> Result<Design, Diagnostic> {
        let (indices, notices) = campaign.fill(task, chosen)?;
        let mut warnings = Warnings::default();
        warnings.extend(notices);
        if indices.iter().any(|&index| campaign.runs[index].source == Source::Policy) {
            let caveat = policy.and_then(|policy| policy.warning(campaign.definition.size()));
            warnings.add_all(NoticeCode::WeakPolicy, caveat);
        }
        Ok(Design { runs: campaign.run_views(indices), remaining: campaign.remaining(), warnings })
    }

    /// The next runs of a campaign that nobody else is changing, and whose policy, if it has one, is a bundled one.
    pub fn next_design(
        &self,
        campaign: &mut Campaign,
        request: &RunRequest,
        author: &Author,
    ) -> Result<Design, Diagnostic> {
        if let Some(amendment) = plate_amendment(campaign, request) {
            campaign.amend(&amendment, &BundledPolicy::candidates(), author)?;
        }
        let task = self.analyst.guide(campaign.design_task(request)?, campaign, request)?;
        let policy = BundledPolicy::serving(campaign).map(|bundled| &bundled.policy);
        let chosen = self.choose(&task, policy)?;
        Self::hand_out(campaign, &task, chosen, policy)
    }
}
