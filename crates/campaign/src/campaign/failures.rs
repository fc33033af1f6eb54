//! What a campaign's failed runs say of where not to go.

use dabs_engine::design::{Hazard, Rule, Stretch};
use dabs_engine::model::all_factors;

use super::Campaign;
use super::definition::{Between, Combination, Condition, Factor};
use super::runs::{LabRun, Status};

impl Campaign {
    /// The failed runs that may owe that to their settings. One whole batch that failed is one mishap, and the lab
    /// has dealt with the runs that its rules now forbid.
    pub fn telling_failures(&self) -> Vec<&LabRun> {
        let is_lost = |batch: &&[LabRun]| {
            batch.len() > 1 && batch.iter().all(|run| run.status == Status::Failed && !run.impossible)
        };
        let lost: Vec<&[LabRun]> =
            self.runs.chunk_by(|a, b| a.batch.is_some() && a.batch == b.batch).filter(is_lost).collect();
        let mishap = if let [batch] = lost[..] { batch[0].batch } else { None };
        let rules = self.definition.rules().unwrap_or_default();
        let is_forbidden = |run: &LabRun| rules.iter().any(|rule| rule.forbids(&self.definition.point(&run.settings)));
        self.with_status(Status::Failed)
            .filter(|run| (mishap.is_none() || run.batch != mishap) && !is_forbidden(run))
            .collect()
    }

    /// None until a run has failed.
    pub fn hazard(&self) -> Option<Hazard> {
        self.with_status(Status::Failed).next()?;
        let definition = &self.definition;
        let point = |run: &LabRun| definition.point(run.intended_settings(definition));
        let succeeded: Vec<_> = self.with_status(Status::Observed).map(point).collect();
        let set = all_factors(definition.factors.len()) & !definition.covariates();
        Some(Hazard::learn(
            &definition.space(),
            set,
            self.telling_failures().into_iter().map(point).collect(),
            &succeeded,
        ))
    }

    /// A rule as an entry of `forbidden`.
    pub fn combination(&self, rule: &Rule) -> Combination {
        let condition = |stretch: &Stretch| {
            let factor: &Factor = &self.definition.factors[stretch.factor];
            let Some(coding) = factor.coding() else {
                return (factor.name.clone(), Condition::Level(factor.level_at(stretch.above)));
            };
            let value = |code: f64| code.is_finite().then(|| factor.level_at(code).number()).flatten();
            let (above, below) = (value(stretch.above), value(stretch.below));
            let range = if coding.low < coding.high {
                Between { above, below }
            } else {
                Between { above: below, below: above }
            };
            (factor.name.clone(), Condition::Range(range))
        };
        rule.stretches().iter().map(condition).collect()
    }
}
