//! LDLᵀ factorisations of eight models at once, one in each lane of a vector.
//!
//! Σ is bordered by the nuisance columns F and the responses y, with zeros in the corner. Eliminating
//! through that border leaves the pivots of -FᵀΣ⁻¹F and, last, minus the misfit with F projected off.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x8};

use super::LARGEST_VARIANCE;
use crate::model::vectors::LANES;
use crate::model::{Covariance, Evidence, Model, ModelSpace, bend, bit, members};

/// A product of this many pivots cannot overflow.
const PIVOTS_IN_A_PRODUCT: usize = 24;

/// One entry of eight matrices.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Entry([f64; LANES]);

/// Triangles are packed by rows.
pub struct Factorisation<'a> {
    space: &'a ModelSpace,
    evidence: &'a Evidence,
    /// Each factor's kernel among the runs, straight and curved, once it has been needed.
    kernels: Vec<[Vec<f64>; 2]>,
    /// What all models share of Σ.
    shared: Vec<f64>,
    /// t·tᵀ, if there can be drift.
    drift: Vec<f64>,
    product: Vec<f64>,
    responses: Vec<f64>,
    /// The bordered matrices, and then L with D on its diagonal.
    matrix: Vec<Entry>,
    inverse_pivots: Vec<Entry>,
    row: Vec<Entry>,
    /// Whether the lane's variances are within [`LARGEST_VARIANCE`].
    is_sound: [bool; LANES],
}

fn triangle(rows: usize) -> usize {
    rows * (rows + 1) / 2
}

/// A symmetric matrix over the runs, packed and padded.
fn packed(runs: usize, entry: impl Fn(usize, usize) -> f64) -> Vec<f64> {
    let mut entries: Vec<f64> =
        (0..runs).flat_map(|s| (0..=s).map(move |t| (s, t))).map(|(s, t)| entry(s, t)).collect();
    entries.resize(entries.len().next_multiple_of(LANES), 0.0);
    entries
}

impl<'a> Factorisation<'a> {
    pub const LANES: usize = LANES;

    pub fn new(space: &'a ModelSpace, evidence: &'a Evidence) -> Self {
        let runs = evidence.runs();
        let size = runs + evidence.nuisance().len() + 1;
        let shared = packed(runs, |s, t| {
            let kernel = |factor| space.kind(factor).kernel(evidence.column(factor)[s], evidence.column(factor)[t]);
            let inactive = if space.prior().inactive_scale > 0.0 { space.inactive_covariance(kernel) } else { 0.0 };
            f64::from(s == t) / evidence.rows()[s].weight + inactive
        });
        let times = &evidence.scope().times;
        Self {
            space,
            evidence,
            kernels: vec![Default::default(); space.factors()],
            product: vec![0.0; shared.len()],
            shared,
            drift: packed(times.len(), |s, t| times[s] * times[t]),
            responses: Vec::new(),
            matrix: vec![Entry([0.0; LANES]); triangle(size)],
            inverse_pivots: vec![Entry([0.0; LANES]); size],
            row: vec![Entry([0.0; LANES]); size],
            is_sound: [true; LANES],
        }
    }

    /// Roughly the work for eight models with this many terms in all, in twelfths of a nanosecond as measured.
    pub fn cost(rows: usize, terms: f64) -> f64 {
        let size = rows as f64;
        7000.0 + size * size * (1.4 * size + 30.0 + 0.9 * terms)
    }

