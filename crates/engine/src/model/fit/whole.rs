//! Fits of any model, from the inverse of their whole covariance.

use faer::linalg::solvers::DenseSolveCore;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Mat, Par, Side};

use super::{Fit, Totals};
use crate::model::cells::Cells;
use crate::model::{Cause, Covariance, Evidence, Likelihood, Model, ModelSpace, dot};

impl Fit<'_> {
    /// Starts afresh with any model of the space.
    pub fn load_model(&mut self, space: &ModelSpace, model: &Model) {
        let evidence = self.evidence;

        evidence.complete(model, &mut self.y);
        self.dense.clear();
        self.weights.clear();
        let covariance = Covariance::new(space, evidence, model);
        let mut log_determinant = match few_cells(evidence, &covariance) {
            Some(cells) => self.invert_by_cells(&covariance, &cells),
            None => self.invert(&covariance),
        };
        let mut solved = vec![0.0; evidence.width()];
        for column in evidence.nuisance() {
            let length = self.solve([column, evidence.ones()], &mut solved).0;
            self.subtract(1.0 / length, solved.iter().copied());
            log_determinant += length.ln();
        }
        let misfit = dot(&self.residuals(), &self.y).max(0.0);
        self.totals = Totals { determinant: 1.0, log_determinant, misfit };
    }

    /// Roughly the most multiplications that [`Fit::load_model`] takes for a model of this many terms.
    pub fn load_cost(evidence: &Evidence, terms: f64) -> f64 {
        let runs = evidence.runs() as f64;
        // The constant stands for the allocations.
        4.0e4 + runs * runs * (runs + 4.0 * terms + 40.0)
    }

    /// The cost of loading this model, which is far less if its runs fall into few cells.
    pub fn cost_of_loading(&self, model: &Model) -> f64 {
        let most = Self::load_cost(self.evidence, model.term_count() as f64);
        if !self.dense.is_empty() {
            return most;
        }
        most.min(self.evidence.runs() as f64 * (2000.0 + 100.0 * self.weights.len() as f64))
    }

    /// Returns log|Σ|.
    fn invert(&mut self, covariance: &Covariance) -> f64 {
        let (runs, width) = (self.evidence.runs(), self.evidence.width());
        let factor = covariance.of_results().llt(Side::Lower).expect("a covariance with noise is positive definite");
        let inverse = factor.inverse();
        self.dense.resize(runs * width, 0.0);
        for (run, row) in self.dense.chunks_exact_mut(width).enumerate() {
            row[..runs].copy_from_slice(inverse.col_as_slice(run));
        }
        factor.L().diagonal().column_vector().iter().map(|root| 2.0 * root.ln()).sum()
    }

    /// Factorises with no matrix over the runs. With A the matrix that averages each cell's runs, and C the covariance
    /// of those averages, Σ⁻¹ is the identity, less the projection on the cells, plus AᵀC⁻¹A.
    fn invert_by_cells(&mut self, covariance: &Covariance, cells: &Cells) -> f64 {
        let mut counts = vec![0.0; cells.count()];
        cells.of_run.iter().for_each(|&cell| counts[cell] += 1.0);
        let mut of_averages = cells.signal(covariance);
        counts.iter().enumerate().for_each(|(cell, count)| of_averages[(cell, cell)] += 1.0 / count);
        let factor = of_averages.llt(Side::Lower).expect("a covariance with noise is positive definite");
        let mut root = Mat::from_fn(counts.len(), counts.len(), |row, cell| f64::from(row == cell) / counts[cell]);
        solve_lower_triangular_in_place(factor.L(), root.as_mut(), Par::Seq);
        let mut log_determinant = 0.0;
        for (cell, count) in counts.iter().enumerate() {
            self.subtract(1.0 / count, cells.of_run.iter().map(|&own| f64::from(own == cell)));
            self.subtract(-1.0, cells.of_run.iter().map(|&own| root[(cell, own)]));
            log_determinant += count.ln() + 2.0 * factor.L()[(cell, cell)].ln();
        }

        self.totals = Totals { determinant: 1.0, log_determinant, misfit: 0.0 };
        let evidence = self.evidence;
        let amounts = covariance
            .shifts()
            .flat_map(|(_, shift, variance)| (0..shift.amounts()).map(move |amount| (shift.column(amount), variance)));
        let of_one_run = |run: usize| (0..evidence.runs()).map(|other| f64::from(other == run)).collect::<Vec<f64>>();
        let faults = covariance.added.own.iter().map(|&(run, variance)| (of_one_run(run), variance));
        for (mut column, variance) in amounts.chain(faults) {
            column.resize(evidence.width(), 0.0);
            self.add_product([&column, evidence.ones()], variance);
        }
        self.log_determinant()
    }

    /// Takes weight·v·vᵀ from Σ⁻¹.
    fn subtract(&mut self, weight: f64, vector: impl Iterator<Item = f64>) {
        let (width, used) = (self.evidence.width(), self.weights.len() * self.evidence.width());
        self.vectors.resize(self.vectors.len().max(used + width), 0.0);
        let padded = vector.chain(std::iter::repeat(0.0));
        self.vectors[used..][..width].iter_mut().zip(padded).for_each(|(entry, value)| *entry = value);
        self.weights.push(weight);
    }
}

/// The cells, if a list of updates is shorter than a matrix over the runs, and the runs start from equal noise.
fn few_cells(evidence: &Evidence, covariance: &Covariance) -> Option<Cells> {
    let has_equal_noise =
        covariance.variance_of(Cause::Setup) == 0.0 && evidence.rows().iter().all(|row| row.weight == 1.0);
    let cells = (has_equal_noise && !Likelihood::takes_lanes(evidence)).then(|| Cells::new(covariance))?;
    let amounts: usize = covariance.shifts().map(|(_, shift, _)| shift.amounts()).sum();
    (2 * cells.count() + amounts + covariance.added.own.len() < evidence.runs()).then_some(cells)
}
