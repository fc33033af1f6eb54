//! Changes to a campaign under way. None loses a run, and each goes into the history.

use dabs_engine::model::StatedPrior;
use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::{Value, json};
use utoipa::ToSchema;
use uuid::Uuid;

use super::reshape::LevelCorrection;
use crate::campaign::definition::{
    Combination, Condition, Definition, Factor, FactorScale, Goal, LeftOut, Level, LinearConstraint, Mixture,
    NewFactor, OnlyWith, Response, ResponseKind, Settings, StrategyName, Transform,
};
use crate::campaign::diagnostics::{Diagnostic, diagnostic};
use crate::campaign::runs::{LabRun, Status};
use crate::campaign::strategy::{ReadyPolicy, ResolvedStrategy, take_prior_of_policy};
use crate::campaign::{Author, Campaign};

/// A change to a campaign. What is left out stays as it is. `rename` comes first, so the other keys use the new names.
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
    /// Replaces the prior.
    pub prior: Option<StatedPrior>,
    /// Replaces all rules.
    #[schema(value_type = Option<Vec<HashMap<String, Condition>>>)]
    pub forbidden: Option<Vec<Combination>>,
    /// Replaces all mixtures.
    pub mixtures: Option<Vec<Mixture>>,
    /// Replaces all constraints.
    pub constraints: Option<Vec<LinearConstraint>>,
    /// By factor name.
    #[serde(default)]
    pub hard_to_change: IndexMap<String, bool>,
    /// By factor name.
    #[serde(default)]
    pub measured: IndexMap<String, bool>,
    /// By factor name; null makes one exist in every run.
    #[serde(default)]
    #[schema(value_type = HashMap<String, Option<HashMap<String, Vec<Level>>>>)]
    pub only_with: IndexMap<String, Option<OnlyWith>>,
    /// By response name.
    #[serde(default)]
    pub steady: IndexMap<String, bool>,
    /// Factors that stay at one value in all later runs; null frees one.
    #[serde(default)]
    pub fixed: IndexMap<String, MaybeLevel>,
    /// Replaces the list of columns that were left out although a response depends on them. `{}` accepts their absence.
    #[schema(value_type = Option<HashMap<String, Vec<String>>>)]
    pub left_out: Option<LeftOut>,
    /// New names by old ones, for factors, responses and blocks.
    #[serde(default)]
    pub rename: IndexMap<String, String>,
    /// By the name of a factor or a response; null takes one away. No value is converted.
    #[serde(default)]
    pub units: IndexMap<String, Option<String>>,
    /// Levels that were typed wrongly. The runs and rules that have them follow.
    #[serde(default)]
    pub correct_levels: Vec<LevelCorrection>,
    /// A new low and high, by factor name. Runs outside them still inform the model.
    #[serde(default)]
    #[schema(value_type = HashMap<String, Vec<f64>>)]
    pub ranges: IndexMap<String, [f64; 2]>,
    /// By factor name; null takes a step away.
    #[serde(default)]
    pub steps: IndexMap<String, Option<f64>>,
    /// By factor name.
    #[serde(default)]
    pub scales: IndexMap<String, FactorScale>,
    /// Each with `so_far`, the value that it had in all earlier runs.
    #[serde(default)]
    pub add_factors: Vec<NewFactor>,
    #[serde(default)]
    pub add_responses: Vec<Response>,
    /// Adds those of these blocks that the campaign lacks.
    #[serde(default)]
    pub blocks: Vec<String>,
    /// The scale of analysis, by response name.
    #[serde(default)]
    pub transforms: IndexMap<String, Transform>,
    /// By response name.
    #[serde(default)]
    pub kinds: IndexMap<String, ResponseKind>,
    /// By response name; null takes a goal away.
    #[serde(default)]
    pub goals: IndexMap<String, MaybeGoal>,
    /// The guess at the noise, by response name; null takes it away.
    #[serde(default)]
    pub noise_sd: IndexMap<String, Option<f64>>,
    /// Lower limits, by response name; null takes one away.
    #[serde(default)]
    pub at_least: IndexMap<String, Option<f64>>,
    /// Upper limits, by response name; null takes one away.
    #[serde(default)]
    pub at_most: IndexMap<String, Option<f64>>,
    /// By response name; null goes back to 1.
    #[serde(default)]
    pub weights: IndexMap<String, Option<f64>>,
    /// The least and the most that a response can be, by its name; null takes them away.
    #[serde(default)]
    #[schema(value_type = HashMap<String, Option<Vec<Option<f64>>>>)]
    pub possible: IndexMap<String, Option<[Option<f64>; 2]>>,
    /// For the history, which keeps it even if nothing else changes.
    pub reason: Option<String>,
    pub by: Option<String>,
}

/// Null for none.
#[derive(Clone, Debug, Deserialize, ToSchema)]
pub struct MaybeLevel(Option<Level>);

