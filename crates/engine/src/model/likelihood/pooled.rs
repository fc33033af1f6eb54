//! The likelihood on many runs, which are pooled into cells first.

use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Mat, Par, Side};

use crate::model::cells::Cells;
use crate::model::{Cause, Covariance, Evidence, Model, ModelSpace, Shift};

/// Roughly the work for this many cells and columns of shifts, in twelfths of a nanosecond as measured.
pub fn cost(evidence: &Evidence, cells: f64, terms: f64, shift_columns: usize) -> f64 {
    let border = (evidence.nuisance().len() + shift_columns) as f64 + 2.0;
    5.0e4
        + evidence.runs() as f64 * (600.0 + 20.0 * border)
        + cells * cells * (0.15 * cells + 2.0 * terms + border + 20.0)
}

/// The log likelihood, unless rounding prevents it, and the work that it took.
pub fn log_likelihood(space: &ModelSpace, evidence: &Evidence, model: &Model) -> (Option<f64>, f64) {
    let covariance = Covariance::new(space, evidence, model);
    let cells = Cells::new(&covariance);
    let terms = covariance.involved().count_ones() as f64 + model.pairs.len() as f64;
    let groups = covariance.shifts().filter(|(_, shift, _)| matches!(shift.cause, Cause::Block(_) | Cause::Plot));
    let work = cost(evidence, cells.count() as f64, terms, groups.map(|(_, shift, _)| shift.amounts()).sum());
    (from_cells(evidence, model, &covariance, &cells), work)
}

/// Rows with independent errors, and what pooling has taken out of them so far.
struct Rows {
    /// The border: the shifts' columns, those of the mean and of flat blocks, and the responses.
    columns: Mat<f64>,
    variances: Vec<f64>,
    gram: Mat<f64>,
    log_determinant: f64,
}

impl Rows {
    /// Leaves one row for each group, with its weighted mean.
    fn pool(&mut self, group_of: &[usize], groups: usize) {
        let variances = &self.variances;
        let mut precisions = vec![0.0; groups];
        group_of.iter().zip(variances).for_each(|(&group, variance)| precisions[group] += 1.0 / variance);
        let shares: Vec<f64> =
            group_of.iter().zip(variances).map(|(&group, variance)| 1.0 / (variance * precisions[group])).collect();
        let scales: Vec<f64> = variances.iter().map(|variance| 1.0 / variance.sqrt()).collect();
        let mut means = Mat::<f64>::zeros(groups, self.columns.ncols());
        for index in 0..self.columns.ncols() {
            let (column, means) = (self.columns.col_as_slice_mut(index), means.col_as_slice_mut(index));
            for ((entry, &group), share) in column.iter().zip(group_of).zip(&shares) {
                means[group] += entry * share;
            }
            for ((entry, &group), scale) in column.iter_mut().zip(group_of).zip(&scales) {
                *entry = (*entry - means[group]) * scale;
            }
        }
        self.gram += self.columns.transpose() * &self.columns;
        // Most variances are 1, and logarithms are slow.
        let uneven = variances.iter().chain(&precisions).filter(|&&value| value != 1.0);
        self.log_determinant += uneven.map(|value| value.ln()).sum::<f64>();
        (self.columns, self.variances) = (means, precisions.iter().map(|precision| 1.0 / precision).collect());
    }

    /// Pools the readings of each set-up, which all lie in one cell. Returns the cell of each row that is left.
    fn pool_readings(&mut self, setups: &Shift, variance: f64, cell_of: &[usize]) -> Vec<usize> {
        let mut cells = vec![0; setups.amounts()];
        let mut row_of = Vec::new();
        for (&(setup, load), &cell) in setups.loads.iter().zip(cell_of) {
            if load == 0.0 {
                row_of.push(cells.len());
                cells.push(cell);
            } else {
                row_of.push(setup);
                cells[setup] = cell;
            }
        }
        self.pool(&row_of, cells.len());
        self.variances[..setups.amounts()].iter_mut().for_each(|own| *own += variance);
        cells
    }
}

fn from_cells(evidence: &Evidence, model: &Model, covariance: &Covariance, cells: &Cells) -> Option<f64> {
    let mut signal = cells.signal(covariance);
    if !covariance.is_sound((0..cells.count()).map(|cell| signal[(cell, cell)])) {
        return None;
    }
    // Each amount of a shift is one more unknown beside the mean, but with a proper prior.
    let (readings, others): (Vec<_>, Vec<_>) =
        covariance.shifts().partition(|(_, shift, _)| shift.cause == Cause::Setup);
    let amounts = others
        .iter()
        .flat_map(|&(_, shift, variance)| (0..shift.amounts()).map(move |amount| (shift.column(amount), variance)));
    let amounts: Vec<(Vec<f64>, f64)> = amounts.collect();
    let mut responses = Vec::new();
    evidence.complete(model, &mut responses);
    let border: Vec<&[f64]> =
        amounts.iter().map(|(column, _)| &column[..]).chain(evidence.nuisance()).chain([&responses[..]]).collect();

    let mut rows = Rows {
        columns: Mat::from_fn(evidence.runs(), border.len(), |run, index| border[index][run]),
        variances: covariance.own_variances(),
        gram: Mat::zeros(border.len(), border.len()),
        log_determinant: 0.0,
    };
    let pooled = readings.first().map(|&(_, setups, variance)| rows.pool_readings(setups, variance, &cells.of_run));
    rows.pool(pooled.as_ref().unwrap_or(&cells.of_run), cells.count());
    let Rows { columns: mut means, variances, mut gram, mut log_determinant } = rows;

    variances.iter().enumerate().for_each(|(cell, variance)| signal[(cell, cell)] += variance);
    let between = signal.llt(Side::Lower).ok()?;
    solve_lower_triangular_in_place(between.L(), means.as_mut(), Par::Seq);
    gram += means.transpose() * &means;
    log_determinant += (0..cells.count()).map(|cell| 2.0 * between.L()[(cell, cell)].ln()).sum::<f64>();
    for (index, (_, variance)) in amounts.iter().enumerate() {
        gram[(index, index)] += 1.0 / variance;
        log_determinant += variance.ln();
    }
    let last = border.len() - 1;
    // Keeps the last pivot positive where the responses are all equal.
    gram[(last, last)] += f64::MIN_POSITIVE;
    let rest = gram.llt(Side::Lower).ok()?;
    log_determinant += (0..last).map(|index| 2.0 * rest.L()[(index, index)].ln()).sum::<f64>();
    let log_marginal = evidence.noise.log_marginal(rest.L()[(last, last)].powi(2));
    Some(-0.5 * log_determinant + log_marginal + covariance.log_agreement())
}
