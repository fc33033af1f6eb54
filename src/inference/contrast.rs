//! Quantities that are linear in the lab's response surface: coefficients, levels' effects, curvature and drift.

use super::Posterior;
use crate::model::{Covariance, Evidence, ModelSpace, Real, Term, bend, dot};

const PULL_WORK: f64 = 1.0e9;

/// A column over the runs, and its kernel with itself.
#[derive(Clone)]
struct Part {
    column: Vec<f64>,
    own: f64,
}

#[derive(Clone)]
pub struct Contrast {
    /// None for the drift.
    term: Option<Term>,
    straight: Part,
    /// What a curved factor adds.
    bent: Option<Part>,
}

impl Contrast {
    /// A weighted sum of a factor's effects at some levels, as (level, weight). The weights of a number's
    /// levels must sum to zero.
    pub fn of_levels(space: &ModelSpace, evidence: &Evidence, factor: usize, levels: &[(f64, f64)]) -> Self {
        let kind = space.kind(factor);
        let against =
            |other: f64| levels.iter().map(|&(level, weight)| weight * kind.kernel(level, other)).sum::<f64>();
        let padded = |entry: &dyn Fn(f64) -> f64| -> Vec<f64> {
            evidence.column(factor).iter().zip(evidence.ones()).map(|(&level, one)| one * entry(level)).collect()
        };
        let own = levels.iter().map(|&(level, weight)| weight * against(level)).sum();
        let depth: f64 = levels.iter().map(|&(level, weight)| weight * bend(level)).sum();
        let bent = (kind.is_number() && depth != 0.0)
            .then(|| Part { column: padded(&|level| depth * bend(level)), own: depth * depth });
        Self { term: Some(Term::main(factor)), straight: Part { column: padded(&against), own }, bent }
    }

    /// One of a factor's listed levels against their average.
    pub fn of_level(space: &ModelSpace, evidence: &Evidence, factor: usize, level: f64) -> Self {
        let levels = space.kind(factor).levels();
        let weight = |other: f64| f64::from(other == level) - 1.0 / levels.len() as f64;
        Self::of_levels(
            space,
            evidence,
            factor,
            &levels.iter().map(|&other| (other, weight(other))).collect::<Vec<_>>(),
        )
    }

    /// A number's middle against the average of its ends.
    pub fn of_curvature(space: &ModelSpace, evidence: &Evidence, factor: usize) -> Self {
        Self::of_levels(space, evidence, factor, &[(-1.0, -0.5), (0.0, 1.0), (1.0, -0.5)])
    }

    /// The change from the first run to the last. The evidence must allow for drift.
    pub fn of_drift(evidence: &Evidence) -> Self {
        let mut column: Vec<f64> = evidence.scope().times.iter().map(|time| 2.0 * time).collect();
        column.resize(evidence.width(), 0.0);
        Self { term: None, straight: Part { column, own: 4.0 }, bent: None }
    }

    /// The term, if the contrast is zero exactly when the term's coefficient is.
    pub(super) fn spike_of(&self) -> Option<Term> {
        self.term.filter(|_| self.straight.own > 1e-12)
    }

    /// Its covariance with the runs for each unit of its variance, curvature included.
    pub(super) fn column(&self) -> Vec<f64> {
        let bent = |run: usize| self.bent.as_ref().map_or(0.0, |bent| bent.column[run]);
        let own = self.straight.own + self.bent.as_ref().map_or(0.0, |bent| bent.own);
        self.straight.column.iter().enumerate().map(|(run, straight)| (straight + bent(run)) / own).collect()
    }

    /// Under a model: writes its covariance with the runs, over the returned scale, and returns that scale
    /// and its variance over the scale. None if it is exactly zero.
    pub(super) fn under(&self, covariance: &Covariance, column: &mut Vec<f64>) -> Option<(f64, f64)> {
        let scale = self.term.map_or_else(|| covariance.drift_variance(), |term| covariance.term_variance(term));
        if scale == 0.0 {
            return None;
        }
        column.clone_from(&self.straight.column);
        let mut own = self.straight.own;
        if let (Some(bent), Some(term)) = (&self.bent, self.term) {
            let factor = term.factors().0;
            let share = covariance.slab() * covariance.weight(factor) * covariance.curvature(factor) / scale;
            column.iter_mut().zip(&bent.column).for_each(|(entry, bent)| *entry += share * bent);
            own += share * bent.own;
        }
        (own > 1e-12).then_some((scale, own))
    }
}

impl Posterior {
    /// The levels that a factor's effect compares: its ends, or the two of several labels that differ most.
    pub fn compared_levels(&self, space: &ModelSpace, factor: usize) -> [f64; 2] {
        if space.kind(factor).between_labels().is_none() || self.pull.is_empty() {
            return [-1.0, 1.0];
        }
        let mut levels = space.kind(factor).levels();
        let pull =
            |level: f64| dot(&Contrast::of_level(space, &self.evidence, factor, level).straight.column, &self.pull);
        levels.sort_by_cached_key(|&level| Real(pull(level)));
        [levels[0], levels[levels.len() - 1]]
    }

    /// A term's coefficient: half the change between the compared levels. In a pair, a factor of several
    /// labels stands for the label that departs most from their average.
    pub fn contrast(&self, space: &ModelSpace, term: Term) -> Contrast {
        let between = |factor: usize, [from, to]: [f64; 2]| {
            Contrast::of_levels(space, &self.evidence, factor, &[(from, -0.5), (to, 0.5)])
        };
        let (a, b) = term.factors();
        if term.is_main() {
            return between(a, self.compared_levels(space, a));
        }
        let sides = |factor: usize| -> Vec<Part> {
            let kind = space.kind(factor);
            let of_label = |level| Contrast::of_level(space, &self.evidence, factor, level).straight;
            match kind.between_labels() {
                Some(_) => kind.levels().into_iter().map(of_label).collect(),
                None => vec![between(factor, [-1.0, 1.0]).straight],
            }
        };
        let (firsts, seconds) = (sides(a), sides(b));
        let products = firsts.iter().flat_map(|first| {
            seconds.iter().map(|second| Part {
                column: first.column.iter().zip(&second.column).map(|(x, y)| x * y).collect(),
                own: first.own * second.own,
            })
        });
        let largest = products.max_by_key(|part| Real(dot(&part.column, &self.pull).abs()));
        Contrast { term: Some(term), straight: largest.expect("a factor has levels"), bent: None }
    }

    pub fn main_contrasts(&self, space: &ModelSpace) -> Vec<Contrast> {
        (0..space.factors()).map(|factor| self.contrast(space, Term::main(factor))).collect()
    }

    pub(super) fn find_pull(&mut self, space: &ModelSpace) {
        if space.factors_where(|kind| kind.between_labels().is_some()) == 0 {
            return;
        }
        let mut pull = vec![0.0; self.evidence.width()];
        self.for_each_fit(space, PULL_WORK, 64, |sample| {
            let weight = sample.weight * sample.covariance.slab();
            pull.iter_mut().zip(sample.fit.residuals()).for_each(|(pull, residual)| *pull += weight * residual);
        });
        self.pull = pull;
    }
}
