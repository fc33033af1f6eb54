//! A model's covariance, in noise variances:
//!
//! Σ = I + τ²·[Π over the active factors of (1 + r·w·c) - 1] / r + pairs that stand out + what the other parts add,
//!
//! where c is a factor's kernel. The product grows by K ← K + w·c·(1 + r·K), which also holds at r = 0.

use faer::Mat;
use fearless_simd::{Level, dispatch};

use super::parts::{Contributions, PARTS, bends, minor, relation};
use super::{
    Cause, Context, Evidence, FactorKind, FactorSet, Model, ModelSpace, Pattern, Point, Prior, Shift, Similarity, Term,
    Warp, all_factors, members,
};

/// With a variance above this, rounding swamps the noise. It takes dozens of strongly interacting factors.
const LARGEST_VARIANCE: f64 = 1e11;

#[derive(Clone)]
pub struct Covariance<'a> {
    pub(super) cx: Context<'a>,
    pub(super) evidence: &'a Evidence,
    pub(super) model: &'a Model,
    pub(super) added: Contributions,
    /// Each pattern's values at the runs.
    pattern_columns: Vec<Vec<f64>>,
}

impl<'a> Covariance<'a> {
    pub fn new(space: &'a ModelSpace, evidence: &'a Evidence, model: &'a Model) -> Self {
        let cx = evidence.context(space);
        let mut added = Contributions::default();
        PARTS.iter().for_each(|part| part.contribute(cx, model, &mut added));
        let at_runs = |pattern: &Pattern| {
            pattern.at_runs(evidence.runs(), |factor| evidence.column(factor), &evidence.earlier_effects)
        };
        Self { cx, evidence, model, pattern_columns: added.patterns.iter().map(at_runs).collect(), added }
    }

