//! Quantities that are linear in the lab's response surface: coefficients, levels' effects, curvature, drift and
//! groups' offsets. Those of factors are averaged over the listed levels of all other factors.

use super::Posterior;
use crate::model::{Cause, Covariance, Evidence, ModelSpace, Real, Term, Weighting, dot, members};

const PULL_WORK: f64 = 1.0e9;

#[derive(Clone)]
pub enum Contrast {
    /// Among the levels of one factor, or of both of a pair.
    OfFactors(Vec<Weighting>),
    /// Among a shift's amounts: its covariance with each run, and last with itself, at variance 1.
    OfShift(Cause, Vec<f64>),
}

/// A level of a factor against the average of its listed ones.
fn against_average(space: &ModelSpace, evidence: &Evidence, factor: usize, level: f64) -> Weighting {
    Weighting::with_average(space, evidence, factor, vec![(level, 1.0)], -1.0)
}

/// The levels that some run has had, rising.
fn tried(evidence: &Evidence, factor: usize) -> Vec<f64> {
    let mut levels = evidence.column(factor)[..evidence.runs()].to_vec();
    levels.sort_by(f64::total_cmp);
    levels.dedup();
    levels
}

/// A number's middle against the average of its ends.
pub(super) fn middle_against_ends(space: &ModelSpace, evidence: &Evidence, factor: usize) -> Weighting {
    Weighting::new(space, evidence, factor, vec![(-1.0, -0.5), (0.0, 1.0), (1.0, -0.5)])
}

impl Contrast {
    pub fn of_level(space: &ModelSpace, evidence: &Evidence, factor: usize, level: f64) -> Self {
        Self::OfFactors(vec![against_average(space, evidence, factor, level)])
    }

    pub fn of_curvature(space: &ModelSpace, evidence: &Evidence, factor: usize) -> Self {
        Self::OfFactors(vec![middle_against_ends(space, evidence, factor)])
    }

    /// The change in the response from one level to another.
    pub fn of_change(space: &ModelSpace, evidence: &Evidence, factor: usize, [from, to]: [f64; 2]) -> Self {
        Self::OfFactors(vec![Weighting::new(space, evidence, factor, vec![(from, -1.0), (to, 1.0)])])
    }

    /// The same change while another factor is at one level.
    pub fn at_level(self, space: &ModelSpace, evidence: &Evidence, other: usize, level: f64) -> Self {
        let Self::OfFactors(mut sides) = self else { return self };
        sides.push(Weighting::new(space, evidence, other, vec![(level, 1.0)]));
        Self::OfFactors(sides)
    }

    /// The change from the first run to the last. None if there can be no drift.
    pub fn of_drift(evidence: &Evidence) -> Option<Self> {
        Some(Self::OfShift(Cause::Drift, evidence.scope().shift(Cause::Drift)?.covariances(&[2.0])))
    }

    /// Each label of a kind of block, with its offset against the average run's. None where blocks have a flat prior.
    pub fn of_blocks(evidence: &Evidence, kind: usize) -> Option<Vec<(u32, Self)>> {
        let shift = evidence.scope().shift(Cause::Block(kind))?;
        let of_group = |(group, &label): (usize, &u32)| {
            let weights = shift.usual.iter().enumerate().map(|(other, share)| f64::from(other == group) - share);
            (label, Self::OfShift(shift.cause, shift.covariances(&weights.collect::<Vec<_>>())))
        };
        Some(shift.labels.iter().enumerate().map(of_group).collect())
    }

    /// The term, if the contrast is zero exactly when the term's coefficient is.
    pub(super) fn spike_of(&self) -> Option<Term> {
        let Self::OfFactors(sides) = self else { return None };
        let has_line =
            sides.iter().all(|side| side.is_contrast() && side.straight().last().is_some_and(|&own| own > 1e-12));
        has_line.then(|| Term::pair(sides[0].factor, sides[sides.len() - 1].factor))
    }

    /// Under a model: writes its covariance with the runs, padded, and returns its variance.
    pub(super) fn under(&self, covariance: &Covariance, averages: &[Weighting], column: &mut Vec<f64>) -> f64 {
        match self {
            Self::OfFactors(sides) => covariance.of_weightings(sides, averages, column),
            Self::OfShift(cause, covariances) => {
                let variance = covariance.variance_of(*cause);
                let (own, with_runs) = covariances.split_last().expect("the last is its own");
                column.fill(0.0);
                column.iter_mut().zip(with_runs).for_each(|(entry, shared)| *entry = variance * shared);
                variance * own
            }
        }
    }
}

