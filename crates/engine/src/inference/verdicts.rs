//! What the data has settled, and whether anything is left in doubt.

use serde::Serialize;

use super::contrast::middle_against_ends;
use super::mixture::{Component, reweigh, summarise};
use super::{Estimates, Posterior};
use crate::model::{FactorSet, Fit, ModelSpace, all_factors, bit, members};

/// A factor is settled once its probability is this close to 0 or 1.
pub const SETTLED: f64 = 0.1;
/// Runs could have shown an effect if they rule out one of this many noise standard deviations,
const NOISE_RULED_OUT: f64 = 3.0;
/// or of this share of the largest effect that they did show.
const SHARE_RULED_OUT: f64 = 0.5;
/// A run that is faulty with this probability is in doubt.
pub const DOUBTFUL: f64 = 0.2;
/// More runs are worth it while this many wrong calls are expected, even with no factor open.
const TOLERATED_ERRORS: f64 = 0.5;
const MOST_WORK: f64 = 1.0e9;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// Probability 0.9 or more, from runs that varied the factor.
    Active,
    /// Probability 0.1 or less, from runs that could have shown an effect.
    Inactive,
    Open,
}

/// The levels that verdicts are about, where those are not just the listed ones.
#[derive(Clone, Debug, Default)]
pub struct Extent {
    /// The numbers for which a verdict is about every value between their ends.
    pub ranges: FactorSet,
    /// The listed levels that no run may have, of which a verdict says nothing.
    pub barred: Vec<(usize, f64)>,
}

pub struct Verdicts {
    pub factors: Vec<Verdict>,
    /// For each factor that is unlikely to matter: the size of effect that the runs alone rule out, at 95%.
    pub ruled_out: Vec<Option<f64>>,
    /// The ranges that are open, and for which the runs rule out a change from end to end but not a bend.
    pub flat_at_ends: FactorSet,
    /// Rows of the data that may well be faulty, with their probabilities, the likeliest first.
    pub doubtful: Vec<(usize, f64)>,
    /// How many of the factors called active are expected not to be.
    pub expected_false: f64,
    /// How many of the other factors are expected to be active.
    pub expected_missed: f64,
    /// Each factor's chance of being called wrongly.
    errors: Vec<f64>,
    converged: bool,
}

impl Verdicts {
    pub fn is_settled(&self) -> bool {
        self.is_settled_for(all_factors(self.factors.len()))
    }

    /// Whether nothing is left in doubt about these factors.
    pub fn is_settled_for(&self, factors: FactorSet) -> bool {
        self.converged
            && self.doubtful.is_empty()
            && members(factors).all(|factor| self.factors[factor] != Verdict::Open)
            && members(factors).map(|factor| self.errors[factor]).sum::<f64>() < TOLERATED_ERRORS
    }
}

impl Posterior {
    /// The estimates must start with those of the main effects. A prior alone settles nothing.
    pub fn verdicts(&self, space: &ModelSpace, estimates: Option<&Estimates>, extent: &Extent) -> Verdicts {
        let chances = self.inclusion.factors();
        let mut doubtful: Vec<(usize, f64)> =
            self.faults().into_iter().enumerate().filter(|run| run.1 >= DOUBTFUL).collect();
        doubtful.sort_by(|a, b| b.1.total_cmp(&a.1));
        let (called, others): (Vec<f64>, Vec<f64>) = chances.iter().partition(|&&chance| chance > 0.5);
        let mut verdicts = Verdicts {
            factors: vec![Verdict::Open; chances.len()],
            ruled_out: vec![None; chances.len()],
            flat_at_ends: 0,
            doubtful,
            expected_false: called.iter().fold(0.0, |sum, chance| sum + 1.0 - chance),
            expected_missed: others.iter().fold(0.0, |sum, chance| sum + chance),
            errors: chances.iter().map(|chance| chance.min(1.0 - chance)).collect(),
            converged: self.diagnostics.converged,
        };
        let Some(estimates) = estimates else { return verdicts };

        let mut largest = 0.0_f64;
        let undisputed = || (0..chances.len()).filter(|&factor| self.diagnostics.disputed & bit(factor) == 0);
        for factor in undisputed().filter(|&factor| chances[factor] >= 1.0 - SETTLED) {
            if self.comparisons(space, factor, extent).iter().any(|column| self.is_varied(column)) {
                verdicts.factors[factor] = Verdict::Active;
                largest = largest.max(2.0 * estimates.coefficients[factor].overall.mean.abs());
            }
        }
        let is_unlikely = |factor: usize| chances[factor] <= SETTLED;
        let is_open_range = |factor: usize| extent.ranges & bit(factor) != 0 && chances[factor] < 1.0 - SETTLED;
        let bounded: Vec<usize> = undisputed().filter(|&factor| is_unlikely(factor) || is_open_range(factor)).collect();
        let (bounds, noise_sd) = self.bounds(space, &bounded, extent, estimates);
        let too_small = (NOISE_RULED_OUT * noise_sd).max(SHARE_RULED_OUT * largest);
        let is_small = |bound: Option<f64>| bound.is_some_and(|bound| bound <= too_small);
        for (factor, own) in bounded.into_iter().zip(bounds) {
            let bound = own.iter().try_fold(0.0_f64, |largest, bound| Some(largest.max((*bound)?)));
            verdicts.ruled_out[factor] = bound.filter(|_| is_unlikely(factor));
            if is_small(verdicts.ruled_out[factor]) {
                verdicts.factors[factor] = Verdict::Inactive;
            } else if is_open_range(factor) && is_small(own[0]) && !is_small(bound) {
                verdicts.flat_at_ends |= bit(factor);
            }
        }
        verdicts
    }

