//! How well the model fits each run, with the run and without it.

use super::mixture::{Component, Results, StudentTable, student_log_density};
use super::posterior::Sample;
use super::{Estimate, Posterior};
use crate::model::parts::faults;
use crate::model::{Cause, Covariance, HeldOut, ModelSpace, Warp};

const MOST_WORK: f64 = 4.0e9;
const MOST_MODELS: usize = 400;
/// Odds need only their order of magnitude.
const MODELS_FOR_ODDS: usize = 64;

/// In the data's unit.
#[derive(Clone, Copy, Debug, Default)]
pub struct RunFit {
    /// What the factors, the blocks and the drift explain.
    pub fitted: f64,
    /// The part of that which is the mean and the run's blocks.
    pub offset: f64,
    /// From the other runs alone, with an interval for a sound run.
    pub held_out: Option<Estimate>,
}

/// What a kind of shift adds to each run, given Σ⁻¹y.
fn shifted(covariance: &Covariance, residuals: &[f64], is_wanted: fn(Cause) -> bool) -> Vec<f64> {
    let mut moved = vec![0.0; residuals.len()];
    for (_, shift, variance) in covariance.shifts().filter(|(_, shift, _)| is_wanted(shift.cause)) {
        let mut amounts = vec![0.0; shift.amounts()];
        shift
            .loads
            .iter()
            .zip(residuals)
            .for_each(|(&(amount, load), residual)| amounts[amount] += variance * load * residual);
        moved.iter_mut().zip(&shift.loads).for_each(|(moved, &(amount, load))| *moved += load * amounts[amount]);
    }
    moved
}

impl Sample<'_, '_> {
    /// The model's prediction of a sound run from the others. Its weight is then its usual one over that run's
    /// density, and is given as a logarithm.
    fn without_run(&self, run: usize, held_out: HeldOut) -> Component {
        let (evidence, prior, response) = (self.fit.evidence(), self.covariance.prior(), self.fit.responses()[run]);
        let as_it_is = self.held_out_variance(held_out);
        let of_a_fault = as_it_is * held_out.precision * faults::variance(prior, self.model);
        let is_faulty = self.model.faults.contains(&(run as u16));
        let sound = (as_it_is - f64::from(is_faulty) * of_a_fault).max(1e-12 * as_it_is);
        // The density allows for both states of the run, since a chain never holds a wild result to be sound.
        let chance = f64::from(evidence.scope().suspects.contains(&(run as u16))) * prior.faults.probability;
        let [if_sound, if_faulty] = [(1.0 - chance, sound), (chance, sound + of_a_fault)].map(|(chance, variance)| {
            chance.ln() + student_log_density(held_out.error.powi(2) / variance, variance, evidence.freedom() - 1.0)
        });
        let log_density = if_sound.max(if_faulty) + (-(if_sound - if_faulty).abs()).exp().ln_1p();
        let weight = self.weight.ln() - log_density + self.slope_at(response).ln();
        Component { weight, centre: response - held_out.error, scale: sound.sqrt() }
    }

    /// The change in the response for a change of 1 at this standardised value of the model's scale.
    fn slope_at(&self, value: f64) -> f64 {
        self.covariance.warp().map_or(1.0, |warp| warp.slope(self.fit.evidence().unit() * value))
    }
}

impl Posterior {
    /// `others` has, for each row of the data, results that the run might have had in place of its own. Gives how many
    /// times likelier the data would be with each, from a sound run; 0 where the other runs cannot tell.
    pub fn odds_of_other_results(&self, space: &ModelSpace, others: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let (evidence, freedom) = (&self.evidence, self.evidence.freedom() - 1.0);
        let mut odds: Vec<Vec<f64>> = others.iter().map(|results| vec![0.0; results.len()]).collect();
        if self.is_prior() || freedom <= 1.0 {
            return odds;
        }
        self.for_each_fit(space, MOST_WORK / 16.0, MODELS_FOR_ODDS, |sample| {
            for (run, held_out) in sample.fit.held_out().into_iter().enumerate() {
                let Some(Component { weight, centre, scale }) = held_out.map(|own| sample.without_run(run, own)) else {
                    continue;
                };
                for (odds, &result) in odds[self.order[run]].iter_mut().zip(&others[self.order[run]]) {
                    let value = match sample.covariance.warp() {
                        Some(warp) => warp.forward(result) / evidence.unit(),
                        None => evidence.standardised(result),
                    };
                    let log_density = student_log_density(((value - centre) / scale).powi(2), scale * scale, freedom);
                    *odds += (weight + log_density).exp() / sample.slope_at(value);
                }
            }
        });
        odds
    }

