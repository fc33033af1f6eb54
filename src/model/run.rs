//! Runs, terms and models as bit masks over the factors.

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

/// One setting of every factor: the set of those at their high level.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Run(pub FactorSet);

impl Run {
    pub fn from_highs(highs: impl IntoIterator<Item = bool>) -> Self {
        Self(highs.into_iter().enumerate().filter(|(_, high)| *high).fold(0, |set, (k, _)| set | bit(k)))
    }

    pub fn is_high(self, factor: usize) -> bool {
        self.0 & bit(factor) != 0
    }

    /// The factor's level, coded -1 or +1.
    pub fn level(self, factor: usize) -> f64 {
        if self.is_high(factor) { 1.0 } else { -1.0 }
    }

    pub fn flipped(self, factors: FactorSet) -> Self {
        Self(self.0 ^ factors)
    }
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

    pub fn factors(self) -> (usize, usize) {
        (self.0.into(), self.1.into())
    }

    pub fn is_main(self) -> bool {
        self.0 == self.1
    }

    pub fn set(self) -> FactorSet {
        bit(self.0.into()) | bit(self.1.into())
    }

    /// The term's column at a run: -1 or +1.
    pub fn value(self, run: Run) -> f64 {
        if (self.set() & !run.0).count_ones().is_multiple_of(2) { 1.0 } else { -1.0 }
    }
}

/// Which terms are active, and how large active effects are.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Model {
    pub active: FactorSet,
    /// Sorted, so that equal models compare equal.
    pub pairs: Vec<Term>,
    /// An index into the prior's effect scales.
    pub scale: usize,
}

impl Model {
    pub fn terms(&self) -> impl Iterator<Item = Term> + Clone + '_ {
        members(self.active).map(Term::main).chain(self.pairs.iter().copied())
    }

    pub fn term_count(&self) -> usize {
        self.active.count_ones() as usize + self.pairs.len()
    }

    pub fn contains(&self, term: Term) -> bool {
        if term.is_main() { self.active & term.set() != 0 } else { self.pairs.binary_search(&term).is_ok() }
    }
}
