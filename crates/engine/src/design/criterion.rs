//! How much a run is expected to tell, from the models' predictive densities on a grid.

use std::sync::LazyLock;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x16, i32x16};

use super::forecast::{Forecast, Moments};

use crate::model::{ModelSpace, Point};

const POINTS: usize = 32;
/// The grid is `FOCUS`·sinh(u) for evenly spaced u, in spreads of the mixture: fine where
/// replicates land, and wide enough for heavy tails.
const STEP: f32 = 0.2;
const FOCUS: f32 = 0.8;
const LANES: usize = 16;
/// The weight of what a run tells about the effects' sizes, once the factors are settled.
const EFFECTS_WEIGHT: f64 = 0.7;
/// This many expected wrong calls divide that weight by e.
const WRONG_CALLS_SCALE: f64 = 4.5;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Grid([f32; POINTS]);

/// The grid's points, and the length that each stands for.
static GRID: LazyLock<(Grid, Grid)> = LazyLock::new(|| {
    let u = |point: usize| f64::from(STEP) * (point as f64 - (POINTS - 1) as f64 / 2.0);
    (
        Grid(std::array::from_fn(|k| FOCUS * u(k).sinh() as f32)),
        Grid(std::array::from_fn(|k| FOCUS * STEP * u(k).cosh() as f32)),
    )
});

/// What a run is worth: the information I(model; y) in nats, plus a weight times the expected F1 of
/// calling the factors above a threshold.
#[derive(Clone, Copy, Debug)]
pub struct Criterion {
    decision_weight: f32,
    threshold: f32,
    /// The weight of what the run tells about the sizes of the effects, given the model.
    effects_weight: f32,
}

impl Criterion {
    pub const MODEL_INFORMATION: Self = Self { decision_weight: 0.0, threshold: 0.5, effects_weight: 0.0 };

    /// Explores while runs are left, and turns to the final call as they run out. Before the last run
    /// the threshold is lower, which stands in for looking ahead: a later run can lift a likely factor over one half.
    pub fn for_remaining(remaining: usize) -> Self {
        match remaining.saturating_sub(1) {
            later @ 0..8 => Self {
                decision_weight: 20.0 / (1 << later) as f32,
                threshold: (0.5 - 0.07 * later as f32).max(0.3),
                ..Self::MODEL_INFORMATION
            },
            _ => Self::MODEL_INFORMATION,
        }
    }

    /// Also values the combinations of the active factors that no run has tried, which is what shows their pairs.
    /// That counts the more, the fewer wrong calls these probabilities of the factors expect.
    fn seeking_pairs(self, chances: &[f64]) -> Self {
        let wrong_calls: f64 = chances.iter().map(|chance| chance.min(1.0 - chance)).sum();
        Self { effects_weight: (EFFECTS_WEIGHT * (-wrong_calls / WRONG_CALLS_SCALE).exp()) as f32, ..self }
    }
}

/// Scores runs against one forecast, reusing what the last accepted run shares with the next.
pub struct Scorer<'a> {
    forecast: &'a Forecast,
    criterion: Criterion,
    kept: (Point, Moments),
    tried: (Point, Moments),
    by_factor: Vec<Grid>,
}

impl<'a> Scorer<'a> {
    pub fn new(forecast: &'a Forecast, criterion: Criterion) -> Self {
        let by_factor = vec![Grid([0.0; POINTS]); forecast.factors];
        Self { forecast, criterion, kept: Default::default(), tried: Default::default(), by_factor }
    }

    /// The planner's criterion. `analysed` is the campaign's own space, of which the forecast's is a part.
    pub fn for_screening(forecast: &'a Forecast, analysed: &ModelSpace, remaining: usize) -> Self {
        let criterion = Criterion::for_remaining(remaining);
        // Pairs that are left out of the forecast's models tell those models nothing, and so need a score of their own.
        let seeks_pairs = analysed.has_pairs() && !forecast.has_pairs;
        Self::new(forecast, if seeks_pairs { criterion.seeking_pairs(&forecast.chances()) } else { criterion })
    }

    /// Up to a constant that all runs share.
    pub fn score(&mut self, point: &Point) -> f32 {
        let (base, moments) = &self.kept;
        self.tried.0.clone_from(point);
        self.tried.1.means.clone_from(&moments.means);
        self.tried.1.variances.clone_from(&moments.variances);
        self.forecast.predict(point, point.differences(base), &mut self.tried.1);
        let (forecast, moments, criterion, by_factor) =
            (self.forecast, &self.tried.1, self.criterion, &mut self.by_factor);
        // Student-t densities with 3, 7 or 15 degrees of freedom are whole powers, which vectorise.
        dispatch!(Level::new(), simd => match forecast.freedom {
            ..5.0 => score::<_, 1>(simd, forecast, moments, criterion, by_factor),
            ..11.0 => score::<_, 2>(simd, forecast, moments, criterion, by_factor),
            _ => score::<_, 3>(simd, forecast, moments, criterion, by_factor),
        })
    }

    /// Makes the run that was scored last the base of later ones, which then share its work.
    pub fn keep(&mut self) {
        std::mem::swap(&mut self.kept, &mut self.tried);
    }
}

impl Grid {
    #[inline(always)]
    fn half<S: Simd>(&self, simd: S, half: usize) -> f32x16<S> {
        f32x16::from_slice(simd, &self.0[half * LANES..][..LANES])
    }
}

