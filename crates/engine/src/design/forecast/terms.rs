//! Predictions of models that are lists of terms, at corners.
//!
//! With δ the run's terms less their means over the data, a model of slab variance d predicts
//! mean d·(Xδ)ᵀΣ⁻¹y and variance, in noise variances, 1 + 1/n + d·|δ|² - d²·(Xδ)ᵀΣ⁻¹(Xδ).
//! Each piece is a signed sum of one stored row a term.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x8};

use super::Moments;
use crate::model::{Corner, Evidence, FactorSet, Fit, MAX_FACTORS, Model, ModelSpace, dot};

const LANES: usize = 8;

pub struct TermLists {
    factors: usize,
    models: Vec<TermPredictor>,
    entries: Vec<Entry>,
    /// For each entry the term's column, then Σ⁻¹ times it.
    rows: Vec<f32>,
    width: usize,
}

struct TermPredictor {
    /// One entry a term, then a constant one.
    entries: Range<usize>,
    involved: FactorSet,
    slab: f32,
    noise_variance: f32,
}

struct Entry {
    /// Indices into the run's levels; `MAX_FACTORS` stands for the constant 1.
    parents: [u8; 2],
    mean: f32,
    variance: f32,
}

impl TermLists {
    pub fn new(space: &ModelSpace, evidence: &Evidence, models: &[(&Model, f64)]) -> Self {
        let width = evidence.width();
        let entry_count: usize = models.iter().map(|(model, _)| model.term_count() + 1).sum();
        let mut forecast = Self {
            factors: space.factors(),
            models: Vec::with_capacity(models.len()),
            entries: Vec::with_capacity(entry_count),
            rows: Vec::with_capacity(entry_count * 2 * width),
            width,
        };
        let share = if space.prior().intercept { 1.0 / evidence.runs().max(1) as f64 } else { 0.0 };
        let (mut fit, mut row, mut offset) = (Fit::new(evidence), vec![0.0; 2 * width], vec![0.0; 2 * width]);
        for (model, _) in models {
            let (slab, start) = (space.slab(model.scale), forecast.entries.len());
            let (mut mean, mut variance, mut involved) = (0.0, 1.0 + share, 0);
            fit.load(model.terms(), slab);
            offset.fill(0.0);
            for term in model.terms() {
                let parents = evidence.parents(term);
                let (column, solved) = row.split_at_mut(width);
                column.iter_mut().zip(parents[0].iter().zip(parents[1])).for_each(|(x, (a, b))| *x = a * b);
                let (coefficient, average) = (slab * fit.solve(parents, solved).1, share * dot(parents[0], parents[1]));
                offset.iter_mut().zip(&row).for_each(|(offset, x)| *offset -= average * x);
                mean -= average * coefficient;
                variance += slab * (1.0 + average * average);
                involved |= term.set();
                let (a, b) = term.factors();
                forecast.push([a, if a == b { MAX_FACTORS } else { b }], coefficient, -2.0 * slab * average, &row);
            }
            forecast.push([MAX_FACTORS; 2], mean, variance, &offset);
            let (entries, noise_variance) = (start..forecast.entries.len(), fit.noise_variance() as f32);
            forecast.models.push(TermPredictor { entries, involved, slab: slab as f32, noise_variance });
        }
        forecast
    }

    fn push(&mut self, parents: [usize; 2], mean: f64, variance: f64, row: &[f64]) {
        self.entries.push(Entry { parents: parents.map(|k| k as u8), mean: mean as f32, variance: variance as f32 });
        self.rows.extend(row.iter().map(|&x| x as f32));
    }

    /// Roughly the nanoseconds for one prediction, as measured.
    pub fn cost(&self) -> usize {
        self.rows.len() / 40
    }

    pub fn noise_variance(&self, model: usize) -> f32 {
        self.models[model].noise_variance
    }

    /// Leaves the moments of a model as they are if none of its factors has changed.
    pub fn predict(&self, run: Corner, changed: Option<FactorSet>, moments: &mut Moments) {
        let mut levels = [1.0; 256];
        (0..self.factors).for_each(|factor| levels[factor] = run.level(factor) as f32);
        dispatch!(Level::new(), simd => {
            let zero = f32x8::splat(simd, 0.0);
            // A known length lets the sum stay in registers.
            match self.width / LANES {
                1 => predict(simd, self, &levels, changed, moments, &mut [zero; 2]),
                2 => predict(simd, self, &levels, changed, moments, &mut [zero; 4]),
                3 => predict(simd, self, &levels, changed, moments, &mut [zero; 6]),
                4 => predict(simd, self, &levels, changed, moments, &mut [zero; 8]),
                lanes => predict(simd, self, &levels, changed, moments, &mut vec![zero; 2 * lanes]),
            }
        });
    }
}

#[inline(always)]
fn predict<S: Simd>(
    simd: S,
    forecast: &TermLists,
    levels: &[f32; 256],
    changed: Option<FactorSet>,
    moments: &mut Moments,
    sum: &mut [f32x8<S>],
) {
    let (stride, zero) = (sum.len() * LANES, f32x8::splat(simd, 0.0));
    for ((model, centre), spread) in forecast.models.iter().zip(&mut moments.means).zip(&mut moments.variances) {
        if changed.is_some_and(|changed| model.involved & changed == 0) {
            continue;
        }
        let (mut mean, mut variance) = (0.0, 0.0);
        for lane in sum.iter_mut() {
            *lane = zero;
        }
        let rows = forecast.rows[model.entries.start * stride..].chunks_exact(stride);
        for (entry, row) in forecast.entries[model.entries.clone()].iter().zip(rows) {
            let sign = levels[usize::from(entry.parents[0])] * levels[usize::from(entry.parents[1])];
            mean += sign * entry.mean;
            variance += sign * entry.variance;
            for (lane, values) in sum.iter_mut().zip(row.chunks_exact(LANES)) {
                *lane += f32x8::from_slice(simd, values) * sign;
            }
        }
        let (columns, solved) = sum.split_at(sum.len() / 2);
        let mut explained = zero;
        for (&column, &solved) in columns.iter().zip(solved) {
            explained += column * solved;
        }
        *centre = mean;
        *spread = model.noise_variance * (variance - model.slab * model.slab * explained.reduce_sum()).max(1.0);
    }
}
