//! What a campaign or a request requires of a strategy, and which strategies support that.
//!
//! The planner and the static design support everything, so they have no entry here.

use super::Situation;
use crate::model::{Data, NoiseHint};

/// The most runs, open ones included, that a policy's training chooses before their results.
pub const SMALL_BATCH: usize = 4;

/// Each is worded to follow "cannot".
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Requirement {
    #[error("choose a batch, or a run while others are open")]
    Batch,
    #[error("choose more than four runs before their results")]
    LargeBatch,
    #[error("choose a first batch that takes much of the budget")]
    LargeFirstBatch,
    #[error("avoid forbidden or impossible runs, or hold a factor")]
    RulesOrHolds,
    #[error("avoid forbidden combinations")]
    Forbidden,
    #[error("keep a factor fixed")]
    Fixed,
    #[error("keep a factor fixed between its levels")]
    FixedBetweenLevels,
    #[error("keep to mixtures or constraints")]
    Sums,
    #[error("leave a measured factor unset")]
    Covariates,
    #[error("leave out a factor that exists only with some labels")]
    NestedFactors,
    #[error("keep a hard-to-change factor at one level in each batch")]
    WholePlots,
    #[error("go past its budget")]
    PastBudget,
    #[error("allow for blocks, such as days or plates")]
    Blocks,
    #[error("handle a factor with more than two levels")]
    MoreLevels,
    #[error("use runs between or beyond the levels")]
    ResultsOffLevels,
    #[error("choose runs between the listed levels")]
    RunsOffLevels,
    #[error("serve several responses")]
    SeveralResponses,
    #[error("use results beyond a limit of detection")]
    CensoredResults,
    #[error("work with counts or proportions")]
    Counts,
    #[error("use a known noise level")]
    KnownNoise,
    #[error("keep to a list of candidates")]
    Candidates,
    #[error("learn from earlier campaigns")]
    Precedents,
}

/// What a strategy can do. The first three are those of policies, and each includes the one before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Support {
    /// One run at a time, of two-level factors and for one measured response.
    SingleRuns,
    RulesAndSmallBatches,
    BlocksLevelsAndResponses,
    /// A fixed design, which never looks at a result.
    PlackettBurman,
    /// A fixed design that also has a middle level.
    DefinitiveScreening,
}

impl Requirement {
    /// Those of the listed requirements that apply.
    pub fn that_apply(all: impl IntoIterator<Item = (Self, bool)>) -> Vec<Self> {
        all.into_iter().filter_map(|(requirement, applies)| applies.then_some(requirement)).collect()
    }
}

impl Support {
    pub fn allows(self, requirement: Requirement) -> bool {
        use Requirement::*;
        let is_of_the_region =
            matches!(requirement, Forbidden | Fixed | FixedBetweenLevels | RulesOrHolds | WholePlots);
        match (self, requirement) {
            (_, Sums | Candidates | Covariates | NestedFactors | PastBudget | RunsOffLevels) => false,
            (Self::PlackettBurman, _) => !is_of_the_region && requirement != MoreLevels,
            (Self::DefinitiveScreening, _) => !is_of_the_region,
            (Self::SingleRuns, _) => false,
            (Self::RulesAndSmallBatches, _) => {
                matches!(requirement, Batch | RulesOrHolds | Forbidden | Fixed | KnownNoise | Precedents)
            }
            (Self::BlocksLevelsAndResponses, _) => requirement != CensoredResults,
        }
    }

    pub fn first_unmet(self, requirements: Vec<Requirement>) -> Option<Requirement> {
        requirements.into_iter().find(|&requirement| !self.allows(requirement))
    }
}

impl Situation<'_> {
    /// What choosing `count` more runs requires.
    pub fn requirements(&self, count: usize) -> Vec<Requirement> {
        use Requirement::*;
        let any_response = |test: fn(&Data) -> bool| self.responses.iter().any(test);
        let unanswered = self.open.len() + count;
        Requirement::that_apply([
            (Batch, unanswered > 1),
            (LargeBatch, unanswered > SMALL_BATCH),
            (LargeFirstBatch, self.stands_alone(count)),
            (Candidates, self.constraints.candidates().is_some()),
            (Precedents, self.has_precedents()),
            (RulesOrHolds, !self.constraints.is_empty()),
            (PastBudget, self.step() + count > self.budget),
            (Blocks, self.has_blocks()),
            (MoreLevels, !self.space.is_two_level()),
            (ResultsOffLevels, !self.constraints.has_corners_only() || self.known().any(|run| run.off_ends() != 0)),
            (RunsOffLevels, self.constraints.leaves_listed_levels(self.space)),
            (SeveralResponses, self.responses.len() > 1),
            (CensoredResults, any_response(Data::has_censored)),
            (Counts, any_response(|data| matches!(data.noise, NoiseHint::AtLeast(_)))),
            (KnownNoise, any_response(|data| matches!(data.noise, NoiseHint::Guess(_)))),
        ])
    }
}

#[cfg(test)]
mod tests {
    use super::Requirement::*;
    use super::*;

    #[test]
    fn each_strategy_supports_what_its_row_says() {
        let strategies = [
            Support::SingleRuns,
            Support::RulesAndSmallBatches,
            Support::BlocksLevelsAndResponses,
            Support::PlackettBurman,
            Support::DefinitiveScreening,
        ];
        let table: [(&[Requirement], _); 7] = [
            (&[Batch, KnownNoise, Precedents], "-++++"),
            (&[RulesOrHolds, Forbidden, Fixed], "-++--"),
            (&[FixedBetweenLevels, WholePlots], "--+--"),
            (&[LargeBatch, LargeFirstBatch, Blocks, ResultsOffLevels, SeveralResponses, Counts], "--+++"),
            (&[MoreLevels], "--+-+"),
            (&[CensoredResults], "---++"),
            (&[Sums, Candidates, Covariates, NestedFactors, PastBudget, RunsOffLevels], "-----"),
        ];
        for (requirements, row) in table {
            for &requirement in requirements {
                let found = strategies.map(|support| if support.allows(requirement) { '+' } else { '-' });
                assert_eq!(String::from_iter(found), row, "{requirement:?}");
            }
        }
    }
}
