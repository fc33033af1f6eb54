//! Which strategy chooses a campaign's runs.

use dabs_engine::design::{
    Coverage, DefinitiveScreening, PlackettBurman, Refusal, Requirement, Support, WithCentreRuns,
};
use dabs_engine::evaluate::{CampaignSize, Evaluation};
use serde::Serialize;
use utoipa::ToSchema;
use uuid::Uuid;

use super::definition::{Definition, Factor, ResponseKind, StrategyName};
use super::diagnostics::{Diagnostic, diagnostic};
use super::runs::Source;
use crate::campaign::{ErrorCode, Remedy};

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
#[derive(Clone, Debug)]
pub struct ReadyPolicy {
    pub id: Uuid,
    pub name: String,
    pub coverage: Coverage,
    pub evaluation: Option<Evaluation>,
    /// Whether it ships in this version of the binary.
    pub bundled: bool,
}

impl Definition {
    pub fn size(&self) -> CampaignSize {
        let levels = self.factors.iter().map(|factor| factor.levels.len()).sum();
        CampaignSize { factors: self.factors.len(), levels, budget: self.budget }
    }

    /// What every run of the campaign requires of a strategy. A single request can require more.
    fn requirements(&self) -> Vec<Requirement> {
        use Requirement::*;
        let has = |test: fn(&Factor) -> bool| self.factors.iter().any(test);
        let is_fixed_inside =
            |factor: &Factor| self.fixed.get(&factor.name).is_some_and(|value| factor.code(value).abs() != 1.0);
        Requirement::that_apply([
            (Sums, !self.mixtures.is_empty() || !self.constraints.is_empty()),
            (Candidates, !self.candidates.is_empty()),
            (Precedents, !self.learn_from.is_empty()),
            (Covariates, has(|factor| factor.measured)),
            (NestedFactors, has(|factor| factor.only_with.is_some())),
            (MoreLevels, has(|factor| factor.levels.len() > 2)),
            (SeveralResponses, self.responses.len() > 1),
            (Counts, self.responses.iter().any(|response| response.kind != ResponseKind::Measurement)),
            (Blocks, !self.blocks.is_empty()),
            (WholePlots, has(|factor| factor.hard_to_change)),
            (Forbidden, !self.forbidden.is_empty()),
            (Fixed, !self.fixed.is_empty()),
            (FixedBetweenLevels, self.factors.iter().any(is_fixed_inside)),
            (KnownNoise, self.responses.iter().any(|response| response.noise_sd.is_some())),
        ])
    }
}

impl ReadyPolicy {
    fn warning(&self, definition: &Definition) -> Option<String> {
        Evaluation::warning(self.evaluation.as_ref(), definition.size())
    }

    /// What this policy cannot do for the campaign.
    fn obstacle(&self, definition: &Definition) -> Option<Requirement> {
        self.coverage.support.first_unmet(definition.requirements())
    }
}

impl ResolvedStrategy {
    /// `candidates` are the ready policies, newest first; `pinned` must be among them.
    pub fn resolve(
        definition: &Definition,
        pinned: Option<Uuid>,
        candidates: &[ReadyPolicy],
    ) -> Result<Self, Diagnostic> {
        match (definition.strategy, pinned) {
            (StrategyName::Auto, None) => Ok(Self::automatic(definition, candidates)),
            (StrategyName::Auto | StrategyName::Policy, _) => Self::by_policy(definition, pinned, candidates),
            (_, Some(_)) => {
                Err(diagnostic!(PolicyWithOtherStrategy, field "policy_id", "needs strategy \"auto\" or \"policy\""))
            }
            (StrategyName::Planner, None) => Ok(Self::untrained(Source::Planner, "The planner was asked for.")),
            (StrategyName::Static, None) => {
                Ok(Self::untrained(Source::Static, "A Bayesian D-optimal design was asked for."))
            }
            (StrategyName::PlackettBurman, None) => Self::plackett_burman(definition),
            (StrategyName::DefinitiveScreening, None) => Self::definitive_screening(definition),
            (StrategyName::CentreRuns, None) => Self::centre_runs(definition),
        }
    }

