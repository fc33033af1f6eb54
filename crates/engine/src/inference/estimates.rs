//! Model-averaged means and credible intervals of contrasts and of the noise level.
//!
//! Given a model, a contrast is Student-t and the noise variance inverse gamma, so the averages
//! are finite mixtures, whose quantiles need no sampling.

use super::mixture::{Component, StudentTable, noise_sd, reweigh, summarise};
use super::posterior::Sample;
use super::{Contrast, Estimate, Posterior};
use crate::model::{Evidence, ModelSpace, Weighting};

const MOST_WORK: f64 = 4.0e9;

#[derive(Clone, Copy, Debug)]
pub struct Coefficient {
    /// Averaged over all models, those in which it is zero too.
    pub overall: Estimate,
    /// Over the models in which it is not zero, if there are any to speak of.
    pub if_present: Option<Estimate>,
}

pub struct Estimates {
    /// One for each contrast asked for.
    pub coefficients: Vec<Coefficient>,
    pub noise_sd: Estimate,
    pub(super) table: StudentTable,
}

/// Room for the columns of one contrast.
pub(super) struct Scratch {
    column: Vec<f64>,
    solved: Vec<f64>,
}

impl Scratch {
    pub fn new(evidence: &Evidence) -> Self {
        Self { column: vec![0.0; evidence.width()], solved: vec![0.0; evidence.width()] }
    }
}

impl Sample<'_, '_> {
    /// The contrast's posterior mean and its variance in noise variances, on the model's scale.
    fn moments_on_scale(&mut self, contrast: &Contrast, scratch: &mut Scratch) -> Option<(f64, f64)> {
        let prior =
            Some(contrast.under(&self.covariance, self.averages, &mut scratch.column)).filter(|&own| own > 1e-12)?;
        let ones = self.fit.evidence().ones();
        let (length, agreement) = self.fit.solve([&scratch.column, ones], &mut scratch.solved);
        Some((agreement, (prior - length).max(1e-18)))
    }

    /// The contrast's posterior mean in the response's own unit, standardised, and its variance in noise variances
    /// there. None if it is exactly zero.
    pub fn moments(&mut self, contrast: &Contrast, scratch: &mut Scratch) -> Option<(f64, f64)> {
        let on_scale = self.moments_on_scale(contrast, scratch);
        let (Some(warp), Contrast::OfFactors(sides)) = (self.covariance.warp(), contrast) else {
            return on_scale.map(|(centre, variance)| (centre * self.stretch(), variance));
        };
        let (centre, variance) = match &sides[..] {
            // Two effects that add on the model's scale interact on the response's, by their product.
            [first, second] if second.is_contrast() => {
                let mut alone =
                    |side: &Weighting| self.moments_on_scale(&Contrast::OfFactors(vec![side.clone()]), scratch);
                let (first, second) = (alone(first)?, alone(second)?);
                let share = |effect: f64| (effect * self.fit.evidence().unit() / warp.unit()).tanh().powi(2);
                let (centre, variance) = on_scale.unwrap_or((0.0, 1e-18));
                (centre, variance + share(first.0) * second.1 + share(second.0) * first.1)
            }
            // A change keeps its sign on the way back, and so its error must grow no faster than it does.
            _ => on_scale.map(|(centre, variance)| (centre, variance * (self.slope() / self.stretch()).powi(2)))?,
        };
        Some((self.own_unit()?.sum(centre, sides, self.averages), variance))
    }
}

impl Posterior {
    /// Whether the data supports estimates: with one degree of freedom or less there is no mean.
    pub fn can_estimate(&self) -> bool {
        !self.is_prior() && self.evidence.freedom() > 1.0
    }

    /// A quick estimate of the noise level.
    pub fn typical_noise_sd(&self, space: &ModelSpace) -> Option<f64> {
        let mut sd = 0.0;
        self.for_each_fit(space, MOST_WORK / 16.0, 32, |sample| sd += sample.weight * sample.noise_sd());
        self.can_estimate().then_some(sd)
    }

    /// How many models stand for the posterior, if each serves this many contrasts at a dense solve.
    pub(super) fn most_samples(&self, solves: usize) -> usize {
        let work = (solves.max(1) * self.evidence.runs().pow(2)) as f64;
        ((MOST_WORK / work) as usize).clamp(4, 400)
    }

    pub fn estimates(&self, space: &ModelSpace, contrasts: &[Contrast], level: f64) -> Option<Estimates> {
        if !self.can_estimate() {
            return None;
        }
        let evidence = &self.evidence;
        let mut mixtures: Vec<Vec<Component>> = vec![Vec::new(); contrasts.len()];
        let mut noise = Vec::new();
        let mut scratch = Scratch::new(evidence);
        self.for_each_fit(space, MOST_WORK, self.most_samples(contrasts.len()), |sample| {
            noise.push((sample.weight, sample.noise_scale * sample.stretch().powi(2)));
            for (contrast, mixture) in contrasts.iter().zip(&mut mixtures) {
                if let Some((centre, variance)) = sample.moments(contrast, &mut scratch) {
                    let scale = (variance * sample.noise_variance()).sqrt() * sample.stretch();
                    mixture.push(Component { weight: sample.weight, centre, scale });
                }
            }
        });
        let tail = (1.0 - level) / 2.0;
        let table = StudentTable::new(evidence.freedom());
        let coefficients = contrasts.iter().zip(&mut mixtures).map(|(contrast, mixture)| {
            // Thinning blurs the weight on zero, which the full list of models knows exactly.
            if let Some(term) = contrast.spike_of() {
                reweigh(mixture, if space.prior().inactive_scale > 0.0 { 1.0 } else { self.presence.of(term) });
            }
            let overall = summarise(mixture, &table, tail).times(evidence.unit());
            let presence: f64 = mixture.iter().map(|component| component.weight).sum();
            let if_present = match presence {
                0.9999.. => Some(overall),
                1e-9.. => {
                    reweigh(mixture, 1.0);
                    Some(summarise(mixture, &table, tail).times(evidence.unit()))
                }
                _ => None,
            };
            Coefficient { overall, if_present }
        });
        let coefficients = coefficients.collect();
        let noise_sd = noise_sd(&noise, evidence.freedom() / 2.0, tail).times(evidence.unit());
        let least = evidence.least_noise_variance().sqrt() * evidence.unit();
        Some(Estimates { coefficients, noise_sd: noise_sd.through(|sd| sd.max(least)), table })
    }
}
