//! How the probabilities moved as the results came in.

use dabs_engine::inference::Posterior;
use serde::Serialize;
use utoipa::ToSchema;

use super::{AnalysisQuery, Analyst};
use crate::campaign::{Campaign, Diagnostic};

const MOST_POINTS: usize = 32;

/// Each factor's probability as the results came in.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Trajectory {
    pub factors: Vec<String>,
    /// From no runs on. The last is the posterior's own; earlier ones come from a shorter sampler.
    pub points: Vec<TrajectoryPoint>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct TrajectoryPoint {
    pub observed: usize,
    pub probabilities: Vec<f64>,
}

impl Analyst {
    pub fn trajectory(&self, campaign: &Campaign, query: &AnalysisQuery) -> Result<Trajectory, Diagnostic> {
        let study = self.study(campaign, query)?;
        let mut in_order: Vec<usize> = (0..study.data.len()).collect();
        in_order.sort_by_key(|&row| study.numbers[row]);
        let earlier = (0..in_order.len()).step_by(in_order.len().div_ceil(MOST_POINTS).max(1));
        // Shorter data is cheaper, so all earlier points of a large campaign cost about one posterior.
        // A small campaign can afford a smoother line.
        let is_small = study.space.factors() * in_order.len() <= 500;
        let effort = if is_small { 0.15 } else { 1.0 / earlier.len() as f64 };
        let point = |count: usize| {
            let data = study.data.with_rows(in_order[..count].iter().map(|&row| study.data.rows[row].clone()));
            let probabilities = Posterior::auto(&study.space, &data, 0, effort).inclusion.factors();
            TrajectoryPoint { observed: count, probabilities }
        };
        let last = TrajectoryPoint { observed: in_order.len(), probabilities: study.posterior.inclusion.factors() };
        Ok(Trajectory {
            factors: campaign.definition.factors.iter().map(|factor| factor.name.clone()).collect(),
            points: earlier.map(point).chain([last]).collect(),
        })
    }
}
