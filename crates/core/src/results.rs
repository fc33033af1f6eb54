//! Taking results and corrections.

use dabs_campaign::findings::ResultDoubts;
use dabs_campaign::{
    Author, Campaign, Correction, Diagnostic, MAX_RUNS, Measurement, Observed, RunView, Withdrawal, diagnostic,
};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::Core;

#[derive(Serialize, ToSchema)]
pub struct Runs {
    runs: Vec<RunView>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"observations": [
    {"settings": {"temperature": 160, "catalyst": "new", "feed": 12.5, "stirring": 1}, "response": 74.2, "note": "a centre run"}
]})))]
pub struct Measurements {
    pub observations: Vec<Measurement>,
}

impl Measurements {
    fn check_count(&self) -> Result<(), Diagnostic> {
        if !(1..=MAX_RUNS).contains(&self.observations.len()) {
            return Err(
                diagnostic!(CountOutOfRange, field "observations", "needs from 1 result to the limit of {MAX_RUNS}"),
            );
        }
        Ok(())
    }
}

impl Runs {
    pub fn at(campaign: &Campaign, indices: impl IntoIterator<Item = usize>) -> Self {
        Self { runs: campaign.run_views(indices) }
    }

    pub fn all(campaign: &Campaign) -> Self {
        Self::at(campaign, 0..campaign.runs.len())
    }
}

impl Core {
    /// The result's run, and whether any of the result was new.
    pub fn observe(
        campaign: &mut Campaign,
        measurement: &Measurement,
        author: &Author,
    ) -> Result<(RunView, bool), Diagnostic> {
        let Observed { index, stored, warning } = campaign.observe(measurement, author)?;
        Ok((campaign.run_view(index).with_warnings(warning), stored))
    }

    /// Each result's run, and whether any result was new.
    pub fn observe_all(
        campaign: &mut Campaign,
        batch: &Measurements,
        author: &Author,
    ) -> Result<(Runs, bool), Diagnostic> {
        batch.check_count()?;
        let outcomes = campaign.observe_all(&batch.observations, author)?;
        let is_new = outcomes.iter().any(|outcome| outcome.stored);
        let runs = outcomes.into_iter().map(|outcome| campaign.run_view(outcome.index).with_warnings(outcome.warning));
        Ok((Runs { runs: runs.collect() }, is_new))
    }

    /// What is doubtful about results, before they are stored.
    pub fn doubts(&self, campaign: &Campaign, batch: &Measurements) -> Result<ResultDoubts, Diagnostic> {
        batch.check_count()?;
        self.analyst.doubts(campaign, &batch.observations)
    }

    pub fn correct(
        campaign: &mut Campaign,
        index: usize,
        correction: &Correction,
        author: &Author,
    ) -> Result<RunView, Diagnostic> {
        let warning = campaign.correct(index, correction, author)?;
        Ok(campaign.run_view(index).with_warnings(warning))
    }

    pub fn withdraw(campaign: &mut Campaign, request: &Withdrawal, author: &Author) -> Result<Runs, Diagnostic> {
        let withdrawn = campaign.withdraw(request, author)?;
        Ok(Runs::at(campaign, withdrawn))
    }
}