/// Null for none.
#[derive(Clone, Debug, Deserialize, ToSchema)]
pub struct MaybeGoal(Option<Goal>);

impl Campaign {
    /// Changes nothing if it fails. `candidates` are the ready policies for the campaign as it will be.
    pub fn amend(
        &mut self,
        amendment: &Amendment,
        candidates: &[ReadyPolicy],
        author: &Author,
    ) -> Result<(), Diagnostic> {
        let author = author.signed(&amendment.by, &amendment.reason)?;
        let mut new = self.clone();
        new.rename(&amendment.rename)?;
        new.correct_levels(&amendment.correct_levels)?;
        new.add_factors(&amendment.add_factors)?;
        amendment.change_numbers(&mut new)?;
        new.add_responses(&amendment.add_responses)?;
        new.add_blocks(&amendment.blocks)?;
        amendment.change_responses(&mut new)?;
        amendment.change_plan(&mut new.definition)?;
        new.definition.give_components_steps();
        new.definition.validate()?;
        new.follow_absences()?;
        check_against_runs(self, &new, amendment)?;
        new.serving = amendment.strategy_after(self, &mut new.definition, candidates)?;
        new.archived = amendment.archived.unwrap_or(self.archived);

        let before = facts(self, &new);
        let mut after = facts(&new, self);
        let so_far =
            amendment.add_factors.iter().filter_map(|factor| Some((factor.name.clone(), factor.so_far.clone()?)));
        let so_far: Settings = so_far.collect();
        if !so_far.is_empty() {
            after["so_far"] = json!(so_far);
        }
        author.record(&mut new.history, "amended", &before, &after)?;
        *self = new;
        Ok(())
    }
}

impl Amendment {
    fn change_numbers(&self, campaign: &mut Campaign) -> Result<(), Diagnostic> {
        campaign.change_ranges(&self.ranges)?;
        campaign.change_steps(&self.steps)?;
        campaign.change_scales(&self.scales)?;
        let named = [
            ("ranges", self.ranges.keys().collect::<Vec<_>>()),
            ("scales", self.scales.keys().collect()),
            ("steps", self.steps.keys().collect()),
        ];
        for (field, names) in named {
            for name in names {
                let index = campaign.definition.factor_index(field, name)?;
                campaign.admit_earlier_values(index).map_err(|fault| fault.at(field))?;
            }
        }
        Ok(())
    }

    fn change_responses(&self, campaign: &mut Campaign) -> Result<(), Diagnostic> {
        let find = |campaign: &Campaign, field: &str, name: &str| {
            campaign.definition.response_index(name).map_err(|fault| fault.at(field))
        };
        for (name, &kind) in &self.kinds {
            campaign.change_kind(find(campaign, "kinds", name)?, kind)?;
        }
        for (name, &MaybeGoal(goal)) in &self.goals {
            let index = find(campaign, "goals", name)?;
            campaign.definition.responses[index].goal = goal;
        }
        for (name, &noise_sd) in &self.noise_sd {
            let index = find(campaign, "noise_sd", name)?;
            campaign.definition.responses[index].noise_sd = noise_sd;
        }
        for (name, &limit) in &self.at_least {
            let index = find(campaign, "at_least", name)?;
            campaign.definition.responses[index].at_least = limit;
        }
        for (name, &limit) in &self.at_most {
            let index = find(campaign, "at_most", name)?;
            campaign.definition.responses[index].at_most = limit;
        }
        for (name, &weight) in &self.weights {
            let index = find(campaign, "weights", name)?;
            campaign.definition.responses[index].weight = weight;
        }
        for (name, &steady) in &self.steady {
            let index = find(campaign, "steady", name)?;
            campaign.definition.responses[index].steady = steady;
        }
        for (name, &range) in &self.possible {
            let index = find(campaign, "possible", name)?;
            campaign.definition.responses[index].possible = range;
        }
        for (name, &transform) in &self.transforms {
            let index = find(campaign, "transforms", name)?;
            let scale = campaign.scale(index, transform);
            let is_outside =
                |run: &&LabRun| run.result(index).is_some_and(|result| scale.forward(result.value()).is_none());
            if let Some(run) = campaign.with_status(Status::Observed).find(is_outside) {
                return Err(diagnostic!(
                    NoLogarithmOfResult,
                    "{name} of run {} is not positive and has no logarithm; correct or exclude it first",
                    run.number
                )
                .at("transforms"));
            }
            campaign.definition.responses[index].transform = transform;
        }
        Ok(())
    }