    /// Columns whose coefficients are changes that the factor could cause: from end to end first, or at one level.
    fn comparisons(&self, space: &ModelSpace, factor: usize, extent: &Extent) -> Vec<Vec<f64>> {
        let (kind, evidence) = (space.kind(factor), &self.evidence);
        let levels = evidence.column(factor).iter().zip(evidence.ones());
        let mut allowed = kind.levels();
        allowed.retain(|&level| !extent.barred.contains(&(factor, level)));
        if kind.between_labels().is_some() {
            let at = |label: f64| levels.clone().map(|(&level, one)| one * f64::from(level == label)).collect();
            return allowed.into_iter().map(at).collect();
        }
        let mut columns = vec![levels.map(|(level, _)| level / 2.0).collect()];
        if allowed.len() > 2 || extent.ranges & bit(factor) != 0 {
            let mut bent: Vec<f64> = middle_against_ends(space, evidence, factor).kernel([1.0, 0.0]).collect();
            bent.truncate(evidence.runs());
            bent.resize(evidence.width(), 0.0);
            columns.push(bent);
        }
        columns
    }

    /// Whether anything is left of the column beside the mean and the blocks.
    fn is_varied(&self, column: &[f64]) -> bool {
        Fit::new(&self.evidence).length_and_agreement(column).0 > 1e-9
    }

    /// The most that each of a factor's comparisons can be under a flat prior, beside whatever else is active, and a
    /// typical noise level.
    fn bounds(
        &self,
        space: &ModelSpace,
        factors: &[usize],
        extent: &Extent,
        estimates: &Estimates,
    ) -> (Vec<Vec<Option<f64>>>, f64) {
        let evidence = &self.evidence;
        let comparisons = factors.iter().flat_map(|&factor| {
            self.comparisons(space, factor, extent)
                .into_iter()
                .map(move |column| (factor, column, Vec::<Component>::new()))
        });
        let mut comparisons: Vec<_> = comparisons.collect();
        let mut solved = vec![0.0; evidence.width()];
        let mut noise_sd = 0.0;
        self.for_each_fit(space, MOST_WORK, self.most_samples(4 * comparisons.len()).min(64), |sample| {
            noise_sd += sample.weight * sample.noise_sd();
            for (_, column, mixture) in
                comparisons.iter_mut().filter(|(factor, ..)| sample.model.active & bit(*factor) == 0)
            {
                let (length, agreement) = sample.fit.solve([column, evidence.ones()], &mut solved);
                if length > 1e-9 {
                    let centre = sample.stretch() * agreement / length;
                    let scale = sample.stretch() * (sample.noise_variance() / length).sqrt();
                    mixture.push(Component { weight: sample.weight, centre, scale });
                }
            }
        });
        let bound = |mixture: &mut Vec<Component>| {
            reweigh(mixture, 1.0);
            let interval = (!mixture.is_empty()).then(|| summarise(mixture, &estimates.table, 0.05))?;
            Some(interval.lower.abs().max(interval.upper.abs()) * evidence.unit())
        };
        let bounds = comparisons
            .chunk_by_mut(|a, b| a.0 == b.0)
            .map(|of_factor| of_factor.iter_mut().map(|(_, _, mixture)| bound(mixture)).collect());
        (bounds.collect(), noise_sd)
    }
}
