//! The Student-t marginal likelihood of one model, kept current as terms come and go.
//!
//! With Σ = I + X·diag(τ²)·Xᵀ, log p(y | model) = -½ log|Σ| - shape·log(scale + ½ yᵀΣ⁻¹y) + const.
//! A term changes Σ⁻¹ by rank one. The updates wait in a list, which makes them free
//! to undo and a sparse model cheap on many runs; a long list is folded into a dense matrix.

mod whole;

use super::vectors::{self, Precision};
use super::{Evidence, Term};

#[derive(Clone)]
pub struct Fit<'a> {
    evidence: &'a Evidence,
    /// The standardised responses, with the model's values for censored runs.
    y: Vec<f64>,
    dense: Vec<f64>,
    /// Only the first `weights.len()` vectors count; the rest is spare room.
    vectors: Vec<f64>,
    weights: Vec<f64>,
    totals: Totals,
    scratch: Vec<f64>,
}

#[derive(Clone, Copy)]
struct Totals {
    /// |Σ| is `determinant`·exp(`log_determinant`), which spares a logarithm a term.
    determinant: f64,
    log_determinant: f64,
    misfit: f64,
}

/// A run as the other runs predict it, in standardised units.
#[derive(Clone, Copy)]
pub struct HeldOut {
    /// One over the prediction's variance, in noise variances.
    pub precision: f64,
    /// The result less the prediction.
    pub error: f64,
    /// The run's share of the misfit.
    pub surprise: f64,
}

/// A state to return to. [`Fit::load`] voids it.
#[derive(Clone, Copy)]
pub struct Mark(usize, Totals);

impl<'a> Fit<'a> {
    /// The fit of the model with no active term.
    pub fn new(evidence: &'a Evidence) -> Self {
        Self {
            evidence,
            y: evidence.responses().to_vec(),
            dense: Vec::new(),
            vectors: evidence.vectors.clone(),
            weights: evidence.weights.clone(),
            totals: Totals { determinant: 1.0, log_determinant: 0.0, misfit: evidence.misfit },
            scratch: vec![0.0; evidence.width()],
        }
    }

