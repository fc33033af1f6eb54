//! Which strategy serves a campaign, and changes to a campaign under way.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;
use uuid::Uuid;

use super::definition::Settings;
use super::runs::mean;
use super::{Author, Campaign, Definition, Fault, Level, Source, Status, StrategyName, Transform, conflict, invalid};
use crate::design::PlackettBurman;
use crate::policy::{Evaluation, Recipe};

/// What chooses a campaign's runs. It is settled at creation, so no upgrade or new policy changes it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Serving {
    #[serde(rename = "resolved_strategy")]
    pub source: Source,
    pub policy_id: Option<Uuid>,
    #[serde(rename = "strategy_reason")]
    pub reason: String,
}

/// A ready policy.
#[derive(Clone, Debug, Deserialize)]
pub struct Candidate {
    pub id: Uuid,
    pub name: String,
    pub recipe: Recipe,
    pub evaluation: Option<Evaluation>,
    /// Whether it ships in this version of the binary.
    #[serde(skip)]
    pub bundled: bool,
}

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

impl Serving {
    /// `candidates` are the ready policies, newest first; `pinned` must be among them.
    pub fn resolve(definition: &Definition, pinned: Option<Uuid>, candidates: &[Candidate]) -> Result<Self, Fault> {
        let (factors, budget, space) = (definition.factors.len(), definition.budget, definition.space());
        let untrained = |source: Source, reason: &str| Ok(Self { source, policy_id: None, reason: reason.into() });
        let trained = |policy: &Candidate, reason: &str| {
            Ok(Self {
                source: Source::Policy,
                policy_id: Some(policy.id),
                reason: format!("The policy {:?} {reason}.", policy.name),
            })
        };
        // What would send every run, not just some, to the planner.
        let obstacle = match definition {
            _ if definition.responses.len() > 1 => Some("serve several responses"),
            _ if !definition.forbidden.is_empty() => Some("avoid forbidden combinations"),
            _ if !definition.blocks.is_empty() => Some("allow for blocks"),
            _ => None,
        };
        let fitting = || candidates.iter().filter(|policy| policy.recipe.fits(&space, budget).is_ok());
        let shown = |policy: &Candidate, test: fn(&Evaluation, usize, usize) -> bool| {
            policy.evaluation.as_ref().is_some_and(|evaluation| test(evaluation, factors, budget))
        };
        let own = fitting().find(|policy| !policy.bundled && shown(policy, Evaluation::keeps_up));
        let bundled = fitting().find(|policy| policy.bundled && !shown(policy, Evaluation::falls_short));
        let best = (own.map(|policy| (policy, "fits, and kept up with the planner in its evaluation")))
            .or(bundled.map(|policy| (policy, "ships with dabs and covers this size and prior")));

        match (definition.strategy, pinned, obstacle) {
            (StrategyName::Planner | StrategyName::Static | StrategyName::PlackettBurman, Some(_), _) => {
                Err(invalid!("policy_id needs strategy \"auto\" or \"policy\""))
            }
            (StrategyName::Planner, ..) => untrained(Source::Planner, "The planner was asked for."),
            (StrategyName::Static, ..) => untrained(Source::Static, "A Bayesian D-optimal design was asked for."),
            (StrategyName::PlackettBurman, ..) if !definition.forbidden.is_empty() => Err(invalid!(
                "strategy: a Plackett-Burman design is fixed and cannot avoid forbidden combinations; use \"static\" or \"auto\""
            )),
            (StrategyName::PlackettBurman, ..) => {
                let size = PlackettBurman::size(factors, budget).map_err(|refusal| invalid!("strategy: {refusal}"))?;
                untrained(Source::PlackettBurman, &format!("A Plackett-Burman design of {size} runs was asked for."))
            }
            (StrategyName::Auto, None, Some(obstacle)) => {
                untrained(Source::Planner, &format!("A policy's forward pass cannot {obstacle}."))
            }
            (_, _, Some(obstacle)) => {
                Err(invalid!("strategy: a policy's forward pass cannot {obstacle}; use \"auto\" without a policy_id"))
            }
            (_, Some(id), None) => {
                let policy = candidates.iter().find(|policy| policy.id == id);
                let policy = policy
                    .ok_or_else(|| invalid!("policy_id {id} is no ready policy; GET /policies shows their status"))?;
                policy.recipe.fits(&space, budget).map_err(|refusal| invalid!("policy_id: {refusal}"))?;
                trained(policy, "was pinned")
            }
            (StrategyName::Auto, None, None) => match best {
                Some((policy, reason)) => trained(policy, reason),
                None if fitting().next().is_some() => {
                    untrained(Source::Planner, "No policy has been shown to keep up with the planner at this size.")
                }
                None => untrained(Source::Planner, "No policy fits this size and prior."),
            },
            (StrategyName::Policy, None, None) => {
                match best.or_else(|| Some((fitting().next()?, "is the newest that fits"))) {
                    Some((policy, reason)) => trained(policy, reason),
                    None => Err(invalid!(
                        "strategy: no ready policy fits {factors} factors, {budget} runs and this prior; train one or use \"auto\""
                    )),
                }
            }
        }
    }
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
            new.forbidden != old.forbidden && rules.iter().any(|rule| rule.forbids(run.levels.run))
        };
        if let Some(run) = self.with_status(Status::Pending).find(forbidden) {
            return Err(conflict!("forbidden rules out the open run {}; mark that run failed first", run.number));
        }

        if amendment.strategy.is_some() || amendment.policy_id.is_some() {
            self.serving = Serving::resolve(&new, amendment.policy_id, candidates)?;
        } else if new.budget != old.budget || new.forbidden != old.forbidden {
            // The campaign keeps its policy while that still fits, and never moves to another by itself.
            match Serving::resolve(&new, self.serving.policy_id, candidates) {
                Ok(_) => {}
                Err(_) if new.strategy == StrategyName::Auto => {
                    self.serving = Serving {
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
