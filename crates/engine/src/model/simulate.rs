//! Simulated labs, drawn from a prior.

use rand_distr::{Distribution, Gamma};

use super::parts::{PARTS, relation};
use super::{
    Corner, Covariance, Data, Evidence, Model, ModelSpace, Observation, Precedents, Random, Scope, Shape, Term, Truth,
    members,
};

/// A lab gets whole orders of interaction for as long as they fit in this many terms; pairs it always gets.
const MOST_TERMS: usize = 4096;

#[derive(Clone, Debug)]
pub struct Simulator {
    pub space: ModelSpace,
    /// A fixed noise level. Without it the level is drawn from the prior, or is 1 if that is free.
    pub noise_sd: Option<f64>,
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
        self.draw_after(&Precedents::default(), rng)
    }

    /// A lab that may be related to these earlier ones. Its labels owe nothing to their descriptors.
    pub fn draw_after(&self, precedents: &Precedents, rng: &mut Random) -> Truth {
        let (space, prior) = (&self.space, self.space.prior());
        let mut model = space.draw_after(precedents, rng);
        let noise_sd = self.noise_sd.unwrap_or_else(|| {
            prior.noise.map_or(1.0, |noise| {
                let precision: f64 = Gamma::new(noise.shape, 1.0).expect("the prior is validated").sample(rng);
                (noise.scale / precision.max(1e-12)).sqrt()
            })
        });
        let evidence = Evidence::new(space, &Data { precedents: precedents.clone(), ..any_runs() });
        evidence.context(space).widen(&Scope::default(), &mut model, rng);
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
            let size = truth.draw_size(pattern.variance, rng);
            let size = if pattern.has_usual_sign() { size.abs() * relation::draw_sign(rng) } else { size };
            truth.patterns.push((pattern.clone(), size));
        }
        PARTS.iter().for_each(|part| part.simulate(evidence.context(space), &mut truth, rng));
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
            _ if shapes.iter().any(|(_, shape)| matches!(shape, Shape::Bend | Shape::Rough(_))) => false,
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
            let designed = space.factors_where(|kind| kind.level_count() > 2);
            let model = Model { uneven: model.uneven & designed, ..model };
            let covariance = Covariance::new(&space, &evidence, &model);
            let terms = Simulator::from_prior(&space).terms(&model, &covariance);
            // A simulated rough bend has its kernel wherever one of the two points is at a knot.
            let a = &members(model.uneven).fold(data.rows[0].point.clone(), |point, factor| point.with(factor, 0.5));
            let b = &data.rows[1].point;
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
