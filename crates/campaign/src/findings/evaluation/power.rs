//! The power of the classical F test for one factor.

use faer::Col;
use statrs::distribution::{Discrete, Poisson};
use statrs::function::beta::{beta_reg, inv_beta_reg};

use crate::findings::columns::Span;

/// The chance that the test finds an effect where there is none.
pub const SIGNIFICANCE: f64 = 0.05;
/// Beyond this the power is 1 to many digits, even with one degree of freedom for the error.
const LARGEST_NONCENTRALITY: f64 = 1e4;

/// The tail of the noncentral F distribution, which is a Poisson mixture of central ones.
pub fn of_f_test(noncentrality: f64, freedom: usize, error_freedom: usize) -> f64 {
    let (a, b, mean) =
        (freedom as f64 / 2.0, error_freedom as f64 / 2.0, noncentrality.min(LARGEST_NONCENTRALITY) / 2.0);
    let Ok(counts) = Poisson::new(mean) else { return SIGNIFICANCE };
    let critical = inv_beta_reg(a, b, 1.0 - SIGNIFICANCE);
    let reach = 10.0 * mean.sqrt() + 20.0;
    let likely = (mean - reach).max(0.0) as u64..=(mean + reach) as u64;
    1.0 - likely.map(|count| counts.pmf(count) * beta_reg(a + count as f64, b, critical)).sum::<f64>().min(1.0)
}

/// The chance that a factor with these `columns` is significant beside the terms in `others`, if its ends, or the two
/// labels that are hardest to tell apart, differ by `effect`. None if the runs allow no such test.
pub fn beside(others: &Span, columns: &[Col<f64>], effect: f64) -> Option<f64> {
    let all = others.clone().with(columns);
    let freedom = all.directions.len() - others.directions.len();
    if freedom == 0 || all.error_freedom() == 0 {
        return None;
    }
    // Each column sets one label against the last, so the difference of two sets those two against each other.
    let left: Vec<Col<f64>> = columns.iter().map(|column| others.unexplained(column)).collect();
    let pairs = (0..left.len()).flat_map(|first| (0..first).map(move |second| (first, second)));
    let lengths = pairs.map(|(first, second)| (&left[first] - &left[second]).squared_norm_l2());
    let least = lengths.chain(left.iter().map(|column| column.squared_norm_l2())).fold(f64::INFINITY, f64::min);
    Some(of_f_test(least * (effect / 2.0).powi(2), freedom, all.error_freedom()))
}