    /// What serves a campaign after a change. It keeps its policy while that fits, and never moves to another.
    pub fn after_change(&self, definition: &Definition, candidates: &[ReadyPolicy]) -> Result<Self, Diagnostic> {
        let is_own = |policy: &ReadyPolicy| Some(policy.id) == self.policy_id;
        match Self::resolve(definition, self.policy_id, candidates) {
            // At another size the policy may have earned a warning.
            Ok(now) if candidates.iter().any(|policy| is_own(policy) && policy.warning(definition).is_some()) => {
                Ok(now)
            }
            Ok(_) => Ok(self.clone()),
            Err(_) if definition.strategy == StrategyName::Auto => {
                let reason =
                    "The planner chooses the runs, because the campaign's policy does not cover it as it now is.";
                Ok(Self::planner_for_obstacle(definition, candidates)
                    .unwrap_or_else(|| Self::untrained(Source::Planner, reason)))
            }
            Err(fault) => Err(Diagnostic { code: ErrorCode::StrategyCannot, ..fault }
                .remedy(Remedy::request("send strategy \"auto\" along with this change"))),
        }
    }

    pub fn untrained(source: Source, reason: &str) -> Self {
        Self { source, policy_id: None, reason: reason.into() }
    }

    fn trained(definition: &Definition, policy: &ReadyPolicy, reason: &str) -> Self {
        let warning = policy.warning(definition).map_or(String::new(), |warning| format!(" {warning}"));
        let reason = format!("The policy {:?} {reason}.{warning}", policy.name);
        Self { source: Source::Policy, policy_id: Some(policy.id), reason }
    }

    fn planner_for_obstacle(definition: &Definition, candidates: &[ReadyPolicy]) -> Option<Self> {
        let reason = format!(
            "The planner chooses the runs, because a trained policy cannot {}.",
            obstacle_for_all(definition, candidates)?
        );
        Some(Self::untrained(Source::Planner, &reason))
    }

    fn automatic(definition: &Definition, candidates: &[ReadyPolicy]) -> Self {
        let space = definition.space();
        let candidates: &Vec<ReadyPolicy> =
            &candidates.iter().filter(|policy| policy.coverage.has_prior_of(&space)).cloned().collect();
        let fitting = fitting(definition, candidates);
        let reason = if fitting.is_empty() {
            "The planner chooses the runs, because no trained policy fits this campaign and its prior."
        } else {
            "No policy has been shown to keep up with the planner at this size."
        };
        Self::planner_for_obstacle(definition, candidates)
            .or_else(|| Self::proven(definition, &fitting))
            .unwrap_or_else(|| Self::untrained(Source::Planner, reason))
    }

    /// The newest fitting policy that does as well as the planner, or else the bundled one.
    fn proven(definition: &Definition, fitting: &[&ReadyPolicy]) -> Option<Self> {
        let shown = |policy: &ReadyPolicy, test: fn(&Evaluation, CampaignSize) -> bool| {
            let evaluation = policy.evaluation.as_ref();
            evaluation.is_some_and(|evaluation| test(evaluation, definition.size()))
        };
        let fitting: Vec<_> = fitting.iter().filter(|policy| policy.warning(definition).is_none()).collect();
        if let Some(own) = fitting.iter().find(|policy| !policy.bundled && shown(policy, Evaluation::keeps_up)) {
            return Some(Self::trained(definition, own, "fits, and kept up with the planner in its evaluation"));
        }
        let bundled = fitting.iter().find(|policy| policy.bundled && shown(policy, Evaluation::stays_close))?;
        Some(Self::trained(definition, bundled, "ships with dabs and covers this size and prior"))
    }

    fn by_policy(
        definition: &Definition,
        pinned: Option<Uuid>,
        candidates: &[ReadyPolicy],
    ) -> Result<Self, Diagnostic> {
        if let Some(obstacle) = obstacle_for_all(definition, candidates) {
            return Err(diagnostic!(
                StrategyUnsuited,
                "a trained policy cannot {obstacle}; use \"auto\" without a policy_id"
            )
            .at("strategy"));
        }
        if let Some(id) = pinned {
            let policy = candidates.iter().find(|policy| policy.id == id);
            let policy = policy.ok_or_else(|| {
                diagnostic!(PolicyNotReady, field "policy_id", "{id} is no ready policy")
                    .remedy(Remedy::request("GET /policies shows their status"))
            })?;
            let fit = policy.coverage.fits(&definition.space(), definition.budget);
            fit.map_err(|refusal| diagnostic!(PolicyDoesNotFit, "{refusal}").at("policy_id"))?;
            if let Some(obstacle) = policy.obstacle(definition) {
                return Err(diagnostic!(
                    StrategyUnsuited,
                    "this policy cannot {obstacle}; use \"auto\" without a policy_id"
                )
                .at("policy_id"));
            }
            return Ok(Self::trained(definition, policy, "was pinned"));
        }
        let fitting = fitting(definition, candidates);
        let newest = || fitting.first().map(|policy| Self::trained(definition, policy, "is the newest that fits"));
        Self::proven(definition, &fitting).or_else(newest).ok_or_else(|| {
            diagnostic!(
                NoPolicyFits,
                "no ready policy fits {} factors, {} runs and this prior; train one or use \"auto\"",
                definition.factors.len(),
                definition.budget
            )
            .at("strategy")
        })
    }

