//! Which strategy chooses a campaign's runs.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::{Definition, Fault, Source, StrategyName, invalid};
use crate::design::PlackettBurman;
use crate::policy::{Evaluation, Recipe};

/// What chooses a campaign's runs. It is settled at creation, so no upgrade or new policy changes it.
#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
#[schema(as = Serving)]
pub struct ResolvedStrategy {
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

impl ResolvedStrategy {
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
                let size = PlackettBurman::size(&space, budget).map_err(|refusal| invalid!("strategy: {refusal}"))?;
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
