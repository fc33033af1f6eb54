//! What each model in a posterior predicts for any run, laid out for fast evaluation.

mod process;
mod terms;

use rand_distr::{Distribution, StudentT};

use crate::model::{Activity, Evidence, FactorSet, Model, ModelSpace, Point, Random, members};
use process::Processes;
use terms::TermLists;

/// Models are scored this many at a time.
pub const MODELS_IN_A_VECTOR: usize = 16;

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
    predictors: Predictors,
}

enum Predictors {
    Terms(TermLists),
    Processes(Processes),
}

/// What is known of the run to be predicted, besides its levels.
#[derive(Clone, Copy, Default)]
pub struct NextRun<'a> {
    pub blocks: &'a [u32],
    /// Whether a factor may be at neither of its ends.
    pub may_be_off_ends: bool,
}

/// Each model's predictive centre and squared scale for one run, in standardised units.
#[derive(Clone, Default)]
pub struct Moments {
    pub means: Vec<f32>,
    pub variances: Vec<f32>,
    /// Room for the work of a prediction.
    scratch: process::Scratch,
}

impl Forecast {
    /// The evidence must be proper, and the space without inactive effects.
    pub fn new(space: &ModelSpace, evidence: &Evidence, models: &[(&Model, f64)], next: NextRun) -> Self {
        let has_blocks = evidence.rows().iter().any(|row| !row.blocks.is_empty());
        let predictors = if evidence.is_low_rank() && !has_blocks && !next.may_be_off_ends {
            Predictors::Terms(TermLists::new(space, evidence, models))
        } else {
            Predictors::Processes(Processes::new(space, evidence, models, next.blocks))
        };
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
            predictors,
        }
    }

    /// Roughly the nanoseconds that scoring one run takes, as measured.
    pub fn cost(&self) -> f64 {
        let predicting = match &self.predictors {
            Predictors::Terms(lists) => lists.cost(),
            Predictors::Processes(processes) => processes.cost(),
        };
        (12 * self.active_ends.len() + self.active.len() + predicting + 40 * self.factors) as f64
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
        match &self.predictors {
            Predictors::Terms(lists) => lists.noise_variance(model),
            Predictors::Processes(processes) => processes.noise_variance(model),
        }
    }

    /// Brings `moments` up to date for `point`, which differs in `changed` from the run that they were for.
    pub fn predict(&self, point: &Point, changed: FactorSet, moments: &mut Moments) {
        let changed = (!moments.means.is_empty()).then_some(changed);
        moments.means.resize(self.weights.len(), 0.0);
        moments.variances.resize(self.weights.len(), 1.0);
        match &self.predictors {
            Predictors::Terms(lists) => lists.predict(point.corner(), changed, moments),
            Predictors::Processes(processes) => processes.predict(point, changed, moments),
        }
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
        let next = NextRun { blocks, may_be_off_ends: point.off_ends() != 0 };
        Self::new(space, evidence, &[(model, 1.0)], next).predict(point, 0, &mut moments);
        let noise: f64 = StudentT::new(evidence.freedom()).expect("the evidence is proper").sample(rng);
        let spread = f64::from(moments.variances[0]).sqrt();
        evidence.centre() + evidence.unit() * (f64::from(moments.means[0]) + spread * noise.clamp(-30.0, 30.0))
    }
}
