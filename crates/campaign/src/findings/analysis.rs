//! The posterior in the lab's names and units.

use dabs_engine::inference::{Diagnostics, Estimate, Method};
use serde::Serialize;
use utoipa::ToSchema;

use super::confirmation::Confirmation;
use super::doubts::FaultFinding;
use super::effects::{FactorFinding, InteractionFinding};
use super::groups::BlockFinding;
use super::related::Related;
use super::shapes::Shapes;
use super::spread::SpreadFinding;
use super::stopping::Stopping;
use super::warnings::Warning;
use crate::campaign::{Scale, Transform};

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct LikelyModel {
    pub factors: Vec<String>,
    /// The pairs that stand out; the lab preset has none.
    pub interactions: Vec<Vec<String>>,
    pub probability: f64,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = Posterior)]
pub struct Analysis {
    pub response: String,
    /// With `log`, effects and noise are differences of natural logarithms.
    pub transform: Transform,
    /// The runs that have this response.
    pub observed: usize,
    /// Whether the runs are still too few to say anything.
    pub too_early: bool,
    /// `exact` or `gibbs`.
    pub method: Method,
    pub level: f64,
    /// In the campaign's order.
    pub factors: Vec<FactorFinding>,
    /// The most probable first; those below 0.01 are left out.
    pub interactions: Vec<InteractionFinding>,
    pub noise_sd: Option<Estimate>,
    pub nothing_active_probability: f64,
    /// The runs that are faulty with a probability above 0.01.
    pub faults: Vec<FaultFinding>,
    /// The numbers of those that are in doubt, and so stand in the way of stopping.
    pub doubtful_runs: Vec<usize>,
    /// 0 where the order of the runs is unknown.
    pub drift_probability: f64,
    /// The change from the first run to the last, on condition that there is drift.
    pub drift: Option<Estimate>,
    /// That some factor bends. Null until a run lies between the ends.
    pub curvature_probability: Option<f64>,
    #[serde(flatten)]
    pub shapes: Shapes,
    /// How days, plates and other blocks differ. Empty where their offsets have a flat prior, as under `lab`.
    pub blocks: Vec<BlockFinding>,
    /// What each factor does to the scatter of a run's readings. Empty unless several runs have repeated readings.
    pub spread: Vec<SpreadFinding>,
    /// The number of the run with the best result, if it is either faulty or a real find, and not yet repeated.
    pub run_to_repeat: Option<usize>,
    /// Each campaign of `learn_from` that has this response.
    pub related: Vec<Related>,
    /// The most probable sets of active terms.
    pub models: Vec<LikelyModel>,
    /// Whether the latest confirmation runs came out as predicted, for each response with a goal.
    pub confirmations: Vec<Confirmation>,
    pub stopping: Stopping,
    /// The result in plain sentences.
    pub conclusion: Vec<String>,
    /// The sentences of the conclusion that say what was found: no warning, best settings, confirmation or advice.
    pub findings: Vec<String>,
    /// The sentences on the latest confirmation runs, which are the same for every response.
    pub confirmation_summary: Vec<String>,
    pub diagnostics: Diagnostics,
    pub warnings: Vec<String>,
    /// Each of the `warnings` with its code, for programs.
    pub warning_details: Vec<Warning>,
}

impl Analysis {
    /// An effect as people read it: on a log scale, as a ratio.
    pub fn as_shown(&self, effect: Estimate) -> Estimate {
        if self.transform == Transform::Log { effect.through(|change| Scale::Log.back(change)) } else { effect }
    }

    /// The factors' indices, the likeliest to matter first.
    pub fn ranked_factors(&self) -> Vec<usize> {
        let chance = |factor: usize| self.factors[factor].finding.probability;
        let mut order: Vec<usize> = (0..self.factors.len()).collect();
        order.sort_by(|&a, &b| chance(b).total_cmp(&chance(a)));
        order
    }
}