    /// Takes up to eight models from the iterator, which must hold one, and says how many.
    pub fn factorise<'m>(&mut self, models: impl Iterator<Item = &'m Model>) -> usize {
        let mut count = 0;
        for model in models.take(LANES) {
            self.load(count, model);
            count += 1;
        }
        if count < LANES {
            // What earlier models left in a spare lane could decay into slow subnormal numbers.
            for entry in &mut self.matrix {
                let first = entry.0[0];
                entry.0[count..].fill(first);
            }
        }
        let runs = self.evidence.runs();
        let mut start = triangle(runs);
        for (index, column) in self.evidence.nuisance().enumerate() {
            let values = column[..runs].iter().copied().chain(std::iter::repeat_n(0.0, index + 1));
            self.matrix[start..].iter_mut().zip(values).for_each(|(entry, value)| *entry = Entry([value; LANES]));
            start += runs + index + 1;
        }
        self.matrix[start + runs..].fill(Entry([0.0; LANES]));
        dispatch!(Level::new(), simd => eliminate(simd, &mut self.matrix, &mut self.inverse_pivots, &mut self.row));
        count
    }

    pub fn log_likelihood(&self, lane: usize) -> f64 {
        let pivots = &self.inverse_pivots[..self.size() - 1];
        let log_product = |pivots: &[Entry]| pivots.iter().map(|pivot| pivot.0[lane]).product::<f64>().abs().ln();
        let log_determinant: f64 = -pivots.chunks(PIVOTS_IN_A_PRODUCT).map(log_product).sum::<f64>();
        let value = -0.5 * log_determinant + self.evidence.noise.log_marginal(self.misfit(lane));
        if self.is_sound[lane] && value.is_finite() { value } else { f64::NEG_INFINITY }
    }

    /// The squared scale of the noise's Student-t; `share` is that of [`Fit::noise_scale_at`](crate::model::Fit).
    pub fn noise_variance(&self, lane: usize, share: f64) -> f64 {
        self.evidence.noise.posterior_scale(self.misfit(lane), share) / self.evidence.noise.shape
    }

    /// The rows: runs, nuisance columns, and the responses.
    pub fn size(&self) -> usize {
        self.row.len()
    }

    /// One model's L, packed by rows, with the inverse of D on its diagonal.
    pub fn entries(&self, lane: usize) -> impl Iterator<Item = f64> {
        self.inverse_pivots.iter().enumerate().flat_map(move |(row, pivot)| {
            self.matrix[triangle(row)..][..row].iter().chain([pivot]).map(move |entry| entry.0[lane])
        })
    }

    fn misfit(&self, lane: usize) -> f64 {
        (-self.matrix[self.matrix.len() - 1].0[lane]).max(0.0)
    }

    fn prepare_kernel(&mut self, factor: usize, curved: bool) {
        let kernel = &mut self.kernels[factor][usize::from(curved)];
        if kernel.is_empty() {
            let (kind, levels) = (self.space.kind(factor), self.evidence.column(factor));
            *kernel = packed(self.evidence.runs(), |s, t| {
                kind.kernel(levels[s], levels[t]) + f64::from(curved) * bend(levels[s]) * bend(levels[t])
            });
        }
    }

    /// Writes the model's Σ and responses into a lane.
    fn load(&mut self, lane: usize, model: &Model) {
        let covariance = Covariance::new(self.space, self.evidence, model);
        let is_curved = |factor: usize| model.curved & bit(factor) != 0;
        members(model.active).for_each(|factor| self.prepare_kernel(factor, is_curved(factor)));
        for pair in &model.pairs {
            members(pair.set()).for_each(|factor| self.prepare_kernel(factor, false));
        }
        let Self { kernels, product, shared, drift, .. } = self;
        let (slab, ratio) = (covariance.slab(), covariance.ratio());
        dispatch!(Level::new(), simd => {
            product.fill(0.0);
            for factor in members(model.active) {
                let weight = covariance.weight(factor);
                let kernel = &kernels[factor][usize::from(is_curved(factor))];
                update(simd, product, kernel, #[inline(always)] |entry, kernel| entry + kernel * (entry * (weight * ratio) + weight));
            }
            for pair in &model.pairs {
                let (a, b) = pair.factors();
                let parents = kernels[a][0].iter().zip(&kernels[b][0]);
                product.iter_mut().zip(parents).for_each(|(entry, (a, b))| *entry += a * b);
            }
            update(simd, product, shared, #[inline(always)] |entry, shared| entry * slab + shared);
            if model.drifts {
                let variance = covariance.drift_variance();
                update(simd, product, drift, #[inline(always)] |entry, times| entry + times * variance);
            }
        });
        let runs = self.evidence.runs();
        self.is_sound[lane] = (1..=runs).all(|rows| product[triangle(rows) - 1] < LARGEST_VARIANCE);
        for &run in &model.faults {
            product[triangle(usize::from(run) + 1) - 1] += covariance.fault_variance();
        }
        let lane = lane % LANES;
        self.matrix.iter_mut().zip(&product[..triangle(runs)]).for_each(|(entry, value)| entry.0[lane] = *value);
        self.evidence.complete(model, &mut self.responses);
        let last_row = triangle(self.size() - 1);
        let responses = &self.responses[..runs];
        self.matrix[last_row..].iter_mut().zip(responses).for_each(|(entry, value)| entry.0[lane] = *value);
    }
}

#[inline(always)]
fn update<S: Simd>(simd: S, target: &mut [f64], source: &[f64], change: impl Fn(f64x8<S>, f64x8<S>) -> f64x8<S>) {
    for (target, source) in target.chunks_exact_mut(LANES).zip(source.chunks_exact(LANES)) {
        change(f64x8::from_slice(simd, target), f64x8::from_slice(simd, source)).store_slice(target);
    }
}

/// Row by row: `row` holds the current row of L·D.
#[inline(always)]
fn eliminate<S: Simd>(simd: S, matrix: &mut [Entry], inverse_pivots: &mut [Entry], row: &mut [Entry]) {
    let load = |entry: &Entry| f64x8::from_slice(simd, &entry.0);
    for index in 0..row.len() {
        let (mut above, current) = {
            let (above, rest) = matrix.split_at_mut(triangle(index));
            (&*above, &mut rest[..=index])
        };
        let mut pivot = load(&current[index]);
        for column in 0..index {
            let (earlier, rest) = above.split_at(column + 1);
            above = rest;
            let mut sum = load(&current[column]);
            for (own, other) in row[..column].iter().zip(earlier) {
                sum -= load(own) * load(other);
            }
            sum.store_slice(&mut row[column].0);
            let scaled = sum * load(&inverse_pivots[column]);
            scaled.store_slice(&mut current[column].0);
            pivot -= sum * scaled;
        }
        pivot.store_slice(&mut current[index].0);
        (f64x8::splat(simd, 1.0) / pivot).store_slice(&mut inverse_pivots[index].0);
    }
}
