//! One response's data with its posterior, and the way back to the lab's runs and units.

use dabs_engine::inference::{Estimate, Options, Posterior};

use dabs_engine::model::{Data, FactorKind, FactorSet, ModelSpace, Prior, bit, members, set_of};

use super::whole_plots;
use crate::campaign::{Campaign, Diagnostic, ReadingErrors, Scale, Transform, diagnostic};

/// A shorter sampler tells on which side of one half a probability lies.
const EFFORT_ALONE: f64 = 0.3;

/// What a posterior is computed from. Equal subjects have equal posteriors.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Subject {
    pub response: usize,
    pub transform: Transform,
    scale: Scale,
    space: ModelSpace,
    pub data: Data,
    /// The number of each row's run.
    pub numbers: Vec<usize>,
    held: FactorSet,
    /// Each result's variance from its readings, where the results differ in how many they have.
    errors: Option<ReadingErrors>,
}

pub struct Study {
    pub response: usize,
    pub transform: Transform,
    pub scale: Scale,
    pub space: ModelSpace,
    pub data: Data,
    /// The number of each row's run.
    pub numbers: Vec<usize>,
    /// The factors that changed only by being held at another level.
    pub held: FactorSet,
    pub posterior: Posterior,
    /// The factors whose findings rest on earlier campaigns.
    pub borrowed: FactorSet,
}

impl Subject {
    pub fn new(campaign: &Campaign, response: usize, transform: Transform) -> Self {
        let (data, numbers) = campaign.data(response, transform);
        let scale = campaign.scale(response, transform);
        let errors = campaign.reading_errors(response, scale, &data, &numbers);
        Self { errors, transform, ..Self::on_scale(campaign, response, scale, (data, numbers)) }
    }

    /// The standard deviations of the response's readings. None while too few runs have one.
    pub fn of_spread(campaign: &Campaign, response: usize) -> Option<Self> {
        Some(Self::on_scale(campaign, response, Scale::Log, campaign.spread_data(response)?))
    }

    fn on_scale(campaign: &Campaign, response: usize, scale: Scale, (mut data, numbers): (Data, Vec<usize>)) -> Self {
        let held = whole_plots::assign(campaign, &mut data, &numbers);
        let mut space = campaign.definition.space();
        // A scale that the user or the kind of response has chosen stands.
        if scale != Scale::Linear {
            space = space.with_prior(Prior { log_scale_probability: 0.0, ..space.prior().clone() });
        }
        Self { response, transform: Transform::Log, scale, space, data, numbers, held, errors: None }
    }

    /// Only the runs whose numbers pass the test.
    pub fn only(mut self, test: impl Fn(usize) -> bool) -> Self {
        let mut numbers = self.numbers.iter();
        self.data.rows.retain(|_| numbers.next().is_some_and(|&number| test(number)));
        if let Some(ReadingErrors(errors)) = &mut self.errors {
            let mut numbers = self.numbers.iter();
            errors.retain(|_| numbers.next().is_some_and(|&number| test(number)));
        }
        self.numbers.retain(|&number| test(number));
        self
    }

    pub fn study(self, options: &Options) -> Result<Study, Diagnostic> {
        let Self { response, transform, scale, space, mut data, numbers, held, errors } = self;
        let compute = |data: &Data| {
            Posterior::compute(&space, data, options)
                .map_err(|error| diagnostic!(MethodCannot, "{error}").about("method"))
        };
        let mut posterior = compute(&data)?;
        // The noise that the readings do not explain lies in the runs, and averaging does not lessen it.
        if let Some((errors, noise_sd)) = errors.and_then(|errors| Some((errors, posterior.typical_noise_sd(&space)?)))
        {
            errors.weigh(&mut data, errors.run_variance(noise_sd));
            posterior = compute(&data)?;
        }
        let borrowed = posterior.borrowed(&space, &data, options.seed, EFFORT_ALONE * options.share);
        Ok(Study { response, transform, scale, space, data, numbers, held, posterior, borrowed })
    }
}

impl Study {
    /// The numbers that some run has had between their ends.
    pub fn between_ends(&self) -> FactorSet {
        let is_between = |&factor: &usize| self.data.points().any(|point| point.level(factor).abs() < 1.0);
        set_of(members(self.space.factors_where(FactorKind::is_number)).filter(is_between))
    }

    pub fn curvature_probability(&self, factors: FactorSet) -> f64 {
        self.posterior.models.probability(|model| model.bent(&self.space) & factors != 0)
    }

    pub fn is_curved(&self, factor: usize) -> bool {
        self.between_ends() & bit(factor) != 0 && self.curvature_probability(bit(factor)) > 0.5
    }

    /// A change around the average result, in the response's own unit. On the log scale it stays a difference
    /// of logarithms, which is the same at any result.
    pub fn in_own_unit(&self, change: f64) -> f64 {
        let centre = self.posterior.evidence.centre();
        match self.scale {
            Scale::Linear | Scale::Log => change,
            Scale::Share => change.clamp(-1.0, 1.0),
            scale => scale.back(centre + change / 2.0) - scale.back(centre - change / 2.0),
        }
    }

    pub fn change(&self, estimate: Estimate) -> Estimate {
        estimate.through(|change| self.in_own_unit(change))
    }

    /// A result in the response's own unit.
    pub fn result(&self, estimate: Estimate) -> Estimate {
        estimate.through(|value| self.scale.back(value))
    }
}
