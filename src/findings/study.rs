//! One response's data with its posterior, and the way back to the lab's runs and units.

use super::replicates::{CloseReplicates, noise_beyond_readings};
use crate::campaign::{Campaign, Fault, Scale, Transform, conflict, invalid};
use crate::inference::{Estimate, Options, Posterior, Replicates};
use crate::model::abandon::is_abandoned;
use crate::model::{Data, FactorKind, FactorSet, ModelSpace, bit, members, set_of};

/// What a posterior is computed from. Its debug form identifies the answer.
#[derive(Debug)]
pub struct Subject {
    pub response: usize,
    pub transform: Transform,
    scale: Scale,
    space: ModelSpace,
    pub data: Data,
    /// The number of each row's run.
    pub numbers: Vec<usize>,
    /// The batch in which each row's run was handed out, if it was.
    batches: Vec<Option<u32>>,
}

pub struct Study {
    pub response: usize,
    pub transform: Transform,
    pub scale: Scale,
    pub space: ModelSpace,
    pub data: Data,
    /// The numbers of each row's runs: one, unless duplicate readings were averaged.
    pub runs: Vec<Vec<usize>>,
    pub posterior: Posterior,
    pub close_replicates: Option<CloseReplicates>,
}

/// An answer that nobody waited for is unfinished, so it must not be kept.
pub fn check_awaited() -> Result<(), Fault> {
    if is_abandoned() { Err(conflict!("the request was given up; send it again")) } else { Ok(()) }
}

impl Subject {
    pub fn new(campaign: &Campaign, response: usize, transform: Transform) -> Self {
        let (data, numbers) = campaign.data(response, transform);
        let scale = campaign.scale(response, transform);
        let batches = numbers.iter().map(|number| campaign.runs[number - 1].batch).collect();
        Self { response, transform, scale, space: campaign.definition.space(), data, numbers, batches }
    }

    /// Only the runs before this one.
    pub fn before(mut self, number: usize) -> Self {
        let count = self.numbers.partition_point(|&earlier| earlier < number);
        self.data.rows.truncate(count);
        self.numbers.truncate(count);
        self.batches.truncate(count);
        self
    }

    pub fn study(self, options: &Options) -> Result<Study, Fault> {
        let Self { response, transform, scale, space, mut data, numbers, batches } = self;
        let compute = |data: &Data| Posterior::compute(&space, data, options).map_err(|error| invalid!("{error}"));
        let mut runs = numbers.iter().map(|&number| vec![number]).collect();
        let mut posterior = compute(&data)?;
        let mut close_replicates = Replicates::find(&data).and_then(|replicates| {
            let noise_sd = posterior.typical_noise_sd(&space)?;
            let are_close = replicates.agree_far_better_than(noise_sd);
            are_close.then(|| CloseReplicates::new(&replicates, &numbers, noise_sd, false))
        });
        // Readings taken for runs would pass for precision, and make noise look like effects. A prior that allows
        // for no slips in the lab takes the runs as they are, and a repeat that was asked for later is a run.
        if space.prior().faults.probability > 0.0
            && let Some(replicates) = Replicates::within(&data, |row| batches[row]).filter(Replicates::are_many)
        {
            let averaged = replicates.averaged(&data);
            let of_averages = compute(&averaged)?;
            if let Some(noise_sd) = noise_beyond_readings(&space, &replicates, &posterior, &of_averages) {
                close_replicates = Some(CloseReplicates::new(&replicates, &numbers, noise_sd, true));
                runs = replicates.groups.iter().map(|rows| rows.iter().map(|&row| numbers[row]).collect()).collect();
                (data, posterior) = (averaged, of_averages);
            }
        }
        check_awaited()?;
        Ok(Study { response, transform, scale, space, data, runs, posterior, close_replicates })
    }
}

impl Study {
    /// The numbers that some run has had between their ends.
    pub fn between_ends(&self) -> FactorSet {
        let is_between = |&factor: &usize| self.data.points().any(|point| point.level(factor).abs() < 1.0);
        set_of(members(self.space.factors_where(FactorKind::is_number)).filter(is_between))
    }

    pub fn curvature_probability(&self, factors: FactorSet) -> f64 {
        self.posterior.models.probability(|model| model.curved & factors != 0)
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
