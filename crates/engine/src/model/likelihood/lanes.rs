//! LDLᵀ factorisations of eight models at once, one in each lane of a vector.
//!
//! Σ is bordered by the nuisance columns F and the responses y, with zeros in the corner. Eliminating
//! through that border leaves the pivots of -FᵀΣ⁻¹F and, last, minus the misfit with F projected off.

use ahash::AHashMap;
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x8};

use crate::model::vectors::LANES;
use crate::model::{Covariance, Evidence, MAX_FACTORS, Model, ModelSpace, Similarity, bit, members};

/// A product of this many pivots cannot overflow.
const PIVOTS_IN_A_PRODUCT: usize = 24;
/// Nor can one of this many scaled kernels.
const FACTORS_IN_A_PRODUCT: usize = 16;
/// The entries that fit in registers together.
const STRETCH: usize = 3 * LANES;

/// One entry of eight matrices.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Entry([f64; LANES]);

/// Triangles are packed by rows.
pub struct Factorisation<'a> {
    space: &'a ModelSpace,
    evidence: &'a Evidence,
    /// Each factor's kernel among the runs, straight, curved and uneven, once it has been needed.
    kernels: Vec<f64>,
    kernel_starts: Vec<[Option<usize>; 3]>,
    /// The same for a factor and the index of a similarity.
    similarity_starts: AHashMap<(usize, u8), usize>,
    /// What all models share of Σ.
    shared: Vec<f64>,
    /// Z·Zᵀ of each of the scope's shifts.
    shifts: Vec<Vec<f64>>,
    /// The model being loaded: its kernels' starts with their weights, those of its pairs' parents, and its Σ.
    active: Vec<(usize, f64)>,
    pairs: Vec<[usize; 2]>,
    entries: Vec<f64>,
    /// The bordered matrices, and then L with D on its diagonal.
    matrix: Vec<Entry>,
    inverse_pivots: Vec<Entry>,
    row: Vec<Entry>,
    /// Whether the lane's variances are small enough to compute with.
    is_sound: [bool; LANES],
    log_agreements: [f64; LANES],
}

fn triangle(rows: usize) -> usize {
    rows * (rows + 1) / 2
}

