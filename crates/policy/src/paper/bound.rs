//! sPCE in tensor operations, so that a GPU can compute it and burn can differentiate it.
//!
//! A tensor here has a row for each campaign, and the hypotheses last: the truth, and then the contrasts.

use burn::tensor::Tensor;
use dabs_engine::model::{Model, ModelSpace, Term, Truth};

use super::spce::Contrasts;
use crate::weights::DeviceWeights;

/// Hypotheses are padded to a multiple of this, so that a GPU meets few shapes.
const PADDING: usize = 16;
const NEVER: f32 = -1e30;

/// What the truth is held against.
pub enum Alternatives<'a> {
    /// Sets of active terms, with the coefficients and the noise integrated out.
    Models(Contrasts<'a>),
    /// Whole labs, for the total information.
    Labs(Vec<Truth>),
}

pub struct Campaigns<'a> {
    pub space: &'a ModelSpace,
    pub weights: &'a DeviceWeights,
    pub terms: &'a [Term],
    pub truths: &'a [Truth],
    /// [campaign, run, term].
    pub columns: Tensor<3>,
    /// [campaign, run].
    pub responses: Tensor<2>,
}

/// Sums over the runs so far, each of which is whitened against those before it.
#[derive(Clone)]
struct Sums {
    log_determinant: Tensor<4>,
    /// yᵀΣ⁻¹y, 1ᵀΣ⁻¹y and 1ᵀΣ⁻¹1.
    products: [Tensor<4>; 3],
}

impl Alternatives<'_> {
    /// The likelihoods that one campaign needs.
    pub fn count(&self, space: &ModelSpace) -> usize {
        match self {
            Self::Models(contrasts) => (contrasts.distinct().len() + 1) * space.prior().effect_scales.len(),
            Self::Labs(labs) => labs.len() + 1,
        }
    }
}

/// One row for each lab, with its coefficient of each term.
pub fn coefficients(terms: &[Term], labs: &[Truth]) -> Vec<f32> {
    let mut rows = vec![0.0; labs.len() * terms.len()];
    for (row, lab) in rows.chunks_exact_mut(terms.len()).zip(labs) {
        for (term, coefficient) in &lab.coefficients {
            row[terms.iter().position(|other| other == term).expect("a lab follows the prior")] = *coefficient as f32;
        }
    }
    rows
}

