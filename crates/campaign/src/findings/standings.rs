//! How each factor stands over all of a campaign's responses.

use super::{Analysis, Analyst};
use crate::campaign::{Campaign, Diagnostic, FactorStanding};

pub fn highest_probability(analyses: &[Analysis], factor: usize) -> f64 {
    analyses.iter().map(|analysis| analysis.factors[factor].finding.probability).fold(0.0, f64::max)
}

impl Analyst {
    /// A response without any result has no say.
    pub fn standings(&self, campaign: &Campaign) -> Result<Vec<FactorStanding>, Diagnostic> {
        let mut analyses = self.analyse_all(campaign)?;
        analyses.retain(|analysis| analysis.observed > 0);
        let definition = &campaign.definition;
        // Others cannot be set without it, or it changes the spread.
        let is_needed = |index: usize, name: &String| {
            definition.mixtures.iter().any(|mixture| mixture.factors.contains(name))
                || definition.constraints.iter().any(|constraint| constraint.weights.contains_key(name))
                || definition
                    .factors
                    .iter()
                    .filter_map(|other| other.only_with.as_ref())
                    .any(|parent| parent.contains_key(name))
                || analyses.iter().filter_map(|analysis| analysis.spread.get(index)).any(|own| own.probability > 0.5)
        };
        let standings = definition.factors.iter().enumerate().map(|(index, factor)| FactorStanding {
            probability: highest_probability(&analyses, index),
            is_ruled_out: !analyses.is_empty()
                && !is_needed(index, &factor.name)
                && analyses.iter().all(|analysis| analysis.stopping.settled_inactive.contains(&factor.name)),
        });
        Ok(standings.collect())
    }
}
