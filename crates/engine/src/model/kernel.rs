//! How alike two levels of one factor are. Every covariance in dabs is built from these kernels.

use super::FactorKind;

/// Levels further apart than this, in coded units, share nothing of a rough bend. It must not pass 2, so that the
/// two ends share nothing either.
const ROUGH_REACH: f64 = 1.1;

/// The shape of curvature: zero at both ends, so that runs there say nothing about it.
#[inline(always)]
pub fn bend(level: f64) -> f64 {
    level * level - 1.0
}

/// Wendland's kernel. It is as rough as a Matérn 3/2 kernel of length 0.4, and needs no exponential.
#[inline(always)]
fn wendland(distance: f64) -> f64 {
    let nearness = (1.0 - distance.abs() * (1.0 / ROUGH_REACH)).max(0.0);
    nearness * nearness * nearness * (4.0 - 3.0 * nearness)
}

/// A bend of any shape, such as a cliff or two hills, on condition that it is zero at both ends. Unlike a polynomial,
/// it stays in doubt between the levels that were run.
#[inline(always)]
pub fn rough_kernel(a: f64, b: f64) -> f64 {
    wendland(a - b) - wendland(a - 1.0) * wendland(b - 1.0) - wendland(a + 1.0) * wendland(b + 1.0)
}

/// What a parabola adds to a number's kernel, and what an uneven bend adds to that.
#[inline(always)]
pub fn bend_kernels(a: f64, b: f64) -> [f64; 2] {
    [bend(a) * bend(b), rough_kernel(a, b)]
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
