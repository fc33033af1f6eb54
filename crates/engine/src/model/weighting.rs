//! Weighted sums of the response over combinations of levels: effects, interactions and averages.
//!
//! Each factor has its own weights, and a combination's weight is their product. The covariance is a product over
//! the factors too, so such a sum needs one kernel a factor, however many combinations there are.

use super::{
    Covariance, Evidence, FactorSet, ModelSpace, Similarity, Term, all_factors, bend_kernels, members, set_of,
};

/// Sums of weights and kernels that are this small are rounding errors of zero.
const ZERO: f64 = 1e-12;

/// One factor's levels with their weights, which sum to 1 for an average and to 0 for a contrast.
#[derive(Clone)]
pub struct Weighting {
    pub factor: usize,
    pub levels: Vec<(f64, f64)>,
    /// What every one of more than two labels has on top. Kernels of labels sum to zero, so it adds nothing to those.
    pub of_every_label: f64,
    total: f64,
    /// The weighted kernel against each run, and last against itself: straight, of the parabola, and uneven.
    kernels: [Vec<f64>; 3],
    /// Whether all three are zero, as in an average over two ends or all labels.
    is_flat: bool,
}

impl Weighting {
    pub fn new(space: &ModelSpace, evidence: &Evidence, factor: usize, levels: Vec<(f64, f64)>) -> Self {
        Self::with_average(space, evidence, factor, levels, 0.0)
    }

    /// With a further weight on the average of the factor's listed levels.
    pub fn with_average(
        space: &ModelSpace,
        evidence: &Evidence,
        factor: usize,
        mut levels: Vec<(f64, f64)>,
        on_average: f64,
    ) -> Self {
        let kind = space.kind(factor);
        let total = on_average + levels.iter().map(|(_, weight)| weight).sum::<f64>();
        let mut of_every_label = on_average / kind.level_count() as f64;
        if kind.between_labels().is_none() && on_average != 0.0 {
            let weight = std::mem::take(&mut of_every_label);
            levels.extend(kind.levels().into_iter().map(|level| (level, weight)));
        }
        let sum = |of: &dyn Fn(f64) -> f64| {
            Some(levels.iter().map(|&(level, weight)| weight * of(level)).sum::<f64>())
                .filter(|sum| sum.abs() > ZERO)
                .unwrap_or(0.0)
        };
        let weighted = |kernel: &dyn Fn(f64, f64) -> f64| -> Vec<f64> {
            let against = |other: f64| sum(&|level| kernel(level, other));
            let runs = evidence.column(factor)[..evidence.runs()].iter();
            runs.map(|&level| against(level)).chain([sum(&against)]).collect()
        };
        let bent = |index: usize| weighted(&|a, b| if kind.is_number() { bend_kernels(a, b)[index] } else { 0.0 });
        let kernels = [weighted(&|a, b| kind.kernel(a, b)), bent(0), bent(1)];
        let is_flat = kernels.iter().flatten().all(|&kernel| kernel == 0.0);
        Self { factor, levels, of_every_label, total, kernels, is_flat }
    }

    /// Each factor's average over its listed levels.
    pub fn averages(space: &ModelSpace, evidence: &Evidence) -> Vec<Self> {
        (0..space.factors()).map(|factor| Self::with_average(space, evidence, factor, Vec::new(), 1.0)).collect()
    }

    pub fn is_contrast(&self) -> bool {
        self.total.abs() < 0.5
    }

    /// Its straight kernel against each run, and last against itself.
    pub fn straight(&self) -> &[f64] {
        &self.kernels[0]
    }

    /// The kernel of a factor with these shares of the bends.
    #[inline]
    pub fn kernel(&self, [parabola, uneven]: [f64; 2]) -> impl Iterator<Item = f64> {
        let [straight, bent, rest] = &self.kernels;
        straight.iter().zip(bent).zip(rest).map(move |((line, bent), rest)| line + parabola * bent + uneven * rest)
    }

    /// The kernel of a factor that has this similarity, against the runs' levels and last against itself.
    fn similar<'s>(&'s self, similarity: &'s Similarity, runs: &'s [f64]) -> impl Iterator<Item = f64> + 's {
        let against = move |other: f64| -> f64 {
            self.levels.iter().map(|&(level, weight)| weight * similarity.kernel(level, other)).sum()
        };
        let own = self.levels.iter().map(|&(level, weight)| weight * against(level)).sum();
        runs.iter().map(move |&level| against(level)).chain([own])
    }
}

impl Covariance<'_> {
    /// For the sum with the `chosen` weightings, and the `averages` for all other factors: writes its covariance
    /// with each run, padded, and returns its variance.
    pub fn of_weightings(&self, chosen: &[Weighting], averages: &[Weighting], out: &mut Vec<f64>) -> f64 {
        let (space, model) = (self.cx.space, self.model);
        let of = |factor: usize| chosen.iter().find(|own| own.factor == factor).unwrap_or(&averages[factor]);
        let contrasted: FactorSet = set_of(chosen.iter().filter(|own| own.is_contrast()).map(|own| own.factor));
        if contrasted & !self.involved() != 0 {
            return 0.0;
        }
        let runs = self.evidence.runs();
        out.clear();
        out.resize(runs + 1, 0.0);
        if contrasted & !model.active == 0 {
            // The product of the sums of weights so far.
            let mut mass = self.slab();
            for factor in members(model.active) {
                let (own_mass, weight) = (f64::from(contrasted >> factor & 1 == 0), self.weight(factor));
                if !of(factor).is_flat || own_mass == 0.0 {
                    let grow = |(entry, kernel): (&mut f64, f64)| {
                        *entry = *entry * (own_mass + self.ratio() * weight * kernel) + mass * weight * kernel;
                    };
                    let levels = &self.evidence.column(factor)[..runs];
                    match self.similarity(factor) {
                        Some(similarity) => out.iter_mut().zip(of(factor).similar(similarity, levels)).for_each(grow),
                        None => out.iter_mut().zip(of(factor).kernel(self.bends(factor))).for_each(grow),
                    }
                    mass *= own_mass;
                }
            }
        }
        let mut add_term = |term: Term, variance: f64| {
            if contrasted & !term.set() == 0 {
                let kernel = |run: usize| members(term.set()).map(|factor| of(factor).straight()[run]).product::<f64>();
                out.iter_mut().enumerate().for_each(|(run, entry)| *entry += variance * kernel(run));
            }
        };
        model.pairs.iter().for_each(|&pair| add_term(pair, self.slab()));
        if self.prior().inactive_scale > 0.0 {
            let felt = set_of(members(all_factors(space.factors())).filter(|&factor| !of(factor).is_flat));
            let terms = members(felt).map(Term::main).chain(Term::pairs_within(felt).filter(|_| space.has_pairs()));
            terms.for_each(|term| add_term(term, self.prior().inactive_scale.powi(2)));
        }
        for (pattern, values) in self.patterns() {
            let own = pattern.over(|factor| (&of(factor).levels, of(factor).of_every_label), contrasted);
            let values = values.iter().chain([&own]);
            out.iter_mut().zip(values).for_each(|(entry, value)| *entry += pattern.variance * own * value);
        }
        let variance = std::mem::take(&mut out[runs]);
        out.resize(self.evidence.width(), 0.0);
        variance
    }
}