impl Campaigns<'_> {
    /// sPCE summed over the campaigns, and averaged over their lengths from `shortest` runs on.
    pub fn spce(&self, alternatives: &Alternatives, shortest: usize) -> Tensor<1> {
        let (log_likelihoods, copies) = match alternatives {
            Alternatives::Models(contrasts) => {
                let (mut models, mut copies): (Vec<&Model>, Vec<f64>) = contrasts.distinct().unzip();
                let padded = (models.len() + 1).next_multiple_of(PADDING) - 1;
                models.resize(padded, models[0]);
                copies.resize(padded, 0.0);
                (self.of_models(&models, shortest), copies)
            }
            Alternatives::Labs(labs) => (self.of_labs(labs, shortest), vec![1.0; labs.len()]),
        };
        let total = 1.0 + copies.iter().sum::<f64>();
        let log_shares = [1.0].iter().chain(&copies).map(|copies| ((copies / total).ln() as f32).max(NEVER));
        let log_shares = self.weights.input(log_shares.collect(), [1, copies.len() + 1]);
        let lengths = log_likelihoods.len() as f32;
        let all = Tensor::cat(log_likelihoods, 0);
        (all.clone().narrow(1, 0, 1) - log_sum_exp(all + log_shares, 1)).sum() / lengths
    }

    fn of_models(&self, models: &[&Model], shortest: usize) -> Vec<Tensor<2>> {
        let [batch, runs, _] = self.columns.dims();
        let covariances = self.covariances(models);
        let (scales, hypotheses) = (self.space.prior().effect_scales.len(), models.len() + 1);
        let width = scales * hypotheses;
        let ones = self.weights.input(vec![1.0; batch * runs], [batch, runs, 1]);
        let border = Tensor::cat(vec![self.responses.clone().unsqueeze_dim::<3>(2), ones], 2);
        let mut matrix =
            Tensor::cat(vec![covariances, border.unsqueeze_dim::<4>(3).expand([batch, runs, 2, width])], 2);

        // burn has no Cholesky factorisation, so Gaussian elimination is unrolled over the runs.
        let mut sums: Option<Sums> = None;
        let mut log_likelihoods = Vec::new();
        for run in 0..runs {
            let later = runs - run - 1;
            let row = matrix.clone().narrow(1, 0, 1);
            let [pivot, y, one] = [0, later + 1, later + 2].map(|column| row.clone().narrow(2, column, 1));
            let products = [y.clone().square(), y * one.clone(), one.square()].map(|product| product / pivot.clone());
            let own = Sums { log_determinant: pivot.clone().log(), products };
            let so_far = sums.map_or(own.clone(), |sums| sums.plus(own));
            if run + 1 >= shortest {
                let by_scale = self.log_marginal(so_far.clone(), run + 1).reshape([batch, scales, hypotheses]);
                log_likelihoods.push(log_sum_exp(by_scale, 1).reshape([batch, hypotheses]));
            }
            sums = Some(so_far);
            if later > 0 {
                let multipliers = (row.clone().narrow(2, 1, later) / pivot).reshape([batch, later, 1, width]);
                matrix =
                    matrix.slice([0..batch, 1..later + 1, 1..later + 3]) - multipliers * row.narrow(2, 1, later + 2);
            }
        }
        log_likelihoods
    }

    /// Σ = I + τ²·X·Z·Xᵀ, as [campaign, run, run, scale·hypothesis].
    fn covariances(&self, models: &[&Model]) -> Tensor<4> {
        let [batch, runs, terms] = self.columns.dims();
        let indicators = |models: Vec<&Model>| {
            let rows = models.iter().flat_map(|model| self.terms.iter().map(|&term| f32::from(model.contains(term))));
            self.weights.input(rows.collect(), [models.len(), terms])
        };
        let products = self.columns.clone().unsqueeze_dim::<4>(2) * self.columns.clone().unsqueeze_dim::<4>(1);
        let products = products.reshape([batch, runs * runs, terms]);
        let own = indicators(self.truths.iter().map(|truth| &truth.model).collect()).unsqueeze_dim::<3>(1);
        let own = (products.clone() * own).sum_dim(2).reshape([batch * runs * runs, 1]);
        // Only 0 and ±1 are multiplied here, which TF32 holds exactly. The scales come afterwards.
        let others = products.reshape([batch * runs * runs, terms]).matmul(indicators(models.to_vec()).transpose());

        let scales = self.space.prior().effect_scales.len();
        let slabs =
            self.weights.input((0..scales).map(|scale| self.space.slab(scale) as f32).collect(), [1, scales, 1]);
        let signal = Tensor::cat(vec![own, others], 1).unsqueeze_dim::<3>(1) * slabs;
        let identity = (0..runs * runs).map(|entry| f32::from(entry % (runs + 1) == 0)).collect();
        signal.reshape([batch, runs, runs, scales * (models.len() + 1)])
            + self.weights.input(identity, [1, runs, runs, 1])
    }

    /// The Student-t log likelihood, up to a constant.
    fn log_marginal(&self, sums: Sums, runs: usize) -> Tensor<4> {
        let prior = self.space.prior();
        let Sums { mut log_determinant, products: [mut misfit, with_mean, of_mean] } = sums;
        if prior.intercept {
            misfit = misfit - with_mean.square() / of_mean.clone();
            log_determinant = log_determinant + of_mean.log();
        }
        let (shape, scale) = prior.noise.map_or((0.0, 0.0), |noise| (noise.shape, noise.scale));
        let shape = shape + (runs - usize::from(prior.intercept)) as f64 / 2.0;
        log_determinant * -0.5 - (misfit.clamp_min(1e-6) * 0.5 + scale).log() * shape
    }

    /// Gaussian log likelihoods, of the contrasts between runs if the mean is unknown.
    fn of_labs(&self, labs: &[Truth], shortest: usize) -> Vec<Tensor<2>> {
        let [batch, runs, terms] = self.columns.dims();
        let own = self.weights.input(coefficients(self.terms, self.truths), [batch, 1, terms]);
        let others = self.weights.input(coefficients(self.terms, labs), [labs.len(), terms]).transpose();
        let means = vec![
            (self.columns.clone() * own).sum_dim(2),
            self.columns.clone().reshape([batch * runs, terms]).matmul(others).reshape([batch, runs, labs.len()]),
        ];
        let residuals = self.responses.clone().unsqueeze_dim::<3>(2) - Tensor::cat(means, 2);
        let noise_sds =
            self.truths.iter().flat_map(|truth| [truth].into_iter().chain(labs)).map(|lab| lab.noise_sd as f32);
        let noise_sds = self.weights.input(noise_sds.collect(), [batch, labs.len() + 1]);
        let has_mean = self.space.prior().intercept;
        let of_length = |length: usize| {
            let mut residuals = residuals.clone().narrow(1, 0, length);
            if has_mean {
                residuals = residuals.clone() - residuals.mean_dim(1);
            }
            let misfit = residuals.square().sum_dim(1).reshape([batch, labs.len() + 1]) / noise_sds.clone().square();
            misfit * -0.5 - noise_sds.clone().log() * (length - usize::from(has_mean)) as f32
        };
        (shortest..=runs).map(of_length).collect()
    }
}

impl Sums {
    fn plus(self, other: Self) -> Self {
        Self {
            log_determinant: self.log_determinant + other.log_determinant,
            products: std::array::from_fn(|index| self.products[index].clone() + other.products[index].clone()),
        }
    }
}

fn log_sum_exp<const D: usize>(values: Tensor<D>, dimension: usize) -> Tensor<D> {
    let top = values.clone().detach().max_dim(dimension);
    // The floor keeps subnormal numbers, which are slow, out of the gradient.
    (values - top.clone()).clamp_min(-40.0).exp().sum_dim(dimension).log() + top
}
