//! Whether more runs can widen the operating ranges, and which.

use std::sync::Arc;

use dabs_engine::design::Hope;
use dabs_engine::model::{Point, members};

use super::find::RangesQuery;
use crate::campaign::{Campaign, Diagnostic, Level, RunRequest, Settings, Status};
use crate::findings::Analyst;
use crate::findings::analyst::Edition;

/// Little more can be proven once the ranges have this share of the hopeful box's volume.
const ENOUGH: f64 = 0.8;

impl Analyst {
    /// None if no settings are likely to pass, however many runs are done.
    fn hope(&self, campaign: &Campaign) -> Result<Option<Arc<Hope>>, Diagnostic> {
        let (hold, assurance) = (&Settings::new(), campaign.definition.assurance);
        let find = || self.with_prover(campaign, hold, assurance, |prover, _| Ok(prover.hope().map(Arc::new)));
        self.hopes.get_or_insert_with(&Edition::of(campaign), find)
    }

    /// None if there are no ranges, and more runs are unlikely to prove any.
    pub(in crate::findings) fn can_widen_ranges(&self, campaign: &Campaign) -> Result<Option<bool>, Diagnostic> {
        let proven = self.operating_ranges(campaign, &RangesQuery::default()).ok();
        let (proven, hope) = match (proven, self.hope(campaign)?) {
            (Some(proven), Some(hope)) => (proven, hope),
            (None, None) => return Ok(None),
            (proven, _) => return Ok(Some(proven.is_none())),
        };
        let region = campaign.region(&Settings::new())?;
        let frame = campaign.definition.frame(&region);
        let runs: Vec<Point> =
            campaign.with_status(Status::Observed).map(|run| campaign.point(&run.settings)).collect();
        let share = (frame.log_volume(&proven.coded) - frame.log_volume(&hope.ranges)).exp();
        Ok(Some(share < ENOUGH || !hope.untried(&frame, &runs).is_empty()))
    }

    /// The settings of the new runs for a request, after the `first` ones. There are none while the results are too few, or
    /// no settings are likely to pass, so that the search for better settings goes first.
    pub(in crate::findings) fn runs_that_characterise(
        &self,
        campaign: &Campaign,
        request: &RunRequest,
        first: &[Vec<Level>],
    ) -> Result<Vec<Vec<Level>>, Diagnostic> {
        let Ok(Some(hope)) = self.hope(campaign) else { return Ok(Vec::new()) };
        let definition = &campaign.definition;
        let count = request.count.unwrap_or(1).min(campaign.remaining());
        let pending = || campaign.with_status(Status::Pending);
        let first = || first.iter().map(|values| campaign.point(values));
        let open: Vec<Point> = pending().map(|run| campaign.point(&run.settings)).chain(first()).collect();
        let held = definition.held_values(&request.hold)?;
        self.with_prover(campaign, &Settings::new(), definition.assurance, |prover, _| {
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
        })
    }
}
