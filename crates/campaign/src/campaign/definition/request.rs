//! The request for a new campaign.

use dabs_engine::model::StatedPrior;
use serde::Deserialize;
use utoipa::ToSchema;
use uuid::Uuid;

use super::condition::{Combination, Condition};
use super::level::{Level, Settings};
use super::new_factor::NewFactor;
use super::response::Response;
use super::{Candidates, Definition, LeftOut, LinearConstraint, Mixture, StrategyName};
use crate::campaign::diagnostics::{Diagnostic, diagnostic};
use crate::campaign::earlier::LearnFrom;

#[derive(Clone, Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({
    "name": "Reactor yield",
    "factors": [
        {"name": "temperature", "low": 140, "high": 180, "unit": "C"},
        {"name": "catalyst", "low": "old", "high": "new"},
        {"name": "feed", "low": 10, "high": 15, "unit": "l/min"},
        {"name": "stirring"}
    ],
    "responses": [{"name": "yield", "unit": "%", "goal": "maximise"}],
    "budget": 40
})))]
pub struct NewCampaign {
    #[schema(min_length = 1, max_length = 200)]
    pub name: String,
    #[schema(min_items = 1, max_items = 128)]
    pub factors: Vec<NewFactor>,
    /// One response named `response` if left out.
    #[schema(min_items = 1, max_items = 8)]
    pub responses: Option<Vec<Response>>,
    /// Names of nuisance variables, such as day or plate.
    #[serde(default)]
    pub blocks: Vec<String>,
    #[schema(minimum = 1, maximum = 512)]
    pub budget: usize,
    #[serde(default)]
    pub strategy: StrategyName,
    /// Pins a trained policy.
    pub policy_id: Option<Uuid>,
    /// Drawn at random if left out.
    pub seed: Option<u64>,
    /// If left out, that of the policy asked for, or else the `broad` preset.
    #[schema(value_type = StatedPrior, required = false)]
    pub prior: Option<StatedPrior>,
    /// Combinations of levels or ranges that no proposed run may have.
    #[serde(default)]
    #[schema(value_type = Vec<HashMap<String, Condition>>)]
    pub forbidden: Vec<Combination>,
    #[serde(default)]
    pub mixtures: Vec<Mixture>,
    #[serde(default)]
    pub constraints: Vec<LinearConstraint>,
    /// Factors that stay at one value until they are freed.
    #[serde(default)]
    #[schema(value_type = HashMap<String, Level>)]
    pub fixed: Settings,
    /// The only settings that the lab can run. Runs and best settings are then chosen among them.
    #[serde(default)]
    #[schema(value_type = Vec<HashMap<String, Level>>, max_items = 10_000)]
    pub candidates: Candidates,
    /// The ids of earlier campaigns, which are matched by the names of factors, labels and responses. What they show is
    /// copied, and spends no budget.
    #[serde(default)]
    #[schema(value_type = Vec<Uuid>, max_items = 8)]
    pub learn_from: LearnFrom,
    /// The columns of a sheet that were left out although a response depends on them, by that response's name. While
    /// there are any, the advice is never to stop.
    #[serde(default)]
    #[schema(value_type = HashMap<String, Vec<String>>)]
    pub left_out: LeftOut,
    /// The chance with which one run must keep the limits that apply to runs; 0.95 if left out.
    #[schema(minimum = 0.5, maximum = 0.9999)]
    pub assurance: Option<f64>,
    /// Gives the campaign a simulated lab that can answer its runs.
    #[serde(default)]
    pub demonstration: bool,
}

impl NewCampaign {
    pub fn resolve(self) -> Result<Definition, Diagnostic> {
        let mut factors = Vec::new();
        for (index, factor) in self.factors.iter().enumerate() {
            if factor.so_far.is_some() {
                return Err(
                    diagnostic!(SoFarAtCreation, field "factors[{index}].so_far", "is for a factor that is added later; remove it"),
                );
            }
            // A component gets its finer step below, together with the others of its mixture.
            let is_component = self.mixtures.iter().any(|mixture| mixture.factors.contains(&factor.name));
            let factor = NewFactor { step: factor.step.or(is_component.then_some(None)), ..factor.clone() };
            factors.push(factor.resolve(&format!("factors[{index}]"))?);
        }
        let mut definition = Definition {
            name: self.name,
            stated_prior: self.prior.unwrap_or_default().for_storing(factors.len()),
            factors,
            responses: self.responses.unwrap_or_else(|| vec![Response::named("response")]),
            blocks: self.blocks,
            budget: self.budget,
            strategy: self.strategy,
            // Small enough for JavaScript to hold exactly.
            seed: self.seed.unwrap_or_else(|| rand::random::<u32>().into()),
            forbidden: self.forbidden,
            mixtures: self.mixtures,
            constraints: self.constraints,
            fixed: self.fixed,
            candidates: self.candidates,
            learn_from: self.learn_from,
            left_out: self.left_out,
            assurance: self.assurance.unwrap_or(super::USUAL_ASSURANCE),
            demonstration: self.demonstration,
        };
        definition.give_components_steps();
        definition.validate()?;
        definition.check_shares_something()?;
        Ok(definition)
    }
}
