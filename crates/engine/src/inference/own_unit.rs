//! Effects in the response's own unit, for a model that holds on another scale.
//!
//! Taking the surface back is a straight line plus a remainder. The line's share of a weighted sum is exact. The
//! remainder is summed over a grid of settings, or over a sample of the grid where that is large.

use rand::RngExt;
use rand::seq::SliceRandom;

use crate::model::{Covariance, Fit, ModelSpace, Stream, Warp, Weighting, dot, members, random};

/// A larger grid is sampled at this many cells, or at one for each label of its longest axis.
const MOST_CELLS: usize = 256;

/// All values are standardised, like the evidence's responses.
pub struct OwnUnit {
    /// Each factor that the model depends on, with its levels in the grid.
    axes: Vec<(usize, Vec<f64>)>,
    /// For each cell, an index into each axis.
    cells: Vec<u16>,
    remainders: Vec<f64>,
    intercept: f64,
    pub slope: f64,
}

/// All labels, or a number's ends and the listed level between them.
fn axis(space: &ModelSpace, factor: usize) -> Vec<f64> {
    let levels = space.kind(factor).levels();
    let is_long = space.kind(factor).is_number() && levels.len() > 3;
    if is_long { vec![levels[0], levels[levels.len() / 2], levels[levels.len() - 1]] } else { levels }
}

/// The weight of each of an axis's levels, where a level between two is shared by them.
fn weights_on(axis: &[f64], weighting: &Weighting) -> Vec<f64> {
    let mut weights = vec![weighting.of_every_label; axis.len()];
    for &(level, weight) in &weighting.levels {
        let above = axis.partition_point(|&own| own < level).clamp(1, axis.len() - 1);
        let share = (level - axis[above - 1]) / (axis[above] - axis[above - 1]);
        weights[above - 1] += weight * (1.0 - share);
        weights[above] += weight * share;
    }
    weights
}

impl OwnUnit {
    /// `index` is the model's place among those that are averaged, so that each samples other cells.
    pub fn new(space: &ModelSpace, covariance: &Covariance, warp: &Warp, fit: &Fit, index: usize) -> Self {
        let evidence = fit.evidence();
        let residuals = fit.residuals();
        let mut with_runs = vec![0.0; evidence.width()];
        let mut signal = |level: &dyn Fn(usize) -> f64| {
            covariance.with_runs_at(level, &mut with_runs);
            dot(&with_runs, &residuals)
        };
        // What the runs' fitted values have beside the factors' share: the mean, and the average shift.
        let own_variances = covariance.own_variances();
        let rest = |run: usize| {
            fit.responses()[run] - own_variances[run] * residuals[run] - signal(&|factor| evidence.column(factor)[run])
        };
        let baseline = (0..evidence.runs()).map(rest).sum::<f64>() / evidence.runs() as f64;

        let axes: Vec<(usize, Vec<f64>)> =
            members(covariance.involved()).map(|factor| (factor, axis(space, factor))).collect();
        let whole = axes.iter().fold(1_usize, |count, (_, levels)| count.saturating_mul(levels.len()));
        let rng = &mut random(0, Stream::Gibbs, [index, 1]);
        let mut cells = Vec::new();
        let mut levels = vec![0.0; space.factors()];
        let mut values = Vec::new();
        let count = whole.min(axes.iter().map(|(_, levels)| levels.len()).fold(MOST_CELLS, usize::max));
        // A sample is a Latin hypercube, so that every label has its share of the cells.
        let mut stride = 1_usize;
        let places_on = |(_, axis): &(usize, Vec<f64>)| {
            let offset = if count < whole { rng.random_range(0..axis.len()) } else { 0 };
            let mut places: Vec<usize> = (0..count).map(|cell| (offset + cell / stride) % axis.len()).collect();
            if count < whole {
                places.shuffle(rng)
            } else {
                stride *= axis.len()
            }
            places
        };
        let places: Vec<Vec<usize>> = axes.iter().map(places_on).collect();
        for cell in 0..count {
            for ((factor, axis), places) in axes.iter().zip(&places) {
                cells.push(places[cell] as u16);
                levels[*factor] = axis[places[cell]];
            }
            let value = signal(&|factor| levels[factor]);
            values.push((value, evidence.standardised(evidence.result(Some(warp), baseline + value))));
        }

        let mean = |of: &dyn Fn(&(f64, f64)) -> f64| values.iter().map(of).sum::<f64>() / values.len() as f64;
        let (centre, own_centre) = (mean(&|value| value.0), mean(&|value| value.1));
        let spread = mean(&|value| (value.0 - centre).powi(2));
        let slope = if spread > 1e-18 { mean(&|value| (value.0 - centre) * value.1) / spread } else { warp.stretch };
        let intercept = own_centre - slope * centre;
        let remainders = values.iter().map(|(value, own)| own - intercept - slope * value).collect();
        Self { axes, cells, remainders, intercept, slope }
    }

    /// A weighted sum in the response's own unit, given what the factors add to it on the model's scale.
    pub fn sum(&self, on_scale: f64, chosen: &[Weighting], averages: &[Weighting]) -> f64 {
        let ratios = |(factor, axis): &(usize, Vec<f64>)| -> Vec<f64> {
            let weighting = chosen.iter().find(|own| own.factor == *factor).unwrap_or(&averages[*factor]);
            weights_on(axis, weighting).into_iter().map(|weight| weight * axis.len() as f64).collect()
        };
        // Most axes are averaged evenly, which changes no cell's weight.
        let is_uneven = |(_, ratios): &(usize, Vec<f64>)| ratios.iter().any(|&ratio| ratio != 1.0);
        let uneven: Vec<(usize, Vec<f64>)> = self.axes.iter().map(ratios).enumerate().filter(is_uneven).collect();
        let weight =
            |cell: &[u16]| uneven.iter().map(|(axis, ratios)| ratios[usize::from(cell[*axis])]).product::<f64>();
        let weighted =
            self.cells.chunks(self.axes.len().max(1)).zip(&self.remainders).map(|(cell, rest)| weight(cell) * rest);
        let intercept = if chosen.iter().any(Weighting::is_contrast) { 0.0 } else { self.intercept };
        intercept + self.slope * on_scale + weighted.sum::<f64>() / self.remainders.len() as f64
    }
}
