//! A box of settings.

/// A range without any width counts as this share of the whole, so that such boxes still compare.
pub const HAIR: f64 = 0.005;

/// For each factor, in rising codes: the two ends of a number's range, or the labels.
#[derive(Clone, Debug, PartialEq)]
pub struct Ranges(pub Vec<Vec<f64>>);

impl Ranges {
    pub fn ends(&self, factor: usize) -> [f64; 2] {
        let side = &self.0[factor];
        [side[0], side[side.len() - 1]]
    }
}
