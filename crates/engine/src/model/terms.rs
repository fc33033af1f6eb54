//! Sets of factors as bit masks, and the terms of a model.

/// The most factors that a campaign can have: one bit each in a mask.
pub const MAX_FACTORS: usize = 128;

/// A set of factors, bit `k` for factor `k`.
pub type FactorSet = u128;

pub fn bit(factor: usize) -> FactorSet {
    1 << factor
}

pub fn all_factors(count: usize) -> FactorSet {
    if count >= MAX_FACTORS { FactorSet::MAX } else { bit(count) - 1 }
}

/// The factors of a set, in rising order.
pub fn members(mut set: FactorSet) -> impl Iterator<Item = usize> + Clone {
    std::iter::from_fn(move || {
        let factor = (set != 0).then(|| set.trailing_zeros() as usize)?;
        set &= set - 1;
        Some(factor)
    })
}

/// The set of these factors.
pub fn set_of(factors: impl IntoIterator<Item = usize>) -> FactorSet {
    factors.into_iter().fold(0, |set, factor| set | bit(factor))
}

/// A main effect (both factors equal) or a two-factor interaction (the lower factor first).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Term(u8, u8);

impl Term {
    pub fn main(factor: usize) -> Self {
        Self(factor as u8, factor as u8)
    }

    pub fn pair(a: usize, b: usize) -> Self {
        Self(a.min(b) as u8, a.max(b) as u8)
    }

    /// Every interaction among `factors` factors, in sorted order.
    pub fn pairs(factors: usize) -> impl Iterator<Item = Self> + Clone {
        (0..factors).flat_map(move |a| (a + 1..factors).map(move |b| Self::pair(a, b)))
    }

    /// Every interaction within a set of factors, in sorted order.
    pub fn pairs_within(set: FactorSet) -> impl Iterator<Item = Self> + Clone {
        members(set).flat_map(move |a| members(set & !all_factors(a + 1)).map(move |b| Self::pair(a, b)))
    }

    pub fn factors(self) -> (usize, usize) {
        (self.0.into(), self.1.into())
    }

    pub fn is_main(self) -> bool {
        self.0 == self.1
    }

    pub fn set(self) -> FactorSet {
        bit(self.0.into()) | bit(self.1.into())
    }
}