    fn change_plan(&self, definition: &mut Definition) -> Result<(), Diagnostic> {
        if let Some(name) = &self.name {
            definition.name.clone_from(name);
        }
        for (name, unit) in &self.units {
            let own = match definition.response_index(name) {
                Ok(index) => &mut definition.responses[index].unit,
                Err(_) => definition.factor_index("units", name).map(|index| &mut definition.factors[index].unit)?,
            };
            own.clone_from(unit);
        }
        definition.budget = self.budget.unwrap_or(definition.budget);
        if self.policy_id.is_some() && definition.strategy != StrategyName::Policy {
            definition.strategy = StrategyName::Auto;
        }
        definition.strategy = self.strategy.unwrap_or(definition.strategy);
        if let Some(prior) = self.prior.clone() {
            definition.stated_prior = prior.for_storing(definition.factors.len());
        }
        if let Some(forbidden) = &self.forbidden {
            definition.forbidden.clone_from(forbidden);
        }
        if let Some(left_out) = &self.left_out {
            definition.left_out.clone_from(left_out);
        }
        if let Some(mixtures) = &self.mixtures {
            definition.mixtures.clone_from(mixtures);
        }
        if let Some(constraints) = &self.constraints {
            definition.constraints.clone_from(constraints);
        }
        for (name, &is_hard) in &self.hard_to_change {
            let index = definition.factor_index("hard_to_change", name)?;
            definition.factors[index].hard_to_change = is_hard;
        }
        for (name, &measured) in &self.measured {
            let index = definition.factor_index("measured", name)?;
            definition.factors[index].measured = measured;
        }
        for (name, only_with) in &self.only_with {
            let index = definition.factor_index("only_with", name)?;
            definition.factors[index].only_with.clone_from(only_with);
        }
        for (name, MaybeLevel(value)) in &self.fixed {
            definition.factor_index("fixed", name)?;
            match value {
                Some(value) => definition.fixed.insert(name.clone(), value.clone()),
                None => definition.fixed.shift_remove(name),
            };
        }
        Ok(())
    }

    fn strategy_after(
        &self,
        old: &Campaign,
        new: &mut Definition,
        candidates: &[ReadyPolicy],
    ) -> Result<ResolvedStrategy, Diagnostic> {
        if self.strategy.is_some() || self.policy_id.is_some() {
            if self.prior.is_none() && new.stated_prior == StatedPrior::default().for_storing(new.factors.len()) {
                take_prior_of_policy(new, self.policy_id, candidates)?;
            }
            return ResolvedStrategy::resolve(new, self.policy_id, candidates);
        }
        if *new == (Definition { name: new.name.clone(), ..old.definition.clone() }) {
            return Ok(old.serving.clone());
        }
        old.serving.after_change(new, candidates)
    }
}

fn check_against_runs(old: &Campaign, new: &Campaign, amendment: &Amendment) -> Result<(), Diagnostic> {
    let definition = &new.definition;
    let spent = new.runs.iter().filter(|run| run.status.spends_budget()).count();
    if definition.budget < old.definition.budget && definition.budget < spent {
        return Err(
            diagnostic!(BudgetBelowRuns, field "budget", "{} is below the {spent} runs already done or handed out", definition.budget),
        );
    }
    if amendment.forbidden.is_some() && definition.forbidden != old.definition.forbidden {
        let rules = definition.rules()?;
        let is_forbidden = |run: &&LabRun| rules.iter().any(|rule| rule.forbids(&definition.point(&run.settings)));
        if let Some(run) = new.with_status(Status::Pending).find(is_forbidden) {
            return Err(
                diagnostic!(OpenRunForbidden, field "forbidden", "rules out the open run {}; withdraw that run first", run.number),
            );
        }
    }
    let earlier_sums = old.definition.sums()?;
    for (place, sum) in
        definition.sums()?.into_iter().filter(|_| amendment.mixtures.is_some() || amendment.constraints.is_some())
    {
        let is_new = earlier_sums.iter().all(|(_, earlier)| *earlier != sum);
        let mut chosen = new.with_status(Status::Pending).filter(|run| !run.source.is_the_lab());
        if let Some(run) = chosen.find(|run| is_new && !sum.holds(&definition.point(&run.settings))) {
            return Err(
                diagnostic!(OpenRunBreaksSum, field "{place}", "rules out the open run {}; withdraw that run first", run.number),
            );
        }
    }
    Ok(())
}

/// What the history shows of a campaign. Of its many factors, only those that differ in the other.
fn facts(campaign: &Campaign, other: &Campaign) -> Value {
    let definition = &campaign.definition;
    let factors = definition.factors.iter().enumerate();
    let differing: Vec<&Factor> = factors
        .filter(|&(index, factor)| other.definition.factors.get(index) != Some(factor))
        .map(|(_, factor)| factor)
        .collect();
    json!({
        "archived": campaign.archived,
        "policy_id": campaign.serving.policy_id,
        "name": definition.name,
        "budget": definition.budget,
        "strategy": definition.strategy,
        "prior": definition.stated_prior,
        "forbidden": definition.forbidden,
        "mixtures": definition.mixtures,
        "constraints": definition.constraints,
        "fixed": definition.fixed,
        "left_out": definition.left_out,
        "factors": differing,
        "responses": definition.responses,
        "blocks": definition.blocks,
    })
}
