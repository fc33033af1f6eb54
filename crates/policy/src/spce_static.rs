//! The paper's static baseline: one fixed design, optimised on sPCE.

use dabs_engine::design::{Choice, Refusal, Situation, Span, Strategy};
use dabs_engine::model::{Corner, ModelSpace, Point};

use crate::{Architecture, Compute, Recipe, Trainer, TrainingOptions};

pub struct SpceStatic(Vec<Point>);

impl SpceStatic {
    /// This is the first phase of the paper's training, by itself.
    pub fn optimise(space: &ModelSpace, budget: usize) -> Result<Self, Refusal> {
        if !space.is_two_level() {
            return Err(Refusal("it takes factors of two levels only".into()));
        }
        let options = TrainingOptions { batch_size: Some(64), width: Some(4), ..TrainingOptions::default() };
        let (factors, budget) = (Span::One(space.factors()), Span::One(budget));
        let recipe = Recipe::new(Architecture::Paper, factors, budget, space.prior().clone(), &options);
        let mut trainer = Trainer::new(recipe.map_err(|setting| Refusal(setting.to_string()))?, Compute::cpu());
        while !trainer.has_warm_start() {
            trainer.advance().map_err(|error| Refusal(error.to_string()))?;
        }
        let weights = trainer.policy().on_cpu;
        let logits = weights.compute.read(weights.get("static"));
        let run = |logits: &[f32]| Corner::from_highs(logits.iter().map(|&logit| logit > 0.0)).into();
        Ok(Self(logits.chunks(space.factors()).map(run).collect()))
    }
}

impl Strategy for SpceStatic {
    fn choose(&self, situation: &Situation, count: usize) -> Result<Choice, Refusal> {
        let runs = self.0.get(situation.step()..situation.step() + count).filter(|_| situation.constraints.is_empty());
        let runs = runs.ok_or_else(|| Refusal("a fixed design cannot go past its budget or keep to rules".into()))?;
        Ok(runs.to_vec().into())
    }
}
