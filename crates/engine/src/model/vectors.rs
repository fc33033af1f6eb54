//! Vector arithmetic of the likelihood, with instructions chosen at run time.
//!
//! Vectors are padded with zeros to whole lanes. Sums keep one order and multiplications are never
//! fused, so every processor gets the same bits.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x8};
use fearless_simd_macros::simd;

pub const LANES: usize = 8;

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    dispatch!(Level::new(), simd => dot_long(simd, a, b))
}

/// A symmetric matrix: `dense` (the identity if empty) less Σ weight·v·vᵀ over `vectors`.
#[derive(Clone, Copy)]
pub struct Precision<'a> {
    pub dense: &'a [f64],
    pub vectors: &'a [f64],
    pub weights: &'a [f64],
}

/// Writes M·x to `out`, where x is the product of two columns, and returns (xᵀMx, yᵀMx).
#[inline]
pub fn solve(matrix: &Precision, columns: [&[f64]; 2], y: &[f64], out: &mut [f64], scratch: &mut [f64]) -> (f64, f64) {
    dispatch!(Level::new(), simd => match y.len() / LANES {
        1 => solve_short::<_, 1>(simd, matrix, columns, y, out),
        2 => solve_short::<_, 2>(simd, matrix, columns, y, out),
        3 => solve_short::<_, 3>(simd, matrix, columns, y, out),
        4 => solve_short::<_, 4>(simd, matrix, columns, y, out),
        _ => solve_long(simd, matrix, columns, y, out, scratch),
    })
}

/// Subtracts Σ weight·v·vᵀ from a dense matrix.
pub fn fold(dense: &mut [f64], vectors: &[f64], weights: &[f64], width: usize) {
    dispatch!(Level::new(), simd => match width / LANES {
        1 => fold_short::<_, 1>(simd, dense, vectors, weights),
        2 => fold_short::<_, 2>(simd, dense, vectors, weights),
        3 => fold_short::<_, 3>(simd, dense, vectors, weights),
        4 => fold_short::<_, 4>(simd, dense, vectors, weights),
        _ => {
            for (row_index, row) in dense.chunks_exact_mut(width).enumerate() {
                for (vector, weight) in vectors.chunks_exact(width).zip(weights) {
                    add_scaled(simd, row, -weight * vector[row_index], vector);
                }
            }
        }
    })
}

/// A vector of `N` lanes that stays in registers.
#[derive(Clone, Copy)]
struct Short<S: Simd, const N: usize>([f64x8<S>; N]);

impl<S: Simd, const N: usize> Short<S, N> {
    #[inline(always)]
    fn zero(simd: S) -> Self {
        Self([f64x8::splat(simd, 0.0); N])
    }

    #[inline(always)]
    fn load(simd: S, values: &[f64]) -> Self {
        let mut vector = Self::zero(simd);
        for (lane, values) in vector.0.iter_mut().zip(values[..N * LANES].chunks_exact(LANES)) {
            *lane = f64x8::from_slice(simd, values);
        }
        vector
    }

    #[inline(always)]
    fn store(self, values: &mut [f64]) {
        for (lane, values) in self.0.iter().zip(values[..N * LANES].chunks_exact_mut(LANES)) {
            lane.store_slice(values);
        }
    }

    #[inline(always)]
    fn times(mut self, other: Self) -> Self {
        for k in 0..N {
            self.0[k] *= other.0[k];
        }
        self
    }

    #[inline(always)]
    fn plus(mut self, weight: f64, other: Self) -> Self {
        for k in 0..N {
            self.0[k] += other.0[k] * weight;
        }
        self
    }

    #[inline(always)]
    fn dot(self, other: Self) -> f64 {
        let mut sum = self.0[0] * other.0[0];
        for k in 1..N {
            sum += self.0[k] * other.0[k];
        }
        sum.reduce_sum()
    }
}

#[inline(always)]
fn solve_short<S: Simd, const N: usize>(
    simd: S,
    matrix: &Precision,
    [a, b]: [&[f64]; 2],
    y: &[f64],
    out: &mut [f64],
) -> (f64, f64) {
    let x = Short::<S, N>::load(simd, a).times(Short::load(simd, b));
    let mut solved = x;
    if !matrix.dense.is_empty() {
        solved = Short::zero(simd);
        for ((row, a), b) in matrix.dense.chunks_exact(N * LANES).zip(a).zip(b) {
            solved = solved.plus(a * b, Short::load(simd, row));
        }
    }
    for (vector, weight) in matrix.vectors.chunks_exact(N * LANES).zip(matrix.weights) {
        let vector = Short::load(simd, vector);
        solved = solved.plus(-weight * vector.dot(x), vector);
    }
    solved.store(out);
    (solved.dot(x), solved.dot(Short::load(simd, y)))
}

#[inline(always)]
fn fold_short<S: Simd, const N: usize>(simd: S, dense: &mut [f64], vectors: &[f64], weights: &[f64]) {
    for (entries, weight) in vectors.chunks_exact(N * LANES).zip(weights) {
        let vector = Short::<S, N>::load(simd, entries);
        for (row, entry) in dense.chunks_exact_mut(N * LANES).zip(entries) {
            Short::load(simd, row).plus(-weight * entry, vector).store(row);
        }
    }
}

#[simd]
fn solve_long<S: Simd>(
    simd: S,
    matrix: &Precision,
    [a, b]: [&[f64]; 2],
    y: &[f64],
    out: &mut [f64],
    x: &mut [f64],
) -> (f64, f64) {
    for ((x, a), b) in x.iter_mut().zip(a).zip(b) {
        *x = a * b;
    }
    if matrix.dense.is_empty() {
        out.copy_from_slice(x);
    } else {
        out.fill(0.0);
        for (row, entry) in matrix.dense.chunks_exact(x.len()).zip(out.iter_mut()) {
            *entry = dot_long(simd, row, x);
        }
    }
    for (vector, weight) in matrix.vectors.chunks_exact(x.len()).zip(matrix.weights) {
        add_scaled(simd, out, -weight * dot_long(simd, vector, x), vector);
    }
    (dot_long(simd, out, x), dot_long(simd, out, y))
}

#[inline(always)]
fn dot_long<S: Simd>(simd: S, a: &[f64], b: &[f64]) -> f64 {
    let mut sum = f64x8::splat(simd, 0.0);
    for (a, b) in a.chunks_exact(LANES).zip(b.chunks_exact(LANES)) {
        sum += f64x8::from_slice(simd, a) * f64x8::from_slice(simd, b);
    }
    sum.reduce_sum()
}

#[inline(always)]
fn add_scaled<S: Simd>(simd: S, target: &mut [f64], weight: f64, source: &[f64]) {
    for (target, source) in target.chunks_exact_mut(LANES).zip(source.chunks_exact(LANES)) {
        (f64x8::from_slice(simd, target) + f64x8::from_slice(simd, source) * weight).store_slice(target);
    }
}