    pub fn prior(&self) -> &'a Prior {
        self.cx.prior()
    }

    /// The factors that the response depends on.
    pub fn involved(&self) -> FactorSet {
        let has_inactive_effects = self.prior().inactive_scale > 0.0;
        if has_inactive_effects { all_factors(self.cx.space.factors()) } else { self.model.involved() }
    }

    pub fn slab(&self) -> f64 {
        self.cx.space.slab(self.model.scale) * relation::own_share(self.model)
    }

    pub fn ratio(&self) -> f64 {
        self.model.interaction_ratio(self.cx.space)
    }

    /// w, by which the factor's kernel is multiplied.
    #[inline]
    pub fn weight(&self, factor: usize) -> f64 {
        minor::weight(self.prior(), self.model, factor)
    }

    /// How much of the parabola's kernel the factor has, and of the uneven one.
    pub fn bends(&self, factor: usize) -> [f64; 2] {
        bends::shares(self.cx, self.model, factor)
    }

    /// The kernel that takes the place of the factor's own, if its labels act alike by their descriptors.
    #[inline]
    pub fn similarity(&self, factor: usize) -> Option<&'a Similarity> {
        let index = self.model.similarity(factor)?;
        Some(self.cx.space.descriptors(factor)?.similarity(index))
    }

    /// What the patterns' usual signs add to the log likelihood.
    pub fn log_agreement(&self) -> f64 {
        let signed = self.patterns().filter(|(pattern, _)| pattern.has_usual_sign());
        signed.map(|(_, values)| relation::log_agreement(values, &self.evidence.responses()[..values.len()])).sum()
    }

    /// The scale on which it holds, unless that is the response's own.
    pub fn warp(&self) -> Option<&'a Warp> {
        self.evidence.warp(self.model)
    }

    /// Each pattern with its values at the runs.
    pub fn patterns(&self) -> impl Iterator<Item = (&Pattern, &[f64])> {
        self.added.patterns.iter().zip(self.pattern_columns.iter().map(Vec::as_slice))
    }

    /// The shifts that the model has: each one's index in the scope, the shift, and its variance.
    pub fn shifts(&self) -> impl Iterator<Item = (usize, &'a Shift, f64)> + use<'a> {
        let all = self.cx.scope.shifts.iter().zip(self.added.shifts).enumerate();
        all.map(|(index, (shift, variance))| (index, shift, variance)).filter(|&(_, _, variance)| variance > 0.0)
    }

    /// 0 if the model has no such shift.
    pub fn variance_of(&self, cause: Cause) -> f64 {
        self.cx.scope.place_of(cause).map_or(0.0, |index| self.added.shifts[index])
    }

    /// Whether these variances, which the factors explain, leave the noise its digits.
    pub fn is_sound(&self, mut variances: impl Iterator<Item = f64>) -> bool {
        let largest = LARGEST_VARIANCE * (1.0 - self.variance_of(Cause::Setup));
        variances.all(|variance| variance < largest)
    }

    /// The prior variance of a term's coefficient.
    pub fn term_variance(&self, term: Term) -> f64 {
        let inactive = self.prior().inactive_scale.powi(2);
        let (a, b) = term.factors();
        if term.is_main() {
            return inactive + self.slab() * self.weight(a);
        }
        let share = f64::from(self.model.contains(term)) + self.ratio() * self.weight(a) * self.weight(b);
        f64::from(self.cx.space.has_pairs()) * inactive + self.slab() * share
    }

    /// Each result's variance that it shares with no other.
    pub fn own_variances(&self) -> Vec<f64> {
        let mut variances: Vec<f64> = self.evidence.rows().iter().map(|row| 1.0 / row.weight).collect();
        self.added.own.iter().for_each(|&(run, variance)| variances[run] += variance);
        variances
    }

    /// The lower triangle of Σ.
    pub fn of_results(&self) -> Mat<f64> {
        let runs = self.evidence.runs();
        let mut matrix = self.of_signal(runs, |factor| self.evidence.column(factor));
        for (run, variance) in self.own_variances().into_iter().enumerate() {
            matrix[(run, run)] += variance;
        }
        for (_, shift, variance) in self.shifts() {
            for run in shift.members() {
                let later = matrix.col_as_slice_mut(run).iter_mut().enumerate().skip(run);
                later.for_each(|(other, entry)| *entry += variance * shift.between(run, other));
            }
        }
        matrix
    }

    /// The lower triangle of what the factors explain, among `count` points given by each factor's levels.
    pub fn of_signal<'c>(&self, count: usize, column: impl Fn(usize) -> &'c [f64]) -> Mat<f64> {
        let mut matrix = Mat::zeros(count, count);
        let patterns: Vec<Vec<f64>> =
            self.added.patterns.iter().map(|pattern| pattern.column(count, &column)).collect();
        for point in 0..count {
            let out = &mut matrix.col_as_slice_mut(point)[point..];
            let patterns = patterns.iter().map(|values| &values[point..]);
            self.signal(|factor| column(factor)[point], |factor| &column(factor)[point..], patterns, out);
        }
        matrix
    }

    /// What the factors explain, between a point and each run.
    pub fn with_runs(&self, point: &Point, out: &mut [f64]) {
        self.with_runs_at(|factor| point.level(factor), out);
    }

    /// The covariances with the runs of a point given by each factor's level.
    pub fn with_runs_at(&self, level: impl Fn(usize) -> f64, out: &mut [f64]) {
        let (evidence, patterns) = (self.evidence, self.pattern_columns.iter().map(Vec::as_slice));
        self.signal(level, |factor| evidence.column(factor), patterns, &mut out[..evidence.runs()]);
    }

    /// What the factors explain, between two points.
    pub fn between(&self, a: &Point, b: &Point) -> f64 {
        let levels: Vec<f64> = (0..self.cx.space.factors()).map(|factor| b.level(factor)).collect();
        let patterns: Vec<f64> =
            self.added.patterns.iter().map(|pattern| pattern.at(|factor| levels[factor])).collect();
        let mut covariance = [0.0];
        self.signal(|factor| a.level(factor), |factor| &levels[factor..], patterns.chunks(1), &mut covariance);
        covariance[0]
    }

    /// Between one point and several, at which the patterns have the given values.
    fn signal<'c, 'p>(
        &self,
        level: impl Fn(usize) -> f64,
        column: impl Fn(usize) -> &'c [f64],
        patterns: impl Iterator<Item = &'p [f64]>,
        out: &mut [f64],
    ) {
        let (space, slab, ratio) = (self.cx.space, self.slab(), self.ratio());
        out.fill(0.0);
        for factor in members(self.model.active) {
            let (kind, level, bends) = (space.kind(factor), level(factor), self.bends(factor));
            let growth = [self.weight(factor), ratio];
            if let Some(similarity) = self.similarity(factor) {
                let entries = out.iter_mut().zip(column(factor));
                entries.for_each(|(entry, &other)| grow(entry, similarity.kernel(level, other), growth));
            } else {
                dispatch!(Level::new(), _simd => multiply_in(out, column(factor), kind, level, bends, growth));
            }
        }
        for pair in &self.model.pairs {
            let (a, b) = pair.factors();
            let parents = [a, b].map(|factor| (space.kind(factor), level(factor), column(factor)));
            dispatch!(Level::new(), _simd => add_pair(out, parents));
        }
        out.iter_mut().for_each(|entry| *entry *= slab);
        if self.prior().inactive_scale > 0.0 {
            let kernel = |factor: usize, index: usize| space.kind(factor).kernel(level(factor), column(factor)[index]);
            for (index, entry) in out.iter_mut().enumerate() {
                *entry += space.inactive_covariance(|factor| kernel(factor, index));
            }
        }
        for (pattern, values) in self.added.patterns.iter().zip(patterns) {
            let size = pattern.variance * pattern.at(&level);
            out.iter_mut().zip(values).for_each(|(entry, value)| *entry += size * value);
        }
    }
}

/// Each parent is given by its kind, its level at the one point, and its levels at the others.
#[inline(always)]
fn add_pair(out: &mut [f64], [(kind_a, a, column_a), (kind_b, b, column_b)]: [(&FactorKind, f64, &[f64]); 2]) {
    let entries = out.iter_mut().zip(column_a.iter().zip(column_b));
    if kind_a.between_labels().is_none() && kind_b.between_labels().is_none() {
        entries.for_each(|(entry, (other_a, other_b))| *entry += (a * other_a) * (b * other_b));
    } else {
        entries
            .for_each(|(entry, (&other_a, &other_b))| *entry += kind_a.kernel(a, other_a) * kind_b.kernel(b, other_b));
    }
}

#[inline(always)]
fn grow(entry: &mut f64, kernel: f64, [weight, ratio]: [f64; 2]) {
    *entry += weight * kernel * (1.0 + ratio * *entry);
}

#[inline(always)]
fn multiply_in(out: &mut [f64], column: &[f64], kind: &FactorKind, level: f64, bends: [f64; 2], growth: [f64; 2]) {
    let entries = out.iter_mut().zip(column);
    // Every bend is zero at the ends, where most runs lie.
    if bends == [0.0; 2] || level.abs() == 1.0 {
        entries.for_each(|(entry, &other)| grow(entry, kind.kernel(level, other), growth));
    } else {
        entries.for_each(|(entry, &other)| grow(entry, kind.bent_kernel(level, other, bends), growth));
    }
}
