//! Evaluating a trained policy on fresh campaigns, beside the planner and the static design.

use dabs_engine::design::{Planner, Refusal, Requirement, Span, Static, Strategy};
use dabs_engine::evaluate::studies::with_more_levels;
use dabs_engine::evaluate::{Cell, Evaluation, Protocol, SizeEvaluation};
use dabs_engine::model::ModelSpace;

use super::paper::bounds;
use super::{Architecture, Policy};

const DECODER_EFFORT: f64 = 0.1;
/// Past this many runs a planner's campaign takes half a minute, and hundreds are needed.
const LONGEST_EVALUATED: usize = 36;

/// Campaigns with more than two levels are evaluated up to this many factors, since the planner is slow with more.
const MOST_WITH_LEVELS: usize = 48;

/// Both ends, and up to two sizes between them, about a doubling apart.
fn grid(span: Span) -> Vec<usize> {
    let gaps = (span.max() as f64 / span.min() as f64).log2().ceil().min(3.0) as usize;
    (0..=gaps).map(|point| span.at(point as f64 / gaps.max(1) as f64)).collect()
}

/// The evaluated budgets.
fn budgets(span: Span) -> Vec<usize> {
    let max = span.max().min(LONGEST_EVALUATED.max(span.min()));
    grid(Span::Range { min: span.min(), max })
}

impl Policy {
    /// The cells with only two-level factors come first.
    fn evaluated_cells(&self) -> Vec<Cell> {
        let recipe = &self.recipe;
        let two_level: Vec<ModelSpace> = grid(recipe.factors)
            .into_iter()
            .map(|factors| ModelSpace::new(recipe.prior_for(factors), factors))
            .collect();
        let with_levels = two_level
            .iter()
            .filter(|space| recipe.support().allows(Requirement::MoreLevels) && space.factors() <= MOST_WITH_LEVELS);
        let spaces = two_level.iter().cloned().chain(with_levels.map(with_more_levels));
        let of_space =
            |space: ModelSpace| budgets(recipe.budget).into_iter().map(move |budget| Cell::matched(&space, budget));
        spaces.flat_map(of_space).collect()
    }

    /// How many times [`Self::evaluate`] calls `go_on`.
    pub fn evaluation_length(&self) -> usize {
        3 * self.evaluated_cells().len() * self.recipe.training.evaluation_campaigns
    }

    /// Fills in the record's evaluation. `go_on` is called before each campaign and can stop it.
    pub fn evaluate(&mut self, go_on: &(dyn Fn() -> bool + Sync)) -> Result<(), Refusal> {
        let (recipe, campaigns) = (&self.recipe, self.recipe.training.evaluation_campaigns);
        if campaigns == 0 {
            return Ok(());
        }
        let protocol =
            Protocol { campaigns, seed: recipe.training.seed, decoder_effort: DECODER_EFFORT, judges_verdicts: false };
        let (planner, fixed, mut all_sizes) = (Planner::default(), Static::default(), Vec::new());
        for cell in self.evaluated_cells() {
            let measure = |strategy: &dyn Strategy| cell.evaluate(strategy, protocol, go_on);
            let factors = cell.space.factors();
            let levels = (0..factors).map(|factor| cell.space.kind(factor).level_count()).sum();
            all_sizes.push(SizeEvaluation {
                factors,
                budget: cell.budget,
                levels: (!cell.space.is_two_level()).then_some(levels),
                policy: measure(self)?,
                planner: measure(&planner)?,
                fixed: measure(&fixed)?,
            });
        }
        let (sizes, with_levels) = all_sizes.into_iter().partition(|size| size.levels.is_none());
        let information = (recipe.architecture == Architecture::Paper).then(|| {
            let cell = Cell::matched(&ModelSpace::new(recipe.prior.clone(), recipe.factors.max()), recipe.budget.max());
            bounds(&cell, self, protocol, recipe.training.contrastive_samples)
        });
        let information = information.transpose()?;
        self.record.evaluation = Some(Evaluation { sizes, with_levels, information });
        Ok(())
    }
}
