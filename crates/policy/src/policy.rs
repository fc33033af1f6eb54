//! A trained network as a design strategy.

use dabs_engine::design::{Choice, Coverage, Refusal, Situation, Strategy};
use dabs_engine::evaluate::{CampaignSize, Evaluation};

use super::weights::{DeviceWeights, Weights};
use super::{Architecture, Recipe, Record, graph, paper};

/// One run of 20, at 24 factors, by a network of the default size.
const QUICK_WORK: usize = 20 * 24 * 32 * 32 * 3;

/// A trained network, ready to choose runs on the CPU.
pub struct Policy {
    pub recipe: Recipe,
    pub record: Record,
    pub(super) coverage: Coverage,
    pub(super) weights: Weights,
    pub(super) on_cpu: DeviceWeights,
}

impl Policy {
    pub(super) fn new(recipe: Recipe, record: Record, weights: Weights) -> Self {
        Self { on_cpu: weights.on_cpu(), coverage: recipe.coverage(), recipe, record, weights }
    }

    /// Why it cannot honour the request, if so.
    pub fn accepts(&self, situation: &Situation, count: usize) -> Result<(), Refusal> {
        self.coverage.fits(situation.space, situation.budget)?;
        let unmet = self.coverage.support.first_unmet(situation.requirements(count));
        unmet.map_or(Ok(()), |requirement| Err(Refusal(format!("this trained policy cannot {requirement}"))))
    }

    /// Whether choosing `count` runs takes about a millisecond or less.
    pub fn is_quick(&self, situation: &Situation, count: usize) -> bool {
        let training = &self.recipe.training;
        let levels = situation.responses.len() * situation.space.factors() * (situation.step() + count);
        !situation.needs_balance(count) && count * levels * training.width.pow(2) * training.rounds <= QUICK_WORK
    }

    /// What whoever does this policy's runs should know of it.
    pub fn warning(&self, size: CampaignSize) -> Option<String> {
        Evaluation::warning(self.record.evaluation.as_ref(), size)
    }
}

impl Strategy for Policy {
    fn choose(&self, situation: &Situation, count: usize) -> Result<Choice, Refusal> {
        self.accepts(situation, count)?;
        Ok(Choice::from(match self.recipe.architecture {
            Architecture::Paper => vec![paper::choose(&self.recipe, &self.on_cpu, &situation.responses[0]).into()],
            Architecture::Graph => graph::choose(&self.recipe, &self.on_cpu, situation, count),
        }))
    }
}
