//! Which factors change how much a run's readings scatter.

use std::sync::Arc;

use dabs_engine::inference::{Estimate, Options};
use dabs_engine::model::{FactorSet, Term, set_of};
use serde::Serialize;
use utoipa::ToSchema;

use super::Analyst;
use super::effects::Effects;
use super::study::{Study, Subject};
use crate::campaign::{Campaign, Diagnostic, Level};
use crate::words::{listed, percent, rounded};

/// With this probability a factor clearly changes the spread.
const CLEARLY: f64 = 0.8;

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct SpreadFinding {
    pub name: String,
    /// That the factor changes the standard deviation of a run's readings.
    pub probability: f64,
    /// The levels that the ratio goes from and to.
    pub compared: Vec<Level>,
    /// By how many times the standard deviation grows, on condition that the factor changes it.
    pub ratio: Option<Estimate>,
}

impl SpreadFinding {
    pub fn is_clear(&self) -> bool {
        self.probability > CLEARLY
    }
}

/// The factors that clearly change the spread.
pub fn scattering(study: &Study) -> FactorSet {
    set_of((0..study.space.factors()).filter(|&factor| study.posterior.inclusion.of(Term::main(factor)) > CLEARLY))
}

impl Analyst {
    /// None while too few runs have several readings.
    pub(super) fn spread_study(&self, campaign: &Campaign, response: usize) -> Result<Option<Arc<Study>>, Diagnostic> {
        let study = Subject::of_spread(campaign, response).map(|subject| self.study_of(subject, &Options::default()));
        Ok(study.transpose()?.filter(|study| study.posterior.can_estimate()))
    }

    pub(super) fn spread(
        &self,
        campaign: &Campaign,
        response: usize,
        level: f64,
    ) -> Result<Vec<SpreadFinding>, Diagnostic> {
        let Some(study) = self.spread_study(campaign, response)? else { return Ok(Vec::new()) };
        let findings = Effects::new(campaign, &study, level).factors.into_iter().map(|factor| SpreadFinding {
            name: factor.name,
            probability: factor.finding.probability,
            compared: factor.compared,
            ratio: factor.finding.effect_if_active.map(|effect| effect.through(f64::exp)),
        });
        Ok(findings.collect())
    }
}

pub fn sentence(findings: &[SpreadFinding], response: &str, is_steady: bool) -> Option<String> {
    let clear = listed(findings.iter().filter(|factor| factor.is_clear()).filter_map(|factor| {
        let ratio = factor.ratio?.mean;
        let (wide, narrow) = (&factor.compared[usize::from(ratio > 1.0)], &factor.compared[usize::from(ratio <= 1.0)]);
        let times = rounded(ratio.max(1.0 / ratio));
        Some(format!(
            "{times} times as much with {} {wide} as with {narrow} ({})",
            factor.name,
            percent(factor.probability)
        ))
    }));
    match (clear.is_empty(), findings.is_empty()) {
        (false, _) => Some(format!("The readings of {response} scatter {clear}.")),
        (true, false) => is_steady.then(|| format!("No factor is yet shown to change the spread of {response}.")),
        (true, true) => is_steady.then(|| {
            format!("{response} should be steady, but too few runs have several readings to show its spread.")
        }),
    }
}
