//! One explanation of the data.

use super::{FactorKind, FactorSet, ModelSpace, Point, Real, Term, members};

/// Four kinds of block, plots, and set-ups.
pub const MOST_GROUPINGS: usize = 6;

/// What is active, how large it is, and what went wrong in the lab. Coefficients and noise are integrated out.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Model {
    pub active: FactorSet,
    /// The pairs that stand out. Sorted, like the other lists, so that equal models compare equal.
    pub pairs: Vec<Term>,
    /// An index into the prior's effect scales.
    pub scale: usize,
    /// An index into its interaction ratios.
    pub ratio: usize,
    /// The active factors whose effects are small.
    pub minor: FactorSet,
    /// The active numbers that bend.
    pub curved: FactorSet,
    pub drifts: bool,
    /// The faulty runs, by their place in the evidence.
    pub faults: Vec<u16>,
    /// A value for each censored run, in the response's unit.
    pub imputed: Vec<(u16, Real)>,
    /// The curved numbers whose bend is no parabola.
    pub uneven: FactorSet,
    /// Whether all active numbers share a bend.
    pub peaks: bool,
    pub sweet_spot: Option<Box<SweetSpot>>,
    /// For each way of grouping the runs, an index into its spreads.
    pub spreads: [u8; MOST_GROUPINGS],
    /// 0 for the response's own scale, and otherwise one more than an index into the scope's other scales.
    pub warp: usize,
    /// Whether the lab is a plain one. `ratio` and `minor` then count for nothing, and no pair stands out.
    pub is_plain: bool,
    /// The active factors whose labels act alike by their descriptors, each with the index of its similarity.
    pub similarities: Vec<(u8, u8)>,
    /// The precedents that the lab is related to, as bits.
    pub related: u8,
    /// An index into the shares of their variance that a related lab's own terms keep.
    pub own_share: u8,
}

/// One combination of levels that has a result of its own.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SweetSpot {
    /// With fewer than two it changes nothing.
    pub factors: FactorSet,
    /// Their levels; all other factors are low.
    pub at: Point,
    /// An index into the sizes.
    pub size: usize,
}

impl Model {
    /// The main effects, and the pairs that stand out.
    pub fn terms(&self) -> impl Iterator<Item = Term> + Clone + '_ {
        members(self.active).map(Term::main).chain(self.pairs.iter().copied())
    }

    pub fn term_count(&self) -> usize {
        self.active.count_ones() as usize + self.pairs.len()
    }

    pub fn contains(&self, term: Term) -> bool {
        if term.is_main() { self.active & term.set() != 0 } else { self.pairs.binary_search(&term).is_ok() }
    }

    /// r, the variance of each order of interaction as a share of the order below.
    pub fn interaction_ratio(&self, space: &ModelSpace) -> f64 {
        if self.is_plain { 0.0 } else { space.prior().interaction_ratios[self.ratio] }
    }

    /// The prior of its active factors and pairs, which depends on its kind of lab.
    pub fn own_space<'a>(&self, space: &'a ModelSpace) -> &'a ModelSpace {
        space.plain_lab().filter(|_| self.is_plain).unwrap_or(space)
    }

    /// The index of the factor's similarity, if it has one.
    #[inline]
    pub fn similarity(&self, factor: usize) -> Option<u8> {
        self.similarities.iter().find(|(own, _)| usize::from(*own) == factor).map(|(_, index)| *index)
    }

    /// The factors that the response depends on.
    pub fn involved(&self) -> FactorSet {
        self.pairs.iter().fold(self.active, |set, pair| set | pair.set())
    }

    /// The numbers that bend, alone or in a peak.
    pub fn bent(&self, space: &ModelSpace) -> FactorSet {
        self.curved | if self.peaks { self.active & space.factors_where(FactorKind::is_number) } else { 0 }
    }

    /// The same model for the runs in another order: `places` holds each run's new place.
    pub fn reordered(&self, places: &[usize]) -> Self {
        let place = |run: u16| places[usize::from(run)] as u16;
        let mut model = self.clone();
        model.faults.iter_mut().for_each(|run| *run = place(*run));
        model.faults.sort_unstable();
        model.imputed.iter_mut().for_each(|(run, _)| *run = place(*run));
        model.imputed.sort_unstable();
        model
    }
}
