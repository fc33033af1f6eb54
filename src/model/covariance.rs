//! A model's covariance, in noise variances:
//!
//! Σ = I + τ²·[Π over the active factors of (1 + r·w·c) - 1] / r + pairs that stand out + faults + drift,
//!
//! where c is a factor's kernel. The product grows by K ← K + w·c·(1 + r·K), which also holds at r = 0.

use faer::Mat;
use fearless_simd::{Level, dispatch};

use super::{Evidence, FactorKind, FactorSet, Model, ModelSpace, Point, Term, bend, bit, members};

#[derive(Clone, Copy)]
pub struct Covariance<'a> {
    space: &'a ModelSpace,
    evidence: &'a Evidence,
    model: &'a Model,
    /// The factors that count; the others are averaged out.
    within: FactorSet,
}

impl<'a> Covariance<'a> {
    pub fn new(space: &'a ModelSpace, evidence: &'a Evidence, model: &'a Model) -> Self {
        Self { space, evidence, model, within: FactorSet::MAX }
    }

    /// The part that these factors explain by themselves.
    pub fn within(self, factors: FactorSet) -> Self {
        Self { within: factors, ..self }
    }

    pub fn depends_on(&self, factors: FactorSet) -> bool {
        self.model.involved() & factors != 0 || self.space.prior().inactive_scale > 0.0
    }

    pub fn slab(&self) -> f64 {
        self.space.slab(self.model.scale)
    }

    pub fn ratio(&self) -> f64 {
        self.space.prior().interaction_ratios[self.model.ratio]
    }

    /// w: 1 for an active factor, less for a minor one, and 0 for an inactive one.
    #[inline]
    pub fn weight(&self, factor: usize) -> f64 {
        if self.model.minor & bit(factor) != 0 {
            self.space.prior().minor.scale.powi(2)
        } else {
            f64::from(self.model.active & bit(factor) != 0)
        }
    }

    /// 1 if the factor is curved, else 0. Where no run can tell, it is the prior's probability.
    pub fn curvature(&self, factor: usize) -> f64 {
        if self.evidence.scope().bendable & bit(factor) != 0 {
            f64::from(self.model.curved & bit(factor) != 0)
        } else if self.space.kind(factor).is_number() {
            self.space.prior().curvature_probability
        } else {
            0.0
        }
    }

    pub fn fault_variance(&self) -> f64 {
        let prior = self.space.prior();
        prior.faults.scale.powi(2) * (1.0 + prior.effect_scales[self.model.scale].powi(2))
    }

    /// The variance of the drift's slope; 0 without drift.
    pub fn drift_variance(&self) -> f64 {
        let prior = self.space.prior();
        f64::from(self.model.drifts) * (prior.drift.scale * prior.effect_scales[self.model.scale]).powi(2)
    }

    /// The prior variance of a term's coefficient.
    pub fn term_variance(&self, term: Term) -> f64 {
        let inactive = self.space.prior().inactive_scale.powi(2);
        let (a, b) = term.factors();
        if term.is_main() {
            return inactive + self.slab() * self.weight(a);
        }
        let share = f64::from(self.model.contains(term)) + self.ratio() * self.weight(a) * self.weight(b);
        f64::from(self.space.has_pairs()) * inactive + self.slab() * share
    }

    /// Each result's variance that it shares with no other.
    pub fn own_variances(&self) -> Vec<f64> {
        let mut variances: Vec<f64> = self.evidence.rows().iter().map(|row| 1.0 / row.weight).collect();
        self.model.faults.iter().for_each(|&run| variances[usize::from(run)] += self.fault_variance());
        variances
    }

    /// The lower triangle of Σ.
    pub fn of_results(&self) -> Mat<f64> {
        let runs = self.evidence.runs();
        let mut matrix = self.of_signal(runs, |factor| self.evidence.column(factor));
        for (run, variance) in self.own_variances().into_iter().enumerate() {
            matrix[(run, run)] += variance;
        }
        if self.model.drifts {
            let (times, variance) = (&self.evidence.scope().times, self.drift_variance());
            for (run, time) in times.iter().enumerate() {
                let later = matrix.col_as_slice_mut(run)[run..].iter_mut().zip(&times[run..]);
                later.for_each(|(entry, other)| *entry += variance * time * other);
            }
        }
        matrix
    }

    /// The lower triangle of what the factors explain, among `count` points given by each factor's levels.
    pub fn of_signal<'c>(&self, count: usize, column: impl Fn(usize) -> &'c [f64]) -> Mat<f64> {
        let mut matrix = Mat::zeros(count, count);
        for point in 0..count {
            let out = &mut matrix.col_as_slice_mut(point)[point..];
            self.signal(|factor| column(factor)[point], |factor| &column(factor)[point..], out);
        }
        matrix
    }

    /// What the factors explain, between a point and each run.
    pub fn with_runs(&self, point: &Point, out: &mut [f64]) {
        let runs = self.evidence.runs();
        self.signal(|factor| point.level(factor), |factor| self.evidence.column(factor), &mut out[..runs]);
    }

    /// What the factors explain, between two points.
    pub fn between(&self, a: &Point, b: &Point) -> f64 {
        let levels: Vec<f64> = (0..self.space.factors()).map(|factor| b.level(factor)).collect();
        let mut covariance = [0.0];
        self.signal(|factor| a.level(factor), |factor| &levels[factor..], &mut covariance);
        covariance[0]
    }

    fn signal<'c>(&self, level: impl Fn(usize) -> f64, column: impl Fn(usize) -> &'c [f64], out: &mut [f64]) {
        let (slab, ratio) = (self.slab(), self.ratio());
        out.fill(0.0);
        for factor in members(self.model.active & self.within) {
            let (kind, level) = (self.space.kind(factor), level(factor));
            let bent = self.curvature(factor) * bend(level);
            let weight = self.weight(factor);
            dispatch!(Level::new(), _simd => multiply_in(out, column(factor), kind, [level, bent], [weight, ratio]));
        }
        let kernel = |factor: usize, index: usize| {
            f64::from(self.within & bit(factor) != 0)
                * self.space.kind(factor).kernel(level(factor), column(factor)[index])
        };
        for pair in &self.model.pairs {
            let (a, b) = pair.factors();
            out.iter_mut().enumerate().for_each(|(index, entry)| *entry += kernel(a, index) * kernel(b, index));
        }
        out.iter_mut().for_each(|entry| *entry *= slab);
        if self.space.prior().inactive_scale > 0.0 {
            for (index, entry) in out.iter_mut().enumerate() {
                *entry += self.space.inactive_covariance(|factor| kernel(factor, index));
            }
        }
    }
}

#[inline(always)]
fn multiply_in(out: &mut [f64], column: &[f64], kind: &FactorKind, [level, bent]: [f64; 2], [weight, ratio]: [f64; 2]) {
    let entries = out.iter_mut().zip(column);
    let grow = |entry: &mut f64, kernel: f64| *entry += weight * kernel * (1.0 + ratio * *entry);
    match kind.between_labels() {
        Some(different) => {
            entries.for_each(|(entry, &other)| grow(entry, if other == level { 1.0 } else { different }))
        }
        None if bent == 0.0 => entries.for_each(|(entry, &other)| grow(entry, level * other)),
        None => entries.for_each(|(entry, &other)| grow(entry, level * other + bent * bend(other))),
    }
}
