//! Changes to a campaign under way.

use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::json;
use utoipa::ToSchema;
use uuid::Uuid;

use super::{
    Author, Campaign, Candidate, Definition, Fault, Level, ResolvedStrategy, Settings, Source, Status, StrategyName,
    Transform, conflict, invalid, mean,
};

/// A change to a campaign. What is left out stays as it is.
#[derive(Clone, Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"budget": 16, "reason": "two factors are still open"})))]
pub struct Amendment {
    pub name: Option<String>,
    #[schema(minimum = 1, maximum = 512)]
    pub budget: Option<usize>,
    /// Archived campaigns take no runs or results, and are listed apart.
    pub archived: Option<bool>,
    /// Giving this or `policy_id` settles afresh what chooses the runs.
    pub strategy: Option<StrategyName>,
    pub policy_id: Option<Uuid>,
    /// Replaces all rules.
    #[schema(value_type = Option<Vec<HashMap<String, Level>>>)]
    pub forbidden: Option<Vec<Settings>>,
    /// The scale of analysis, by response name.
    #[serde(default)]
    pub transforms: IndexMap<String, Transform>,
    pub reason: Option<String>,
    pub by: Option<String>,
}

impl Campaign {
    pub fn amend(&mut self, amendment: &Amendment, candidates: &[Candidate], author: &Author) -> Result<(), Fault> {
        let facts = |campaign: &Self| {
            json!({"archived": campaign.archived, "policy_id": campaign.serving.policy_id,
            "name": campaign.definition.name, "budget": campaign.definition.budget, "strategy": campaign.definition.strategy,
            "forbidden": campaign.definition.forbidden, "responses": campaign.definition.responses})
        };
        let (before, old, amendment) = (facts(self), &self.definition, amendment.clone());
        let pins = amendment.policy_id.is_some() && old.strategy != StrategyName::Policy;
        let mut new = Definition {
            name: amendment.name.unwrap_or_else(|| old.name.clone()),
            budget: amendment.budget.unwrap_or(old.budget),
            strategy: amendment.strategy.unwrap_or(if pins { StrategyName::Auto } else { old.strategy }),
            forbidden: amendment.forbidden.unwrap_or_else(|| old.forbidden.clone()),
            ..old.clone()
        };
        for (name, &transform) in &amendment.transforms {
            let index = new.response_index(name).map_err(|fault| fault.at("transforms"))?;
            let outside =
                |run: &&super::LabRun| mean(&run.readings[index]).is_some_and(|value| transform.apply(value).is_none());
            if let Some(run) = self.with_status(Status::Observed).find(outside) {
                return Err(conflict!(
                    "transforms: {name} of run {} is not positive and has no logarithm; correct or exclude it first",
                    run.number
                ));
            }
            new.responses[index].transform = transform;
        }
        new.validate()?;
        let (rules, spent) = (new.rules()?, self.runs.len() - self.tally().failed);
        if new.budget < old.budget && new.budget < spent {
            return Err(conflict!("budget {} is below the {spent} runs already done or handed out", new.budget));
        }
        let forbidden = |run: &&super::LabRun| {
            new.forbidden != old.forbidden && rules.iter().any(|rule| rule.forbids(&run.levels.run.into()))
        };
        if let Some(run) = self.with_status(Status::Pending).find(forbidden) {
            return Err(conflict!("forbidden rules out the open run {}; mark that run failed first", run.number));
        }

        if amendment.strategy.is_some() || amendment.policy_id.is_some() {
            self.serving = ResolvedStrategy::resolve(&new, amendment.policy_id, candidates)?;
        } else if new.budget != old.budget || new.forbidden != old.forbidden {
            // The campaign keeps its policy while that still fits, and never moves to another by itself.
            match ResolvedStrategy::resolve(&new, self.serving.policy_id, candidates) {
                Ok(_) => {}
                Err(_) if new.strategy == StrategyName::Auto => {
                    self.serving = ResolvedStrategy {
                        source: Source::Planner,
                        policy_id: None,
                        reason: "The campaign's policy does not cover its new budget or rules.".into(),
                    };
                }
                Err(fault) => return Err(invalid!("{fault}; send strategy \"auto\" along with this change")),
            }
        }
        (self.definition, self.archived) = (new, amendment.archived.unwrap_or(self.archived));
        let after = facts(self);
        author.saying(&amendment.by, &amendment.reason)?.note(&mut self.history, "amended", &before, &after).map(drop)
    }
}
