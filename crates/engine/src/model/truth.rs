//! One simulated lab: the true sizes of its effects, and the results that it gives.

use std::sync::LazyLock;

use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Mat, Par, Side};
use rand::RngExt;
use rand_distr::StandardNormal;

use super::kernel::rough_kernel;
use super::{FactorKind, Model, Pattern, Point, Random, Term, Warp, bend, happens};

/// A simulated rough bend has exactly its kernel at these levels, and is smooth between them.
const KNOTS: [f64; 7] = [0.0, -0.5, 0.5, -0.75, -0.25, 0.25, 0.75];

/// The inverse Cholesky factor of the rough kernel among the knots, whose rows give independent shapes.
static KNOT_WEIGHTS: LazyLock<Mat<f64>> = LazyLock::new(|| {
    let kernel = Mat::from_fn(KNOTS.len(), KNOTS.len(), |a, b| rough_kernel(KNOTS[a], KNOTS[b]));
    let factor = kernel.llt(Side::Lower).expect("a kernel is positive definite");
    let mut weights = Mat::identity(KNOTS.len(), KNOTS.len());
    solve_lower_triangular_in_place(factor.L(), weights.as_mut(), Par::Seq);
    weights
});

/// One of the shapes that make up a factor's kernel.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    Line,
    Bend,
    /// What the rough kernel around the knot at this place adds to those around the earlier knots.
    Rough(usize),
    /// One of this many labels, against their average.
    Label {
        code: f64,
        count: usize,
    },
}

#[derive(Clone, Debug, Default)]
pub struct Truth {
    /// Its pairs are those that stand out, or whose coefficient passes half the noise level.
    pub model: Model,
    /// Of the terms that are products of one or two levels.
    pub coefficients: Vec<(Term, f64)>,
    /// All other terms: a shape of each factor, and the coefficient.
    pub shapes: Vec<(Vec<(usize, Shape)>, f64)>,
    /// Each with its size.
    pub patterns: Vec<(Pattern, f64)>,
    pub noise_sd: f64,
    /// The chance that a run is faulty, and the standard deviation of its error then.
    pub faults: (f64, f64),
    /// The change in the mean from the middle of the campaign to its end.
    pub drift: f64,
    /// The standard deviation of blocks' offsets.
    pub block_sd: f64,
    /// The scale on which all of the above holds, unless that is the response's own.
    pub warp: Option<Warp>,
}

impl Shape {
    #[inline]
    pub fn at(self, level: f64) -> f64 {
        match self {
            Self::Line => level,
            Self::Bend => bend(level),
            Self::Rough(place) => (0..=place).map(|k| KNOT_WEIGHTS[(place, k)] * rough_kernel(KNOTS[k], level)).sum(),
            Self::Label { code, count } => {
                let count = count as f64;
                (f64::from(level == code) - 1.0 / count) * (count / (count - 1.0)).sqrt()
            }
        }
    }

    /// Those of a factor whose bend has a parabola, an uneven part, both or neither.
    pub fn all(kind: &FactorKind, [parabola, uneven]: [bool; 2]) -> Vec<Self> {
        match kind.between_labels() {
            Some(_) => kind.levels().into_iter().map(|code| Self::Label { code, count: kind.level_count() }).collect(),
            None if uneven => [Self::Line, Self::Bend].into_iter().chain(Self::rough(kind)).collect(),
            None if parabola => vec![Self::Line, Self::Bend],
            None => vec![Self::Line],
        }
    }

    /// The rough shapes that show at a number's listed levels.
    fn rough(kind: &FactorKind) -> impl Iterator<Item = Self> {
        let levels = kind.levels();
        (0..KNOTS.len()).map(Self::Rough).filter(move |shape| levels.iter().any(|&level| shape.at(level).abs() > 1e-9))
    }
}

impl Truth {
    /// A normal size of this variance, in noise variances.
    pub(super) fn draw_size(&self, variance: f64, rng: &mut Random) -> f64 {
        self.noise_sd * variance.sqrt() * rng.sample::<f64, _>(StandardNormal)
    }

    /// Roughly the standard deviation of its results over all settings.
    pub(super) fn spread(&self) -> f64 {
        let sizes = self.coefficients.iter().map(|term| term.1).chain(self.shapes.iter().map(|term| term.1 / 2.0));
        let others = self.patterns.iter().map(|pattern| pattern.1 / 3.0).chain([self.noise_sd, self.drift / 2.0]);
        sizes.chain(others).map(|size| size * size).sum::<f64>().sqrt()
    }

    /// What the factors explain, on the lab's own scale.
    fn signal(&self, point: &Point) -> f64 {
        let products: f64 = self.coefficients.iter().map(|&(term, coefficient)| coefficient * point.value(term)).sum();
        let shaped = self.shapes.iter().map(|(shapes, coefficient)| {
            shapes.iter().fold(*coefficient, |product, &(factor, shape)| product * shape.at(point.level(factor)))
        });
        let patterned = self.patterns.iter().map(|(pattern, size)| size * pattern.at(|factor| point.level(factor)));
        products + shaped.chain(patterned).sum::<f64>()
    }

    fn result(&self, value: f64) -> f64 {
        self.warp.map_or(value, |warp| warp.back(value))
    }

    /// The response without noise, faults or drift.
    pub fn mean(&self, point: &Point) -> f64 {
        self.result(self.signal(point))
    }

    /// A result in the middle of the campaign, where there is no drift.
    pub fn measure(&self, point: &Point, rng: &mut Random) -> f64 {
        self.measure_shifted(point, 0.0, rng)
    }

    /// The result of the run at `index` in a campaign of `budget` runs.
    pub fn measure_at(&self, point: &Point, index: usize, budget: usize, rng: &mut Random) -> f64 {
        let time = 2.0 * index as f64 / (budget.max(2) - 1) as f64 - 1.0;
        self.measure_shifted(point, self.drift * time, rng)
    }

    /// A result that drift or its block has moved by `shift`.
    pub fn measure_shifted(&self, point: &Point, shift: f64, rng: &mut Random) -> f64 {
        let sound = self.signal(point) + self.noise_sd * rng.sample::<f64, _>(StandardNormal);
        let (chance, sd) = self.faults;
        let fault = if happens(chance, rng) { sd * rng.sample::<f64, _>(StandardNormal) } else { 0.0 };
        self.result(sound + fault + shift)
    }
}