    /// One for each row of the data. None while the data cannot support estimates.
    pub fn run_fits(&self, space: &ModelSpace, level: f64) -> Option<Vec<RunFit>> {
        if !self.can_estimate() {
            return None;
        }
        let evidence = &self.evidence;
        let runs = evidence.runs();
        let mut fits = vec![RunFit::default(); runs];
        let mut mixtures: Vec<Vec<(Option<&Warp>, Component)>> = vec![Vec::new(); runs];
        self.for_each_fit(space, MOST_WORK, MOST_MODELS, |sample| {
            let (covariance, warp) = (&sample.covariance, sample.covariance.warp());
            let residuals = sample.fit.residuals();
            let lower = covariance.of_results();
            let own_variances = covariance.own_variances();
            let blocks = shifted(covariance, &residuals, |cause| matches!(cause, Cause::Block(_)));
            // The error that readings share is their run's noise, which the fit does not explain.
            let shared_noise = shifted(covariance, &residuals, |cause| cause == Cause::Setup);
            for (run, held_out) in sample.fit.held_out().into_iter().enumerate() {
                let response = sample.fit.responses()[run];
                let explained: f64 =
                    (0..runs).map(|other| lower[(run.max(other), run.min(other))] * residuals[other]).sum();
                let fitted = response - own_variances[run] * residuals[run] - shared_noise[run];
                fits[run].fitted += sample.weight * (evidence.result(warp, fitted) - evidence.centre());
                fits[run].offset +=
                    sample.weight * evidence.unit() * sample.stretch() * (response - explained + blocks[run]);
                if let Some(held_out) = held_out {
                    mixtures[run].push((warp, sample.without_run(run, held_out)));
                }
            }
        });
        let table = (evidence.freedom() > 2.0).then(|| StudentTable::new(evidence.freedom() - 1.0));
        let mut in_data_order = fits.clone();
        for ((fit, mixture), &row) in fits.iter().zip(&mixtures).zip(&self.order) {
            let top = mixture.iter().fold(f64::NEG_INFINITY, |top, (_, part)| top.max(part.weight));
            let total: f64 = mixture.iter().map(|(_, part)| (part.weight - top).exp()).sum();
            let mut results = Results::new(evidence);
            for &(warp, part) in mixture {
                results.add(warp, Component { weight: (part.weight - top).exp() / total, ..part });
            }
            let held_out =
                table.as_ref().filter(|_| top.is_finite()).map(|table| results.summarise(table, (1.0 - level) / 2.0));
            in_data_order[row] =
                RunFit { fitted: evidence.centre() + fit.fitted, offset: evidence.centre() + fit.offset, held_out };
        }
        Some(in_data_order)
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::model::{Corner, Data, Evidence, Prior, Stream, random, reference};

    #[test]
    fn the_odds_of_another_result_are_the_ratio_of_the_evidence_with_it_and_without() {
        let space = ModelSpace::new(Prior { effect_scales: vec![1.0, 4.0], ..Prior::sparse() }, 3);
        let evidence_of = |data: &Data| -> f64 {
            let evidence = Evidence::new(&space, data);
            let weight =
                |model| (evidence.log_prior(&space, model) + reference::log_likelihood(&space, data, model)).exp();
            evidence.context(&space).models().iter().map(weight).sum()
        };
        for seed in 0..6 {
            let rng = &mut random(seed, Stream::Evaluation, [0, 0]);
            let run = |_| {
                let corner = Corner::draw(3, rng);
                (corner, 3.0 * (corner.0 & 1) as f64 + rng.random::<f64>())
            };
            let data: Data = (0..7).map(run).collect();
            let others: Vec<Vec<f64>> = data.responses().map(|result| vec![result - 0.4, result + 1.0]).collect();
            let odds = Posterior::auto(&space, &data, 0, 1.0).odds_of_other_results(&space, &others);
            for (row, place) in (0..7).flat_map(|row| [(row, 0), (row, 1)]) {
                let mut changed = data.clone();
                changed.rows[row].response = others[row][place];
                let slow = evidence_of(&changed) / evidence_of(&data);
                assert!((odds[row][place] / slow - 1.0).abs() < 1e-4, "seed {seed}: {:?} and {slow}", odds[row]);
            }
        }
    }
}
