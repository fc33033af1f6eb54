//! Whether more runs can widen the operating ranges, and which.

use dabs_engine::model::{Point, members};

use super::find::RangesQuery;
use crate::campaign::{Campaign, Diagnostic, ErrorCode, Level, RunRequest, Settings, Status};
use crate::findings::Analyst;

impl Analyst {
    /// None if there are no ranges, and more runs are unlikely to prove any.
    pub(in crate::findings) fn can_widen_ranges(&self, campaign: &Campaign) -> Option<bool> {
        match self.operating_ranges(campaign, &RangesQuery::default()) {
            Ok(found) => Some(found.may_widen),
            Err(refusal) => (refusal.code == ErrorCode::RangesNeedMoreRuns).then_some(true),
        }
    }

    /// The settings of the new runs for a request, after the `first` ones. There are none while the results are too few, or
    /// no settings are likely to pass, so that the search for better settings goes first.
    pub(in crate::findings) fn runs_that_characterise(
        &self,
        campaign: &Campaign,
        request: &RunRequest,
        first: &[Vec<Level>],
    ) -> Result<Vec<Vec<Level>>, Diagnostic> {
        let definition = &campaign.definition;
        let count = request.count.unwrap_or(1).min(campaign.remaining());
        let pending = || campaign.with_status(Status::Pending);
        let first = || first.iter().map(|values| campaign.point(values));
        let open: Vec<Point> = pending().map(|run| campaign.point(&run.settings)).chain(first()).collect();
        let held = definition.held_values(&request.hold)?;
        let runs = self.with_prover(campaign, &Settings::new(), definition.assurance, |prover, _| {
            let Some(hope) = prover.hope() else { return Ok(Vec::new()) };
            let mut region = campaign.region(&request.hold)?;
            let set_once = definition.factors_where(|factor| factor.hard_to_change);
            if set_once != 0 {
                let own = pending().find(|run| run.client == request.client).map(|run| campaign.intended_point(run));
                let lead =
                    own.or_else(|| first().next()).unwrap_or_else(|| hope.runs(prover, &region, &open, 1).remove(0));
                let free = members(set_once).filter(|&factor| !region.is_held(factor));
                region =
                    region.held_where_possible(&free.map(|factor| (factor, lead.level(factor))).collect::<Vec<_>>());
            }
            Ok(hope.runs(prover, &region, &open, count).iter().map(|run| definition.values_at(run, &held)).collect())
        });
        match runs {
            Err(refusal) if refusal.code == ErrorCode::TooFewResults => Ok(Vec::new()),
            runs => runs,
        }
    }
}