#[inline(always)]
fn score<S: Simd, const SQUARINGS: usize>(
    simd: S,
    forecast: &Forecast,
    moments: &Moments,
    criterion: Criterion,
    by_factor: &mut [Grid],
) -> f32 {
    let (points, lengths) = &*GRID;
    let (points, zero) = ([points.half(simd, 0), points.half(simd, 1)], f32x16::splat(simd, 0.0));
    let blocks = || {
        forecast
            .weights
            .chunks_exact(LANES)
            .zip(moments.means.chunks_exact(LANES))
            .zip(moments.variances.chunks_exact(LANES))
    };
    let (mut centre, mut spread) = (zero, zero);
    for ((weights, means), _) in blocks() {
        centre += f32x16::from_slice(simd, weights) * f32x16::from_slice(simd, means);
    }
    let centre = centre.reduce_sum();
    for ((weights, means), variances) in blocks() {
        let offsets = f32x16::from_slice(simd, means) - centre;
        spread += f32x16::from_slice(simd, weights) * (offsets * offsets + f32x16::from_slice(simd, variances));
    }
    let shrink = spread.reduce_sum().sqrt().recip();

    let tracks_factors = criterion.decision_weight > 0.0;
    let (mut mixture, mut own_entropy, mut start) = ([zero + 1e-20; 2], zero, 0);
    let mut nothing_active = [zero; 2];
    by_factor.fill(Grid([0.0; POINTS]));
    for (((weights, means), variances), ends) in blocks().zip(forecast.active_ends.chunks(LANES)) {
        let (weights, means) = (f32x16::from_slice(simd, weights), (f32x16::from_slice(simd, means) - centre) * shrink);
        // A density narrower than the grid's spacing would slip between its points.
        let floor = (means * means + FOCUS * FOCUS) * (0.2 * STEP * STEP);
        let variances = f32x16::from_slice(simd, variances) * (shrink * shrink) + floor;
        own_entropy += weights * ln(simd, variances) * 0.5;
        let widths = (variances * ((2 << SQUARINGS) - 1) as f32).to_array();
        let (means, heights) = (means.to_array(), (weights / variances.sqrt()).to_array());
        for (model, &end) in ends.iter().enumerate() {
            let mut density = [zero; 2];
            for half in 0..2 {
                let (offsets, width) = (points[half] - means[model], f32x16::splat(simd, widths[model]));
                // The floor keeps far tails from becoming subnormal numbers, which are slow.
                let mut power = (width / (offsets * offsets + width)).max(2e-3);
                for _ in 0..SQUARINGS {
                    power *= power;
                }
                density[half] = power * heights[model];
                mixture[half] += density[half];
            }
            if tracks_factors {
                if start == end {
                    nothing_active = [nothing_active[0] + density[0], nothing_active[1] + density[1]];
                }
                for &factor in &forecast.active[start..end] {
                    let sum = &mut by_factor[usize::from(factor)];
                    (sum.half(simd, 0) + density[0]).store_slice(&mut sum.0[..LANES]);
                    (sum.half(simd, 1) + density[1]).store_slice(&mut sum.0[LANES..]);
                }
            }
            start = end;
        }
    }

    let masses = [mixture[0] * lengths.half(simd, 0), mixture[1] * lengths.half(simd, 1)];
    let (total, mut expected) = ((masses[0] + masses[1]).reduce_sum(), zero);
    for half in 0..2 {
        let mut utility = -ln(simd, mixture[half] / total);
        if tracks_factors {
            let (inverse, mut hits, mut sizes) = ((zero + 1.0) / mixture[half], zero, zero + 1e-3);
            let mut calls = zero;
            for sum in by_factor.iter() {
                let chance = sum.half(simd, half) * inverse;
                // A soft threshold, since the particles only estimate each chance.
                let called = ((chance - criterion.threshold) * 5.0 + 0.5).clamp(0.0, 1.0);
                calls += called;
                hits += called * chance;
                sizes += called + chance;
            }
            utility += hits / sizes * (2.0 * criterion.decision_weight);
            if forecast.expects_nothing {
                // Calling nothing where nothing is active is a perfect score. Without that, the last runs chase noise.
                utility += nothing_active[half] * inverse * (-calls + 1.0).max(0.0) * criterion.decision_weight;
            }
        }
        expected += masses[half] * utility;
    }
    let own_entropy = own_entropy.reduce_sum();
    expected.reduce_sum() / total - own_entropy + criterion.effects_weight * (own_entropy - shrink.ln())
}

/// The natural logarithm of positive numbers, to about 1e-5.
#[inline(always)]
fn ln<S: Simd>(simd: S, x: f32x16<S>) -> f32x16<S> {
    let bits: i32x16<S> = x.bitcast();
    let exponent = (bits - i32x16::splat(simd, std::f32::consts::FRAC_1_SQRT_2.to_bits() as i32)) >> 23;
    let mantissa: f32x16<S> = (bits - (exponent << 23)).bitcast();
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let square = ratio * ratio;
    exponent.to_float::<f32x16<S>>() * std::f32::consts::LN_2 + ratio * (square * (square * 0.41 + 2.0 / 3.0) + 2.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fast_logarithm_is_accurate() {
        for x in (-3000..3000).map(|step| (step as f32 / 71.0).exp()) {
            let fast = dispatch!(Level::new(), simd => ln(simd, f32x16::splat(simd, x)).to_array()[0]);
            assert!((fast - x.ln()).abs() < 2e-5, "at {x}");
        }
    }
}
