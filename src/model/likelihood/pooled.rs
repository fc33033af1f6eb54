//! The likelihood on many runs. Runs that agree in all of a model's factors form a cell, and only the
//! cells' means need its covariance, so a model of few factors is cheap however many runs there are.

use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Mat, Par, Side};
use indexmap::IndexSet;

use super::LARGEST_VARIANCE;
use crate::model::{Covariance, Evidence, Model, ModelSpace, all_factors, members};

/// Roughly the work for this many cells, in twelfths of a nanosecond as measured.
pub fn cost(evidence: &Evidence, cells: f64, terms: f64) -> f64 {
    let border = evidence.nuisance().len() as f64 + 2.0;
    5.0e4
        + evidence.runs() as f64 * (600.0 + 20.0 * border)
        + cells * cells * (0.15 * cells + 2.0 * terms + border + 20.0)
}

/// The log likelihood, unless rounding prevents it, and the work that it took.
pub fn log_likelihood(space: &ModelSpace, evidence: &Evidence, model: &Model) -> (Option<f64>, f64) {
    let involved = if space.prior().inactive_scale > 0.0 { all_factors(space.factors()) } else { model.involved() };
    let mut cells = IndexSet::new();
    let cell_of: Vec<usize> =
        evidence.rows().iter().map(|row| cells.insert_full(row.point.restricted_to(involved)).0).collect();
    let mut levels = vec![Vec::new(); space.factors()];
    members(involved).for_each(|factor| levels[factor] = cells.iter().map(|cell| cell.level(factor)).collect());
    let covariance = Covariance::new(space, evidence, model);
    let signal = covariance.of_signal(cells.len(), |factor| &levels[factor]);
    let work = cost(evidence, cells.len() as f64, involved.count_ones() as f64 + model.pairs.len() as f64);
    (from_cells(evidence, model, &covariance, &cell_of, signal), work)
}

fn from_cells(
    evidence: &Evidence,
    model: &Model,
    covariance: &Covariance,
    cell_of: &[usize],
    mut signal: Mat<f64>,
) -> Option<f64> {
    // The drift's slope is one more unknown beside the mean and the blocks, but with a proper prior.
    let mut responses = Vec::new();
    evidence.complete(model, &mut responses);
    let drift = model.drifts.then_some(&evidence.scope().times[..]);
    let border: Vec<&[f64]> = drift.into_iter().chain(evidence.nuisance()).chain([&responses[..]]).collect();

    let variances = covariance.own_variances();
    let mut precisions = vec![0.0; signal.nrows()];
    cell_of.iter().zip(&variances).for_each(|(&cell, variance)| precisions[cell] += 1.0 / variance);
    let mut means = Mat::<f64>::zeros(signal.nrows(), border.len());
    for (index, column) in border.iter().enumerate() {
        for (run, &cell) in cell_of.iter().enumerate() {
            means[(cell, index)] += column[run] / (variances[run] * precisions[cell]);
        }
    }
    let within = Mat::from_fn(cell_of.len(), border.len(), |run, index| {
        (border[index][run] - means[(cell_of[run], index)]) / variances[run].sqrt()
    });

    for (cell, precision) in precisions.iter().enumerate() {
        if signal[(cell, cell)] >= LARGEST_VARIANCE {
            return None;
        }
        signal[(cell, cell)] += 1.0 / precision;
    }
    let between = signal.llt(Side::Lower).ok()?;
    solve_lower_triangular_in_place(between.L(), means.as_mut(), Par::Seq);
    let mut gram = within.transpose() * &within + means.transpose() * &means;
    let mut log_determinant: f64 = variances.iter().chain(&precisions).map(|value| value.ln()).sum();
    log_determinant += (0..precisions.len()).map(|cell| 2.0 * between.L()[(cell, cell)].ln()).sum::<f64>();
    if model.drifts {
        gram[(0, 0)] += 1.0 / covariance.drift_variance();
        log_determinant += covariance.drift_variance().ln();
    }
    let last = border.len() - 1;
    // Keeps the last pivot positive where the responses are all equal.
    gram[(last, last)] += f64::MIN_POSITIVE;
    let rest = gram.llt(Side::Lower).ok()?;
    log_determinant += (0..last).map(|index| 2.0 * rest.L()[(index, index)].ln()).sum::<f64>();
    Some(-0.5 * log_determinant + evidence.noise.log_marginal(rest.L()[(last, last)].powi(2)))
}