/// A symmetric matrix over the runs, packed and padded.
fn packed(runs: usize, entry: impl Fn(usize, usize) -> f64) -> Vec<f64> {
    let mut entries: Vec<f64> =
        (0..runs).flat_map(|s| (0..=s).map(move |t| (s, t))).map(|(s, t)| entry(s, t)).collect();
    entries.resize(entries.len().next_multiple_of(STRETCH), 0.0);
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
        Self {
            space,
            evidence,
            kernels: Vec::new(),
            kernel_starts: vec![[None; 3]; space.factors()],
            similarity_starts: AHashMap::new(),
            active: Vec::new(),
            pairs: Vec::new(),
            entries: vec![0.0; shared.len()],
            shared,
            shifts: evidence.scope().shifts.iter().map(|shift| packed(runs, |s, t| shift.between(s, t))).collect(),
            matrix: vec![Entry([0.0; LANES]); triangle(size)],
            inverse_pivots: vec![Entry([0.0; LANES]); size],
            row: vec![Entry([0.0; LANES]); size],
            is_sound: [true; LANES],
            log_agreements: [0.0; LANES],
        }
    }

    /// Roughly the work for eight models with this many terms in all, in twelfths of a nanosecond as measured.
    pub fn cost(rows: usize, terms: f64) -> f64 {
        let size = rows as f64;
        7000.0 + size * size * (1.4 * size + 30.0 + 0.9 * terms)
    }

    /// Takes up to eight models from the iterator, which must hold one, and says how many.
    pub fn factorise<'m>(&mut self, models: impl Iterator<Item = &'m Model>) -> usize {
        let runs = self.evidence.runs();
        let mut start = triangle(runs);
        for (index, column) in self.evidence.nuisance().chain([self.evidence.responses()]).enumerate() {
            let (values, corner) = self.matrix[start..][..=runs + index].split_at_mut(runs);
            values.iter_mut().zip(column).for_each(|(entry, &value)| *entry = Entry([value; LANES]));
            corner.fill(Entry([0.0; LANES]));
            start += runs + index + 1;
        }
        let mut count = 0;
        for model in models.take(LANES) {
            self.load(count, model);
            count += 1;
        }
        // What earlier models left in a spare lane could decay into slow subnormal numbers.
        for lane in count..LANES {
            self.matrix.iter_mut().for_each(|entry| entry.0[lane] = entry.0[0]);
        }
        dispatch!(Level::new(), simd => eliminate(simd, &mut self.matrix, &mut self.inverse_pivots, &mut self.row));
        count
    }

    pub fn log_likelihood(&self, lane: usize) -> f64 {
        let pivots = &self.inverse_pivots[..self.size() - 1];
        let log_product = |pivots: &[Entry]| pivots.iter().map(|pivot| pivot.0[lane]).product::<f64>().abs().ln();
        let log_determinant: f64 = -pivots.chunks(PIVOTS_IN_A_PRODUCT).map(log_product).sum::<f64>();
        let value = -0.5 * log_determinant + self.evidence.noise.log_marginal(self.misfit(lane));
        if self.is_sound[lane] && value.is_finite() { value + self.log_agreements[lane] } else { f64::NEG_INFINITY }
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

    /// Where the factor's kernel starts among `kernels`. `form` is 0 if straight, 1 if curved and 2 if uneven.
    #[inline]
    fn kernel_start(&mut self, factor: usize, form: usize) -> usize {
        *self.kernel_starts[factor][form].get_or_insert_with(|| {
            let (kind, levels) = (self.space.kind(factor), self.evidence.column(factor));
            let start = self.kernels.len();
            let bends = [form > 0, form > 1].map(f64::from);
            self.kernels.extend(packed(self.evidence.runs(), |s, t| kind.bent_kernel(levels[s], levels[t], bends)));
            start
        })
    }

    fn similarity_start(&mut self, factor: usize, index: u8, similarity: &Similarity) -> usize {
        *self.similarity_starts.entry((factor, index)).or_insert_with(|| {
            let (levels, start) = (self.evidence.column(factor), self.kernels.len());
            self.kernels.extend(packed(self.evidence.runs(), |s, t| similarity.kernel(levels[s], levels[t])));
            start
        })
    }

    /// Writes the model's Σ and responses into a lane.
    fn load(&mut self, lane: usize, model: &Model) {
        let covariance = Covariance::new(self.space, self.evidence, model);
        let (slab, ratio) = (covariance.slab(), covariance.ratio());
        self.active.clear();
        for factor in members(model.active) {
            let form = usize::from(model.curved & bit(factor) != 0) + usize::from(model.uneven & bit(factor) != 0);
            let start = match model.similarity(factor).zip(covariance.similarity(factor)) {
                Some((index, similarity)) => self.similarity_start(factor, index, similarity),
                None => self.kernel_start(factor, form),
            };
            self.active.push((start, covariance.weight(factor)));
        }
        self.pairs.clear();
        for pair in &model.pairs {
            let starts = [pair.factors().0, pair.factors().1].map(|factor| self.kernel_start(factor, 0));
            self.pairs.push(starts);
        }
        let Self { kernels, active, pairs, entries, shared, .. } = self;
        dispatch!(Level::new(), simd => {
            if ratio > 0.0 {
                multiply_kernels(simd, kernels, active, [slab, ratio], shared, entries);
            } else {
                add_kernels(kernels, active, slab, shared, entries);
            }
            if !pairs.is_empty() {
                add_pairs(simd, kernels, pairs, slab, entries);
            }
        });
        let runs = self.evidence.runs();
        for (pattern, values) in covariance.patterns() {
            for (run, value) in values.iter().enumerate().filter(|(_, value)| **value != 0.0) {
                let row = self.entries[triangle(run)..].iter_mut().zip(&values[..=run]);
                row.for_each(|(entry, other)| *entry += pattern.variance * value * other);
            }
        }
        self.is_sound[lane] = covariance.is_sound((1..=runs).map(|rows| self.entries[triangle(rows) - 1]));
        self.log_agreements[lane] = covariance.log_agreement();
        for (index, _, variance) in covariance.shifts() {
            self.entries.iter_mut().zip(&self.shifts[index]).for_each(|(entry, shared)| *entry += variance * shared);
        }
        for &(run, variance) in &covariance.added.own {
            self.entries[triangle(run + 1) - 1] += variance;
        }

        let lane = lane % LANES;
        self.matrix.iter_mut().zip(&self.entries[..triangle(runs)]).for_each(|(entry, value)| entry.0[lane] = *value);
        let last_row = triangle(self.size() - 1);
        if covariance.warp().is_some() {
            let responses = self.matrix[last_row..][..runs].iter_mut().zip(self.evidence.responses_of(model));
            responses.for_each(|(entry, value)| entry.0[lane] = *value);
        }
        for &(run, value) in &model.imputed {
            self.matrix[last_row + usize::from(run)].0[lane] = self.evidence.standardised(value.0);
        }
    }
}

