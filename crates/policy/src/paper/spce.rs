//! Contrastive bounds on I(z; history), and the gradient of sPCE in the designs and responses.
//!
//! These come from the model's own likelihood, on the host.

use dabs_engine::design::{Refusal, Strategy};
use dabs_engine::evaluate::{Bounds, Cell, Figure, Protocol};
use dabs_engine::inference::Weighted;
use dabs_engine::model::{Evidence, Fit, Model, ModelSpace, Random, Simulator, Stream, random};
use rand::RngExt;
use rayon::prelude::*;

const BOUND_CONTRASTS: usize = 4096;
/// Contrasts with less posterior weight than this are left out of the gradient.
const NEGLIGIBLE: f64 = 1e-5;

/// L models drawn from the prior.
pub struct Contrasts<'a> {
    space: &'a ModelSpace,
    models: Weighted,
    count: f64,
}

pub struct Contrast {
    pub spce: f64,
    pub snmc: f64,
    /// For each model and scale: how much sPCE gains from its log likelihood.
    sensitivities: Vec<f64>,
}

/// sPCE's gradient in the levels, [factor][run], and in the responses.
pub struct Gradient {
    pub levels: Vec<Vec<f64>>,
    pub responses: Vec<f64>,
}

impl<'a> Contrasts<'a> {
    pub fn draw(space: &'a ModelSpace, count: usize, rng: &mut Random) -> Self {
        let models: Vec<Model> = (0..count).map(|_| Model { scale: 0, ..space.draw(rng) }).collect();
        Self { space, models: Weighted::from_draws(models.iter()), count: count as f64 }
    }

    /// Each model, with how often it was drawn.
    pub fn distinct(&self) -> impl ExactSizeIterator<Item = (&Model, f64)> {
        self.models.0.iter().map(|(model, share)| (model, share * self.count))
    }

    /// The truth and then each contrast, with its multiplicity, at every effect scale.
    fn cases<'b>(&'b self, truth: &'b Model) -> impl Iterator<Item = (&'b Model, f64, f64)> {
        let models = [(truth, 1.0)].into_iter().chain(self.distinct());
        let scales = 0..self.space.prior().effect_scales.len();
        models.flat_map(move |(model, copies)| scales.clone().map(move |scale| (model, self.space.slab(scale), copies)))
    }

    pub fn contrast(&self, evidence: &Evidence, truth: &Model) -> Contrast {
        let mut fit = Fit::new(evidence);
        let mut weights: Vec<f64> = (self.cases(truth))
            .map(|(model, slab, copies)| {
                fit.load(model.terms(), slab);
                fit.log_likelihood() + copies.ln()
            })
            .collect();
        let scales = self.space.prior().effect_scales.len();
        let (own, others, all) =
            (log_sum_exp(&weights[..scales]), log_sum_exp(&weights[scales..]), log_sum_exp(&weights));
        for (index, weight) in weights.iter_mut().enumerate() {
            *weight = if index < scales { (*weight - own).exp() } else { 0.0 } - (*weight - all).exp();
        }
        Contrast {
            spce: own - all + (self.count + 1.0).ln(),
            snmc: own - others + self.count.ln(),
            sensitivities: weights,
        }
    }

    /// With α = Σ⁻¹y and c = shape / noise scale, a model's log likelihood has gradient -c·α in y,
    /// and d·(c·α·αᵀx - Σ⁻¹x) in the column x of a term of variance d.
    pub fn gradient(&self, evidence: &Evidence, truth: &Model, contrast: &Contrast) -> Gradient {
        let (runs, width) = (evidence.runs(), evidence.width());
        let mut gradient = Gradient { levels: vec![vec![0.0; runs]; self.space.factors()], responses: vec![0.0; runs] };
        let (mut fit, mut alpha, mut solved) = (Fit::new(evidence), vec![0.0; width], vec![0.0; width]);
        for ((model, slab, _), &weight) in self.cases(truth).zip(&contrast.sensitivities) {
            if weight.abs() < NEGLIGIBLE {
                continue;
            }
            fit.load(model.terms(), slab);
            fit.solve([evidence.responses(), evidence.ones()], &mut alpha);
            let precision = 1.0 / fit.noise_variance();
            for (entry, alpha) in gradient.responses.iter_mut().zip(&alpha) {
                *entry -= weight * precision * alpha / evidence.unit();
            }
            for term in model.terms() {
                let ([first, second], (a, b)) = (evidence.parents(term), term.factors());
                let agreement = fit.solve([first, second], &mut solved).1;
                for run in 0..runs {
                    let slope = weight * slab * (precision * agreement * alpha[run] - solved[run]);
                    gradient.levels[a][run] += slope * second[run];
                    if a != b {
                        gradient.levels[b][run] += slope * first[run];
                    }
                }
            }
        }
        gradient
    }
}

fn log_sum_exp(values: &[f64]) -> f64 {
    let top = values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    top + values.iter().map(|value| (value - top).exp()).sum::<f64>().ln()
}

/// Both bounds over fresh campaigns of any strategy. `trained_with` is the number of contrasts in its training.
pub fn bounds(
    cell: &Cell,
    strategy: &dyn Strategy,
    Protocol { campaigns, seed, .. }: Protocol,
    trained_with: usize,
) -> Result<Bounds, Refusal> {
    let simulator = Simulator::from_prior(&cell.space);
    let campaign = |index: usize| {
        let rng = &mut random(seed, Stream::Bounds, [index, 0]);
        let truth = simulator.draw(rng);
        let data = cell.screen(strategy, rng.random(), rng, |run, rng| truth.measure(run, rng))?;
        let contrast = Contrasts::draw(&cell.space, BOUND_CONTRASTS, rng)
            .contrast(&Evidence::new(&cell.space, &data), &truth.model);
        Ok((contrast.spce, contrast.snmc))
    };
    let values: Vec<(f64, f64)> = (0..campaigns).into_par_iter().map(campaign).collect::<Result<_, Refusal>>()?;
    let figure = |pick: fn(&(f64, f64)) -> f64| Figure::of(values.iter().map(pick)).expect("there is a campaign");
    let ceiling = |contrasts: usize| (contrasts as f64 + 1.0).ln();
    let spce = figure(|pair| pair.0);
    let near_ceiling = spce.mean > ceiling(trained_with.min(BOUND_CONTRASTS)) - 1.0;
    Ok(Bounds { spce, snmc: figure(|pair| pair.1), ceiling: ceiling(BOUND_CONTRASTS), near_ceiling })
}