impl Posterior {
    /// How far the runs pull the product of these contrasts from zero.
    fn evidence_for(&self, sides: &[&Weighting]) -> f64 {
        let entry = |run: usize| sides.iter().map(|side| side.straight()[run]).product::<f64>();
        let mut column: Vec<f64> = (0..self.evidence.runs()).map(entry).collect();
        column.resize(self.evidence.width(), 0.0);
        dot(&column, &self.dual_weights)
    }

    /// The levels that a factor's effect compares: its ends, or the two of several labels that differ most.
    pub fn compared_levels(&self, factor: usize) -> [f64; 2] {
        self.compared.iter().find(|(own, _)| *own == factor).map_or([-1.0, 1.0], |(_, levels)| *levels)
    }

    /// A term's coefficient: half the change between the compared levels. In a pair, a factor of several
    /// labels stands for the label that departs most from their average.
    pub fn contrast(&self, space: &ModelSpace, term: Term) -> Contrast {
        let between = |factor: usize, [from, to]: [f64; 2]| {
            Weighting::new(space, &self.evidence, factor, vec![(from, -0.5), (to, 0.5)])
        };
        let (a, b) = term.factors();
        if term.is_main() {
            return Contrast::OfFactors(vec![between(a, self.compared_levels(a))]);
        }
        let sides = |factor: usize| -> Vec<Weighting> {
            let of_label = |level| against_average(space, &self.evidence, factor, level);
            match space.kind(factor).between_labels() {
                Some(_) if self.is_prior() => vec![of_label(1.0)],
                Some(_) => tried(&self.evidence, factor).into_iter().map(of_label).collect(),
                None => vec![between(factor, [-1.0, 1.0])],
            }
        };
        let (firsts, seconds) = (sides(a), sides(b));
        let products = firsts.iter().flat_map(|first| seconds.iter().map(move |second| [first, second]));
        let largest = products
            .max_by_key(|sides| Real(if self.dual_weights.is_empty() { 0.0 } else { self.evidence_for(sides).abs() }));
        Contrast::OfFactors(largest.expect("a factor has levels").map(Clone::clone).to_vec())
    }

    pub fn main_contrasts(&self, space: &ModelSpace) -> Vec<Contrast> {
        (0..space.factors()).map(|factor| self.contrast(space, Term::main(factor))).collect()
    }

    /// Finds which of the labels that were run differ most, alone and in pairs.
    pub(super) fn compare_labels(&mut self, space: &ModelSpace) {
        let evidence = &self.evidence;
        let of_factor = |factor: usize| -> Vec<(Weighting, f64)> {
            let labels = tried(evidence, factor).into_iter();
            labels.map(|level| (against_average(space, evidence, factor, level), 0.0)).collect()
        };
        let labelled = members(space.factors_where(|kind| kind.between_labels().is_some()));
        let mut effects: Vec<Vec<(Weighting, f64)>> = labelled.map(of_factor).collect();
        if effects.is_empty() {
            return;
        }
        let (mut dual_weights, mut column) = (vec![0.0; evidence.width()], Vec::new());
        self.for_each_fit(space, PULL_WORK, 64, |sample| {
            let (weight, residuals) = (sample.weight * sample.covariance.slab(), sample.fit.residuals());
            dual_weights.iter_mut().zip(&residuals).for_each(|(sum, residual)| *sum += weight * residual);
            for (label, effect) in effects.iter_mut().flatten() {
                if sample.covariance.of_weightings(std::slice::from_ref(label), sample.averages, &mut column) > 0.0 {
                    *effect += sample.weight * dot(&column, &residuals);
                }
            }
        });
        self.dual_weights = dual_weights;
        for mut labels in effects.into_iter().filter(|labels| labels.len() > 1) {
            // Where no model has the factor, the residuals still tell its labels apart.
            labels.sort_by_cached_key(|(label, effect)| (Real(*effect), Real(self.evidence_for(&[label]))));
            let [lowest, highest] = [0, labels.len() - 1].map(|place| &labels[place].0);
            self.compared.push((lowest.factor, [lowest.levels[0].0, highest.levels[0].0]));
        }
    }
}
