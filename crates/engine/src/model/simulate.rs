//! Simulated labs, drawn from a prior.

use rand::RngExt;
use rand_distr::{Distribution, Gamma, StandardNormal};

use super::parts::PARTS;
use super::parts::bends::uneven_shapes;
use super::{
    Context, Corner, Covariance, Data, Evidence, FactorKind, Model, ModelSpace, Observation, Pattern, Point, Random,
    Scope, Term, Warp, bend, happens, members,
};

/// A lab gets whole orders of interaction for as long as they fit in this many terms; pairs it always gets.
const MOST_TERMS: usize = 4096;

#[derive(Clone, Debug)]
pub struct Simulator {
    pub space: ModelSpace,
    /// A fixed noise level. Without it the level is drawn from the prior, or is 1 if that is free.
    pub noise_sd: Option<f64>,
}

/// One of the shapes that make up a factor's kernel.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    Line,
    Bend,
    /// One of the two shapes that make a bend uneven.
    Uneven(usize),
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
            Self::Uneven(index) => uneven_shapes(level)[index],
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
            None if uneven => vec![Self::Line, Self::Bend, Self::Uneven(0), Self::Uneven(1)],
            None if parabola => vec![Self::Line, Self::Bend],
            None => vec![Self::Line],
        }
    }
}

/// Two runs that give meaning to all that a lab can have before any is done: an order, blocks, and a scale.
fn any_runs() -> Data {
    let run = |index: u32| Observation {
        blocks: vec![index],
        position: Some(index),
        ..Observation::new(Corner(0).into(), index.into())
    };
    Data::default().with_rows([run(0), run(1)])
}

impl Simulator {
    pub fn from_prior(space: &ModelSpace) -> Self {
        Self { space: space.clone(), noise_sd: None }
    }

    pub fn draw(&self, rng: &mut Random) -> Truth {
        let (space, prior) = (&self.space, self.space.prior());
        let mut model = space.draw(rng);
        let noise_sd = self.noise_sd.unwrap_or_else(|| {
            prior.noise.map_or(1.0, |noise| {
                let precision: f64 = Gamma::new(noise.shape, 1.0).expect("the prior is validated").sample(rng);
                (noise.scale / precision.max(1e-12)).sqrt()
            })
        });
        let evidence = Evidence::new(space, &any_runs());
        Context::new(space, &evidence).widen(&Scope::default(), &mut model, rng);
        let covariance = Covariance::new(space, &evidence, &model);

        let mut truth = Truth { model: model.clone(), noise_sd, ..Truth::default() };
        for (shapes, variance) in self.terms(&model, &covariance) {
            let size = truth.draw_size(variance, rng);
            match shapes[..] {
                [(a, Shape::Line)] => truth.coefficients.push((Term::main(a), size)),
                [(a, Shape::Line), (b, Shape::Line)] => truth.coefficients.push((Term::pair(a, b), size)),
                _ => truth.shapes.push((shapes, size)),
            }
        }
        for (pattern, _) in covariance.patterns() {
            truth.patterns.push((pattern.clone(), truth.draw_size(pattern.variance, rng)));
        }
        PARTS.iter().for_each(|part| part.simulate(&covariance, &mut truth, rng));
        if covariance.ratio() > 0.0 {
            let large = truth.coefficients.iter().filter(|(term, size)| !term.is_main() && size.abs() > noise_sd / 2.0);
            truth.model.pairs.extend(large.map(|(term, _)| term));
            truth.model.pairs.sort_unstable();
            truth.model.pairs.dedup();
        }
        truth
    }

    /// The covariance as a sum of independent terms, each with its variance.
    fn terms(&self, model: &Model, covariance: &Covariance) -> Vec<(Vec<(usize, Shape)>, f64)> {
        let space = &self.space;
        let mut listed: Vec<Term> = model.terms().collect();
        let all_pairs = Term::pairs(space.factors()).filter(|_| space.has_pairs());
        let others =
            (0..space.factors()).map(Term::main).chain(all_pairs).filter(|_| space.prior().inactive_scale > 0.0);
        listed.extend(others.filter(|&term| !model.contains(term)));
        let straight =
            |factor: usize| Shape::all(space.kind(factor), [false; 2]).into_iter().map(move |shape| (factor, shape));
        let mut terms = Vec::new();
        for &term in &listed {
            let (a, b) = term.factors();
            let shapes: Vec<Vec<_>> = if term.is_main() {
                straight(a).map(|shape| vec![shape]).collect()
            } else {
                straight(a).flat_map(|first| straight(b).map(move |second| vec![first, second])).collect()
            };
            terms.extend(shapes.into_iter().map(|shapes| (shapes, covariance.term_variance(term))));
        }

        let is_listed = |shapes: &[(usize, Shape)]| match *shapes {
            _ if shapes.iter().any(|(_, shape)| matches!(shape, Shape::Bend | Shape::Uneven(_))) => false,
            [_] => true,
            [(a, _), (b, _)] => listed.contains(&Term::pair(a, b)),
            _ => false,
        };
        let mut order = vec![(Vec::<(usize, Shape)>::new(), covariance.slab())];
        for degree in 1..=if covariance.ratio() > 0.0 { model.active.count_ones() } else { 1 } {
            let ratio = if degree == 1 { 1.0 } else { covariance.ratio() };
            let mut next = Vec::new();
            for (shapes, variance) in &order {
                for factor in members(model.active).filter(|&factor| shapes.last().is_none_or(|last| last.0 < factor)) {
                    for shape in
                        Shape::all(space.kind(factor), [model.curved, model.uneven].map(|set| set >> factor & 1 == 1))
                    {
                        next.push((
                            [shapes, &[(factor, shape)][..]].concat(),
                            variance * ratio * covariance.weight(factor),
                        ));
                    }
                }
                if degree > 2 && terms.len() + next.len() > MOST_TERMS {
                    return terms;
                }
            }
            terms.extend(next.iter().filter(|(shapes, _)| !is_listed(shapes)).cloned());
            order = next;
        }
        terms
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::reference;

    #[test]
    fn a_labs_terms_add_up_to_its_models_covariance() {
        for seed in 0..200 {
            let problem = if seed < 80 { reference::problem } else { reference::broad_problem };
            let (space, data, mut rng) = problem(seed, 2..6, 4..5);
            let evidence = Evidence::new(&space, &data);
            let model = reference::draw(&space, &evidence, &mut rng);
            let covariance = Covariance::new(&space, &evidence, &model);
            let terms = Simulator::from_prior(&space).terms(&model, &covariance);
            let (a, b) = (&data.rows[0].point, &data.rows[1].point);
            let shared = terms.iter().map(|(shapes, variance)| {
                let both = shapes.iter().map(|&(factor, shape)| shape.at(a.level(factor)) * shape.at(b.level(factor)));
                variance * both.product::<f64>()
            });
            let patterned = covariance.patterns().map(|(pattern, values)| pattern.variance * values[0] * values[1]);
            let slow = reference::signal(&space, &model, a, b);
            assert!((shared.chain(patterned).sum::<f64>() - slow).abs() < 1e-8, "seed {seed}");
            assert!((covariance.between(a, b) - slow).abs() < 1e-8, "seed {seed}");
        }
    }
}