/// Writes shared + slab·Σ w·c.
#[inline(always)]
fn add_kernels(kernels: &[f64], active: &[(usize, f64)], slab: f64, shared: &[f64], out: &mut [f64]) {
    out.copy_from_slice(shared);
    for &(start, weight) in active {
        out.iter_mut().zip(&kernels[start..]).for_each(|(entry, kernel)| *entry += slab * weight * kernel);
    }
}

/// Writes shared + slab·[Π(1 + r·w·c) - 1] / r. Each factor is taken as r·w·(c + 1/(r·w)), which needs one
/// multiplication where the plain form needs two, and a stretch of entries stays in registers throughout.
#[inline(always)]
fn multiply_kernels<S: Simd>(
    simd: S,
    kernels: &[f64],
    active: &mut [(usize, f64)],
    [slab, ratio]: [f64; 2],
    shared: &[f64],
    out: &mut [f64],
) {
    let mut scales = [1.0; MAX_FACTORS / FACTORS_IN_A_PRODUCT];
    for (index, (_, weight)) in active.iter_mut().enumerate() {
        scales[index / FACTORS_IN_A_PRODUCT] *= ratio * *weight;
        *weight = 1.0 / (ratio * *weight);
    }
    let size = slab / ratio;
    for (index, (out, shared)) in out.chunks_exact_mut(STRETCH).zip(shared.chunks_exact(STRETCH)).enumerate() {
        let mut products = [f64x8::splat(simd, size); STRETCH / LANES];
        for (factors, &scale) in active.chunks(FACTORS_IN_A_PRODUCT).zip(&scales) {
            for &(start, offset) in factors {
                let kernel = &kernels[start + index * STRETCH..][..STRETCH];
                for (part, product) in products.iter_mut().enumerate() {
                    *product *= f64x8::from_slice(simd, &kernel[part * LANES..][..LANES]) + offset;
                }
            }
            for product in &mut products {
                *product *= scale;
            }
        }
        for (part, product) in products.into_iter().enumerate() {
            let shared = f64x8::from_slice(simd, &shared[part * LANES..][..LANES]);
            (product - size + shared).store_slice(&mut out[part * LANES..][..LANES]);
        }
    }
}

/// Adds slab·c·c' for each pair, while a stretch of entries stays in registers.
#[inline(always)]
fn add_pairs<S: Simd>(simd: S, kernels: &[f64], pairs: &[[usize; 2]], slab: f64, out: &mut [f64]) {
    let load = |values: &[f64], part: usize| f64x8::from_slice(simd, &values[part * LANES..][..LANES]);
    for (index, out) in out.chunks_exact_mut(STRETCH).enumerate() {
        let mut sums = [f64x8::splat(simd, 0.0); STRETCH / LANES];
        for (part, sum) in sums.iter_mut().enumerate() {
            *sum = load(out, part);
        }
        for &[first, second] in pairs {
            let first = &kernels[first + index * STRETCH..][..STRETCH];
            let second = &kernels[second + index * STRETCH..][..STRETCH];
            for (part, sum) in sums.iter_mut().enumerate() {
                *sum += load(first, part) * slab * load(second, part);
            }
        }
        for (part, sum) in sums.into_iter().enumerate() {
            sum.store_slice(&mut out[part * LANES..][..LANES]);
        }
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
