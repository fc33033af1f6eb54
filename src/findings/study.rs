//! One response's data with its posterior, and the way back to the lab's runs and units.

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

/// Runs at the same settings that agree far better than the model fits.
pub struct CloseReplicates {
    pub runs: Vec<usize>,
    pub spread: f64,
    pub noise_sd: f64,
    pub are_averaged: bool,
}

/// An answer that nobody waited for is unfinished, so it must not be kept.
pub fn check_awaited() -> Result<(), Fault> {
    if is_abandoned() { Err(conflict!("the request was given up; send it again")) } else { Ok(()) }
}

/// Whether the second posterior is sure of some factor, but not even in favour of another that the first is.
fn loses_a_call(first: &Posterior, second: &Posterior) -> bool {
    let [first, second] = [first, second].map(|posterior| posterior.inclusion.factors());
    second.iter().any(|&chance| chance > 0.9)
        && first.iter().zip(&second).any(|(&first, &second)| first > 0.5 && second <= 0.5)
}

impl Subject {
    pub fn new(campaign: &Campaign, response: usize, transform: Transform) -> Self {
        let (data, numbers) = campaign.data(response, transform);
        let scale = campaign.scale(response, transform);
        Self { response, transform, scale, space: campaign.definition.space(), data, numbers }
    }

    /// Only the runs before this one.
    pub fn before(mut self, number: usize) -> Self {
        let count = self.numbers.partition_point(|&earlier| earlier < number);
        self.data.rows.truncate(count);
        self.numbers.truncate(count);
        self
    }

    pub fn study(self, options: &Options) -> Result<Study, Fault> {
        let Self { response, transform, scale, space, mut data, numbers } = self;
        let compute = |data: &Data| Posterior::compute(&space, data, options).map_err(|error| invalid!("{error}"));
        let mut runs = numbers.iter().map(|&number| vec![number]).collect();
        let mut posterior = compute(&data)?;
        let mut close_replicates = None;
        if let Some(replicates) = Replicates::find(&data)
            && let Some(noise_sd) = posterior.typical_noise_sd(&space)
        {
            let numbered = |rows: &Vec<usize>| rows.iter().map(|&row| numbers[row]).collect::<Vec<_>>();
            let mut repeated: Vec<usize> =
                replicates.groups.iter().filter(|rows| rows.len() > 1).flat_map(numbered).collect();
            repeated.sort_unstable();
            let close = |noise_sd, are_averaged| CloseReplicates {
                runs: repeated,
                spread: replicates.spread,
                noise_sd,
                are_averaged,
            };
            let are_close = replicates.agree_far_better_than(noise_sd);
            // Readings taken for runs would pass for precision, and make noise look like effects. A prior that
            // allows for no slips in the lab takes the runs as they are.
            if replicates.are_many() && space.prior().faults.probability > 0.0 {
                let averaged = replicates.averaged(&data);
                let of_averages = compute(&averaged)?;
                let their_noise = of_averages.typical_noise_sd(&space).unwrap_or(noise_sd);
                // With factors to spare, the model bends to the readings, and its noise no longer gives them away.
                let have_misled = replicates.groups.len() < 2 * space.factors()
                    && replicates.agree_far_better_than(their_noise / 2.0)
                    && loses_a_call(&posterior, &of_averages);
                if are_close || have_misled {
                    close_replicates = Some(close(their_noise, true));
                    runs = replicates.groups.iter().map(numbered).collect();
                    data = averaged;
                    posterior = of_averages;
                }
            } else if are_close {
                close_replicates = Some(close(noise_sd, false));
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