    fn plackett_burman(definition: &Definition) -> Result<Self, Diagnostic> {
        check_fixed_design("Plackett-Burman", Support::PlackettBurman, definition)?;
        let size = PlackettBurman::size(&definition.space(), definition.budget).map_err(refused)?;
        Ok(Self::untrained(Source::PlackettBurman, &format!("A Plackett-Burman design of {size} runs was asked for.")))
    }

    fn definitive_screening(definition: &Definition) -> Result<Self, Diagnostic> {
        check_fixed_design("definitive screening", Support::DefinitiveScreening, definition)?;
        let size = DefinitiveScreening::size(&definition.space(), definition.budget).map_err(refused)?;
        let reason = format!("A definitive screening design of {size} runs was asked for.");
        Ok(Self::untrained(Source::DefinitiveScreening, &reason))
    }

    fn centre_runs(definition: &Definition) -> Result<Self, Diagnostic> {
        let can_be_centred =
            |factor: &Factor| factor.is_numeric() && !factor.measured && !definition.fixed.contains_key(&factor.name);
        if !definition.factors.iter().any(can_be_centred) {
            return Err(diagnostic!(NoCentre, "centre runs need a numeric factor that is not fixed; use \"static\"")
                .at("strategy"));
        }
        let count = WithCentreRuns::count(definition.budget).map_err(refused)?;
        let reason = format!("A Bayesian D-optimal design with {count} centre runs was asked for.");
        Ok(Self::untrained(Source::CentreRuns, &reason))
    }
}

fn refused(refusal: Refusal) -> Diagnostic {
    diagnostic!(StrategyUnsuited, "{refusal}").at("strategy")
}

fn check_fixed_design(name: &str, support: Support, definition: &Definition) -> Result<(), Diagnostic> {
    support.first_unmet(definition.requirements()).map_or(Ok(()), |obstacle| {
        Err(diagnostic!(StrategyUnsuited, "a {name} design is fixed and cannot {obstacle}; use \"static\" or \"auto\"")
            .at("strategy"))
    })
}

/// Those that were trained under the campaign's very prior come first.
fn fitting<'a>(definition: &Definition, candidates: &'a [ReadyPolicy]) -> Vec<&'a ReadyPolicy> {
    let space = definition.space();
    let fits = |policy: &&ReadyPolicy| policy.coverage.fits(&space, definition.budget).is_ok();
    let mut fitting: Vec<_> =
        candidates.iter().filter(fits).filter(|policy| policy.obstacle(definition).is_none()).collect();
    fitting.sort_by_key(|policy| !policy.coverage.has_prior_of(&space));
    fitting
}

/// What keeps out every policy, or at least all that suit the campaign's size and prior.
fn obstacle_for_all(definition: &Definition, candidates: &[ReadyPolicy]) -> Option<Requirement> {
    let space = definition.space();
    let suited = candidates.iter().filter(|policy| policy.coverage.fits(&space, definition.budget).is_ok());
    let of_each: Option<Vec<_>> = suited.map(|policy| policy.obstacle(definition)).collect();
    Support::BlocksLevelsAndResponses.first_unmet(definition.requirements()).or_else(|| of_each?.pop())
}

/// Gives a campaign that states no prior the prior of the policy that it asks for. One that asks for any policy keeps
/// the default if a policy fits that, and otherwise takes the prior that lets a policy serve it.
pub fn take_prior_of_policy(
    definition: &mut Definition,
    pinned: Option<Uuid>,
    candidates: &[ReadyPolicy],
) -> Result<(), Diagnostic> {
    let fits_its_own_prior = |policy: &&ReadyPolicy| {
        let space = Definition { stated_prior: policy.coverage.prior.clone(), ..definition.clone() }.space();
        policy.coverage.fits(&space, definition.budget).is_ok() && policy.obstacle(definition).is_none()
    };
    let policy = match pinned {
        Some(id) => candidates.iter().find(|policy| policy.id == id),
        None if definition.strategy == StrategyName::Policy && fitting(definition, candidates).is_empty() => {
            candidates.iter().filter(fits_its_own_prior).min_by_key(|policy| !policy.bundled)
        }
        None => None,
    };
    let Some(policy) = policy else { return Ok(()) };
    definition.stated_prior = policy.coverage.prior.clone();
    definition.validate()
}
