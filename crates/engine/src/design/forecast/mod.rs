//! What each model in a posterior predicts for any run, laid out for fast evaluation.

mod process;

use rand_distr::{Distribution, StudentT};

use crate::model::{Activity, Evidence, FactorSet, Model, ModelSpace, Point, Random, members};
pub use process::Moments;
use process::{MODELS_IN_A_VECTOR, Processes};

pub struct Forecast {
    pub(super) factors: usize,
    pub(super) freedom: f64,
    /// Whether the prior sets a chance aside for a lab in which nothing is active.
    pub(super) expects_nothing: bool,
    /// Whether a pair can stand out in its models.
    pub(super) has_pairs: bool,
    /// Padded with zeros to whole vectors, and so are the moments.
    pub(super) weights: Vec<f32>,
    /// Each model's active factors, end to end, and where each model's stop.
    pub(super) active: Vec<u8>,
    pub(super) active_ends: Vec<usize>,
    processes: Processes,
}

impl Forecast {
    /// For a run in these blocks. The evidence must be proper, and the space without inactive effects.
    pub fn new(space: &ModelSpace, evidence: &Evidence, models: &[(&Model, f64)], blocks: &[u32]) -> Self {
        let mut weights: Vec<f32> = models.iter().map(|(_, weight)| *weight as f32).collect();
        weights.resize(models.len().next_multiple_of(MODELS_IN_A_VECTOR), 0.0);
        let mut active = Vec::new();
        let mut active_ends = Vec::with_capacity(models.len());
        for (model, _) in models {
            active.extend(members(model.active).map(|factor| factor as u8));
            active_ends.push(active.len());
        }
        let expects_nothing = matches!(space.prior().activity, Activity::Beta { none, .. } if none > 0.0);
        Self {
            factors: space.factors(),
            freedom: evidence.freedom(),
            expects_nothing,
            has_pairs: space.has_pairs(),
            weights,
            active,
            active_ends,
            processes: Processes::new(space, evidence, models, blocks),
        }
    }

    /// Roughly the nanoseconds that scoring one run takes, as measured.
    pub fn cost(&self) -> f64 {
        (12 * self.active_ends.len() + self.active.len() + self.processes.cost() + 40 * self.factors) as f64
    }

    /// Each factor's probability of being active.
    pub(super) fn chances(&self) -> Vec<f64> {
        let (mut chances, mut start) = (vec![0.0; self.factors], 0);
        for (&end, &weight) in self.active_ends.iter().zip(&self.weights) {
            self.active[start..end].iter().for_each(|&factor| chances[usize::from(factor)] += f64::from(weight));
            start = end;
        }
        chances
    }

    /// The part of a model's predictive variance that is noise.
    pub(super) fn noise_variance(&self, model: usize) -> f32 {
        self.processes.noise_variance(model)
    }

    /// Brings `moments` up to date for `point`, which differs in `changed` from the run that they were for.
    pub fn predict(&self, point: &Point, changed: FactorSet, moments: &mut Moments) {
        let changed = (!moments.means.is_empty()).then_some(changed);
        moments.means.resize(self.weights.len(), 0.0);
        moments.variances.resize(self.weights.len(), 1.0);
        self.processes.predict(point, changed, moments);
    }

    /// Adds a result, in standardised units, without moving the models or their noise.
    pub(super) fn add_result(&mut self, point: &Point, response: f32, moments: &mut Moments) {
        self.processes.add_result(point, response, moments);
        self.predict(point, FactorSet::MAX, moments);
    }

    /// A response drawn from one model's predictive distribution, in the response's unit.
    pub fn imagine(
        space: &ModelSpace,
        evidence: &Evidence,
        model: &Model,
        point: &Point,
        blocks: &[u32],
        rng: &mut Random,
    ) -> f64 {
        let mut moments = Moments::default();

        Self::new(space, evidence, &[(model, 1.0)], blocks).predict(point, 0, &mut moments);
        let noise: f64 = StudentT::new(evidence.freedom()).expect("the evidence is proper").sample(rng);
        let spread = f64::from(moments.variances[0]).sqrt();
        evidence.centre() + evidence.unit() * (f64::from(moments.means[0]) + spread * noise.clamp(-30.0, 30.0))
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::design::Constraints;
    use crate::inference::Posterior;
    use crate::model::{Covariance, Data, FactorKind, Observation, Prior, Stream, random};

    #[test]
    fn an_added_result_predicts_as_a_forecast_made_afresh_does() {
        for seed in 0..6 {
            let rng = &mut random(seed, Stream::Evaluation, [0, 0]);
            let number = FactorKind::Number { levels: vec![-1.0, 0.0, 1.0] };
            let kinds = vec![number.clone(), number, FactorKind::Labels(3), FactorKind::two_levels()];
            // Flat blocks add columns to the factorisation, and groups add shifts.
            let prior = if seed % 2 == 0 { Prior::lab(4) } else { Prior::broad(4) };
            let space = &ModelSpace::with_factors(prior, kinds, vec![None; 4]).for_goals();
            let draw = |rng: &mut Random| Constraints::none(space).draw(rng).with(0, rng.random_range(-1.0..1.0));
            let row = |block: u32, rng: &mut Random| {
                let point = draw(rng);
                let response =
                    3.0 * point.level(0) - 2.0 * point.level(1).powi(2) + f64::from(block) + rng.random::<f64>();
                Observation { blocks: vec![block], trusted: true, ..Observation::new(point, response) }
            };
            let mut data = Data { rows: (0..14).map(|run| row(run / 7, rng)).collect(), ..Data::default() };
            let posterior = Posterior::auto(space, &data, seed, 0.1);
            let (models, first) = (posterior.models.thinned(20), Evidence::new(space, &data));
            let mut extended = Forecast::new(space, &first, &models, &[1]);
            for _ in 0..5 {
                let added = row(1, rng);
                let standardised = (added.response - first.centre()) / first.unit();
                extended.add_result(&added.point, standardised as f32, &mut Moments::default());
                data.rows.push(added);
            }
            let evidence = Evidence::new(space, &data);
            let afresh = Forecast::new(space, &evidence, &models, &[1]);
            let point = draw(rng);
            let moments = |forecast: &Forecast, evidence: &Evidence, model: usize| {
                let mut moments = Moments::default();
                forecast.predict(&point, 0, &mut moments);
                let mean = evidence.centre() + evidence.unit() * f64::from(moments.means[model]);
                [mean, f64::from(moments.variances[model] / forecast.noise_variance(model))]
            };
            // A peak's place and size go by the runs, so such a model is another one after further runs.
            let is_alike =
                |&model: &usize| Covariance::new(space, &evidence, models[model].0).patterns().next().is_none();
            for model in (0..models.len()).filter(is_alike) {
                let (quick, slow) = (moments(&extended, &first, model), moments(&afresh, &evidence, model));
                assert!(
                    (0..2).all(|part| (quick[part] - slow[part]).abs() < 0.01 * (1.0 + slow[part].abs())),
                    "seed {seed}: {quick:?}, {slow:?}"
                );
            }
        }
    }
}
