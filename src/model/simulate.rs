//! Simulated labs, drawn from a prior.

use rand::RngExt;
use rand_distr::{Distribution, Gamma, StandardNormal};

use super::{Model, ModelSpace, Random, Run, Term};

#[derive(Clone, Debug)]
pub struct Simulator {
    pub space: ModelSpace,
    /// A fixed noise level. Without it the level is drawn from the prior, or is 1 if that is free.
    pub noise_sd: Option<f64>,
}

#[derive(Clone, Debug)]
pub struct Truth {
    pub model: Model,
    pub coefficients: Vec<(Term, f64)>,
    pub noise_sd: f64,
}

impl Simulator {
    pub fn from_prior(space: &ModelSpace) -> Self {
        Self { space: space.clone(), noise_sd: None }
    }

    pub fn draw(&self, rng: &mut Random) -> Truth {
        let (space, prior) = (&self.space, self.space.prior());
        let model = space.draw(rng);
        let noise_sd = self.noise_sd.unwrap_or_else(|| {
            prior.noise.map_or(1.0, |noise| {
                let precision: f64 = Gamma::new(noise.shape, 1.0).expect("the prior is validated").sample(rng);
                (noise.scale / precision.max(1e-12)).sqrt()
            })
        });
        let mut terms: Vec<(Term, f64)> = model.terms().map(|term| (term, prior.effect_scales[model.scale])).collect();
        if prior.inactive_scale > 0.0 {
            let pairs = Term::pairs(space.factors()).filter(|_| space.has_pairs());
            let inactive = (0..space.factors()).map(Term::main).chain(pairs).filter(|&term| !model.contains(term));
            terms.extend(inactive.map(|term| (term, prior.inactive_scale)));
        }
        let coefficients = terms
            .into_iter()
            .map(|(term, scale)| (term, noise_sd * scale * rng.sample::<f64, _>(StandardNormal)))
            .collect();
        Truth { model, coefficients, noise_sd }
    }
}

impl Truth {
    pub fn measure(&self, run: Run, rng: &mut Random) -> f64 {
        let mean: f64 = self.coefficients.iter().map(|(term, coefficient)| coefficient * term.value(run)).sum();
        mean + self.noise_sd * rng.sample::<f64, _>(StandardNormal)
    }
}
