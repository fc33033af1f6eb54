//! A trained policy's screening quality beside the planner's and the static design's, and what follows from it.

use serde::{Deserialize, Serialize};

use super::{Figure, Metrics};

/// `auto` trusts no evaluation of fewer campaigns.
const FEWEST_CAMPAIGNS: usize = 100;
/// A gap in F1 this small is a tie.
const TIE: f64 = 0.01;
/// A larger gap costs a lab more in runs than a quick answer is worth, however unsure the evaluation is of it.
const WIDEST_GAP: f64 = 0.05;
/// A policy that is this far behind the static design is warned of, however few the campaigns.
const BEHIND: f64 = 0.02;

const NOT_EVALUATED: &str = "This policy was not evaluated, so its runs may tell less than a static design's.";

/// Figures from fresh campaigns drawn from the policy's prior; all strategies meet the same ones.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Evaluation {
    /// A grid that spans the policy's range, up to 36 runs.
    pub sizes: Vec<SizeEvaluation>,
    /// The grid of `sizes`, up to 48 factors, where every second factor has four labels or three numbers. Empty for a
    /// policy that takes two levels only.
    #[serde(default)]
    #[cfg_attr(feature = "openapi", schema(required))]
    pub with_levels: Vec<SizeEvaluation>,
    /// For the paper's network: bounds on the information that its campaigns gain.
    pub information: Option<Bounds>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct SizeEvaluation {
    pub factors: usize,
    pub budget: usize,
    /// The levels of all factors together. Left out where each has two.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub levels: Option<usize>,
    pub policy: Metrics,
    pub planner: Metrics,
    #[serde(rename = "static")]
    pub fixed: Metrics,
}

/// The information in nats lies between `spce` and `snmc`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Bounds {
    pub spce: Figure,
    pub snmc: Figure,
    /// log(L + 1), which sPCE cannot exceed.
    pub ceiling: f64,
    /// Whether sPCE is within a nat of the ceiling of training's L, where it no longer guides training.
    pub near_ceiling: bool,
}

/// What decides which part of an evaluation speaks for a campaign.
#[derive(Clone, Copy)]
pub struct CampaignSize {
    pub factors: usize,
    /// The listed levels of all factors together.
    pub levels: usize,
    pub budget: usize,
}

impl SizeEvaluation {
    /// Whether it had at least half the campaign's factors and runs, and as many levels for each factor.
    fn covers(&self, size: CampaignSize) -> bool {
        let levels = self.levels.unwrap_or(2 * self.factors);
        2 * self.budget >= size.budget
            && 2 * self.factors >= size.factors
            && levels * size.factors >= size.levels * self.factors
    }

    fn warning(&self) -> Option<String> {
        let (policy, fixed) =
            self.policy.f1.zip(self.fixed.f1).filter(|(policy, fixed)| policy.mean < fixed.mean - BEHIND)?;
        let levels = self.levels.map_or(String::new(), |levels| format!(" of {levels} levels in all"));
        Some(format!(
            "This policy did worse than the static design in its own evaluation: at {} factors{levels} and {} runs its \
             F1 was {:.2} ± {:.2}, against {:.2}. The planner is the safer strategy.",
            self.factors, self.budget, policy.mean, policy.margin, fixed.mean
        ))
    }
}

impl Evaluation {
    fn nearest(&self, size: CampaignSize) -> Option<&SizeEvaluation> {
        let apart = |a: usize, b: usize| (a as f64 / b as f64).ln().abs();
        let distance = |other: &SizeEvaluation| apart(other.factors, size.factors) + apart(other.budget, size.budget);
        let alike = if size.levels > 2 * size.factors { &self.with_levels } else { &self.sizes };
        alike.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }

    /// The policy's and the planner's F1 at the nearest evaluated size, if that covers this one.
    fn scores_near(&self, size: CampaignSize) -> Option<(Figure, Figure)> {
        let nearest = self.nearest(size).filter(|nearest| nearest.covers(size))?;
        nearest.policy.f1.zip(nearest.planner.f1).filter(|_| nearest.policy.campaigns >= FEWEST_CAMPAIGNS)
    }

    /// Says so if a policy has no evaluation, or one that is behind the static design's near this size.
    pub fn warning(evaluation: Option<&Self>, size: CampaignSize) -> Option<String> {
        let nearest = evaluation.and_then(|evaluation| evaluation.nearest(size));
        nearest.map_or(Some(NOT_EVALUATED.into()), SizeEvaluation::warning)
    }

    /// The warnings of all sizes.
    pub fn warnings(evaluation: Option<&Self>) -> Vec<String> {
        let Some(Self { sizes, with_levels, .. }) = evaluation else { return vec![NOT_EVALUATED.into()] };
        sizes.iter().chain(with_levels).filter_map(SizeEvaluation::warning).collect()
    }

    /// Whether the policy has been shown to tie with the planner or beat it.
    pub fn keeps_up(&self, size: CampaignSize) -> bool {
        self.scores_near(size).is_some_and(|(policy, planner)| policy.mean >= planner.mean - TIE)
    }

    /// Whether it was evaluated near this size, and was there so little behind the planner that their intervals meet.
    pub fn stays_close(&self, size: CampaignSize) -> bool {
        self.scores_near(size).is_some_and(|(policy, planner)| {
            planner.mean - policy.mean <= (policy.margin + planner.margin).min(WIDEST_GAP)
        })
    }
}