    pub fn evidence(&self) -> &'a Evidence {
        self.evidence
    }

    /// Starts afresh with these terms of two-level factors, each of the given variance, and nothing else.
    pub fn load(&mut self, terms: impl Iterator<Item = Term>, variance: f64) {
        let evidence = self.evidence;
        self.dense.clear();
        self.vectors[..evidence.vectors.len()].copy_from_slice(&evidence.vectors);
        self.weights.clone_from(&evidence.weights);
        self.totals = Totals { determinant: 1.0, log_determinant: 0.0, misfit: evidence.misfit };
        self.extend(terms, variance);
    }

    /// Adds these terms for good, each of the given variance.
    pub fn extend(&mut self, terms: impl Iterator<Item = Term>, variance: f64) {
        for term in terms {
            self.add(term, variance);
            self.settle();
        }
    }

    pub fn responses(&self) -> &[f64] {
        &self.y
    }

    /// Σ⁻¹y, padded.
    pub fn residuals(&self) -> Vec<f64> {
        self.solved(&self.y)
    }

    /// Σ⁻¹ times a padded column.
    pub fn solved(&self, column: &[f64]) -> Vec<f64> {
        let matrix = Precision { dense: &self.dense, vectors: &self.vectors, weights: &self.weights };
        let [mut solved, mut scratch] = [(); 2].map(|()| vec![0.0; column.len()]);
        vectors::solve(&matrix, [column, self.evidence.ones()], &self.y, &mut solved, &mut scratch);
        solved
    }

    /// How each run looks from the others; None if they cannot predict it, as when it is alone in its block.
    pub fn held_out(&self) -> Vec<Option<HeldOut>> {
        let width = self.evidence.width();
        let residuals = self.residuals();
        let held_out = |(run, residual): (usize, &f64)| {
            let updates = self.vectors.chunks_exact(width).zip(&self.weights);
            let removed: f64 = updates.map(|(vector, weight)| weight * vector[run] * vector[run]).sum();
            let precision = self.dense.get(run * (width + 1)).unwrap_or(&1.0) - removed;
            let error = residual / precision;
            (precision > 1e-9).then_some(HeldOut { precision, error, surprise: residual * error })
        };
        residuals[..self.evidence.runs()].iter().enumerate().map(held_out).collect()
    }

    /// Moves one standardised response, given its entries from [`Fit::solve`] on the run's own unit column.
    pub fn move_response(&mut self, run: usize, to: f64, (precision, residual): (f64, f64)) {
        let step = to - self.y[run];
        self.totals.misfit += step * (2.0 * residual + step * precision);
        self.y[run] = to;
    }

    /// Adds `variance` to the term's prior variance; the negative takes the term out again.
    pub fn add(&mut self, term: Term, variance: f64) {
        self.add_product(self.evidence.parents(term), variance);
    }

    /// Adds variance·x·xᵀ to Σ, where x is the product of two columns.
    #[inline]
    fn add_product(&mut self, parents: [&[f64]; 2], variance: f64) {
        let (width, used) = (self.evidence.width(), self.weights.len() * self.evidence.width());
        if self.vectors.len() < used + width {
            self.vectors.resize(used + width, 0.0);
        }

        let (vectors, spare) = self.vectors.split_at_mut(used);
        let matrix = Precision { dense: &self.dense, vectors, weights: &self.weights };
        let (length, agreement) = vectors::solve(&matrix, parents, &self.y, &mut spare[..width], &mut self.scratch);
        let growth = 1.0 + variance * length;
        let weight = variance / growth;
        self.weights.push(weight);
        let totals = &mut self.totals;
        totals.misfit -= weight * agreement * agreement;
        totals.determinant *= growth;
        if !(1e-100..1e100).contains(&totals.determinant) {
            totals.log_determinant += totals.determinant.ln();
            totals.determinant = 1.0;
        }
    }

    pub fn mark(&self) -> Mark {
        Mark(self.weights.len(), self.totals)
    }

    pub fn undo(&mut self, mark: Mark) {
        self.weights.truncate(mark.0);
        self.totals = mark.1;
    }

    /// Keeps the updates so far, in whichever form makes the next one cheaper.
    fn settle(&mut self) {
        let (runs, width) = (self.evidence.runs(), self.evidence.width());
        if self.dense.is_empty() {
            if 2 * self.weights.len() <= runs.max(8) {
                return;
            }
            self.dense.resize(runs * width, 0.0);
            self.dense.iter_mut().step_by(width + 1).for_each(|diagonal| *diagonal = 1.0);
        }

        vectors::fold(&mut self.dense, &self.vectors, &self.weights, width);
        self.weights.clear();
    }

    /// Up to a constant that all models of the same evidence share.
    pub fn log_likelihood(&self) -> f64 {
        -0.5 * self.log_determinant() + self.evidence.noise.log_marginal(self.totals.misfit)
    }

    /// log|Σ|, up to such a constant.
    pub fn log_determinant(&self) -> f64 {
        self.totals.log_determinant + self.totals.determinant.ln()
    }

    /// The scale of the noise variance's inverse-gamma posterior, in standardised units.
    pub fn noise_scale(&self) -> f64 {
        self.noise_scale_at(0.5)
    }

    /// The noise scale of one part of a posterior that is a mixture. `share`, from 0 to 1, picks the part by weight.
    pub fn noise_scale_at(&self, share: f64) -> f64 {
        self.evidence.noise.posterior_scale(self.totals.misfit, share)
    }

    /// The squared scale of the Student-t of a quantity whose variance is that of the noise.
    pub fn noise_variance(&self) -> f64 {
        self.noise_scale() / self.evidence.noise.shape
    }

    /// Writes Σ⁻¹x to `out`, where x is the product of two columns, and returns (xᵀΣ⁻¹x, xᵀΣ⁻¹y).
    pub fn solve(&mut self, columns: [&[f64]; 2], out: &mut [f64]) -> (f64, f64) {
        let matrix = Precision { dense: &self.dense, vectors: &self.vectors, weights: &self.weights };
        vectors::solve(&matrix, columns, &self.y, out, &mut self.scratch)
    }

    /// What [`Fit::solve`] returns for one column, for a fit that is shared.
    pub fn length_and_agreement(&self, column: &[f64]) -> (f64, f64) {
        let matrix = Precision { dense: &self.dense, vectors: &self.vectors, weights: &self.weights };
        let mut room = vec![0.0; 2 * column.len()];
        let (out, scratch) = room.split_at_mut(column.len());
        vectors::solve(&matrix, [column, self.evidence.ones()], &self.y, out, scratch)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::reference;

    #[test]
    fn updates_match_the_textbook_likelihood() {
        for seed in 0..120 {
            let (space, data, mut rng) = reference::sparse_problem(seed, 2..9, 4..45);
            let space = space.without_inactive_effects();
            let evidence = Evidence::new(&space, &data);
            let (first, mut second) = (space.draw(&mut rng), space.draw(&mut rng));
            second.scale = first.scale;
            let slab = space.slab(first.scale);
            let mut fit = Fit::new(&evidence);
            fit.load(first.terms(), slab);
            let (before, mark) = (fit.log_likelihood(), fit.mark());
            second.terms().for_each(|term| fit.add(term, slab));
            first.terms().for_each(|term| fit.add(term, -slab));
            let slow = |model| reference::log_likelihood(&space, &data, model);
            let error = (fit.log_likelihood() - before) - (slow(&second) - slow(&first));
            assert!(error.abs() < 1e-6, "seed {seed}: off by {error}");
            fit.undo(mark);
            assert_eq!(fit.log_likelihood(), before);
        }
    }
}
