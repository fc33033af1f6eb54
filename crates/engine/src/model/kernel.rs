//! How alike two levels of one factor are. Every covariance in dabs is built from these kernels.

use super::FactorKind;

/// The shape of curvature: zero at both ends, so that runs there say nothing about it.
#[inline(always)]
pub fn bend(level: f64) -> f64 {
    level * level - 1.0
}

/// The shapes that an uneven bend adds to the parabola: one leans to a side, and one flattens or sharpens the top.
/// Beyond the ends they grow no faster than the parabola.
#[inline(always)]
pub fn uneven_shapes(level: f64) -> [f64; 2] {
    let inside = level.clamp(-1.0, 1.0);
    [3.0_f64.sqrt() * inside * bend(level), 0.4_f64.sqrt() * (5.0 * inside * inside - 1.0) * bend(level)]
}

/// What a parabola adds to a number's kernel, and what an uneven bend adds to that.
#[inline(always)]
pub fn bend_kernels(a: f64, b: f64) -> [f64; 2] {
    let ([lean, top], [other_lean, other_top]) = (uneven_shapes(a), uneven_shapes(b));
    [bend(a) * bend(b), lean * other_lean + top * other_top]
}

impl FactorKind {
    /// The kernel between two different labels, where there are more than two. Otherwise the kernel
    /// is the product of the levels.
    #[inline(always)]
    pub fn between_labels(&self) -> Option<f64> {
        match *self {
            Self::Labels(count @ 3..) => Some(-1.0 / (count - 1) as f64),
            _ => None,
        }
    }

    /// The factor's kernel without curvature.
    #[inline(always)]
    pub fn kernel(&self, a: f64, b: f64) -> f64 {
        match self.between_labels() {
            Some(_) if a == b => 1.0,
            Some(different) => different,
            None => a * b,
        }
    }

    /// The kernel of a factor that has these shares of the two bends.
    #[inline(always)]
    pub fn bent_kernel(&self, a: f64, b: f64, shares: [f64; 2]) -> f64 {
        let [parabola, uneven] = bend_kernels(a, b);
        self.kernel(a, b) + shares[0] * parabola + shares[1] * uneven
    }
}
