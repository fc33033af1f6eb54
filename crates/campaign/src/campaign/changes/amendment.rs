//! The request that changes a campaign, and the edits of factors and responses that its keys stand for.

use dabs_engine::model::StatedPrior;
use indexmap::IndexMap;
use serde::Deserialize;
use utoipa::ToSchema;
use uuid::Uuid;

use super::reshape::LevelCorrection;
use crate::campaign::definition::{
    Candidates, Combination, Condition, Descriptors, FactorEdit, FactorScale, Goal, LeftOut, Level, LimitsApplyTo,
    LinearConstraint, Mixture, NewFactor, OnlyWith, Response, ResponseEdit, ResponseKind, StrategyName, Transform,
};
use crate::campaign::earlier::LearnFrom;

/// A change to a campaign. What is left out stays as it is. `rename` comes first, so the other keys use the new names.
#[derive(Clone, Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"budget": 48, "reason": "the search goes on"})))]
pub struct Amendment {
    pub name: Option<String>,
    #[schema(minimum = 1, maximum = 512)]
    pub budget: Option<usize>,
    /// Archived campaigns take no runs or results, and are listed apart. Only their name and strategy can change.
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
    /// Replaces the candidates; an empty list allows any settings again.
    #[schema(value_type = Option<Vec<HashMap<String, Level>>>, max_items = 10_000)]
    pub candidates: Option<Candidates>,
    /// Replaces the campaigns to learn from, and copies afresh what they show.
    #[schema(value_type = Option<Vec<Uuid>>, max_items = 8)]
    pub learn_from: Option<LearnFrom>,
    /// Replaces all descriptors of a factor, by its name; null takes them away.
    #[serde(default)]
    #[schema(value_type = HashMap<String, Option<HashMap<String, Vec<f64>>>>)]
    pub descriptors: IndexMap<String, Option<Descriptors>>,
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
    /// How far real settings stray, by factor name; null takes that away.
    #[serde(default)]
    pub setting_sd: IndexMap<String, Option<f64>>,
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
    /// Where a goal's desirability is 0, by response name; null leaves that to the predictions.
    #[serde(default)]
    pub worst: IndexMap<String, Option<f64>>,
    /// Where a goal's desirability is 1, by response name; null leaves that to the predictions.
    #[serde(default)]
    pub ideal: IndexMap<String, Option<f64>>,
    /// The guess at the noise, by response name; null takes it away.
    #[serde(default)]
    pub noise_sd: IndexMap<String, Option<f64>>,
    /// Lower limits, by response name; null takes one away.
    #[serde(default)]
    pub at_least: IndexMap<String, Option<f64>>,
    /// Upper limits, by response name; null takes one away.
    #[serde(default)]
    pub at_most: IndexMap<String, Option<f64>>,
    /// By response name.
    #[serde(default)]
    pub limits_apply_to: IndexMap<String, LimitsApplyTo>,
    /// The chance with which one run must keep the limits.
    #[schema(minimum = 0.5, maximum = 0.9999)]
    pub assurance: Option<f64>,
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
pub struct MaybeLevel(pub(super) Option<Level>);

/// Null for none.
#[derive(Clone, Debug, Deserialize, ToSchema)]
pub struct MaybeGoal(pub Option<Goal>);

/// The request's field, the name of a factor or a response, and the edit of it.
pub(super) type NamedEdit<'a, Edit> = (&'static str, &'a str, Edit);

fn by_name<'a, Value: Clone, Edit>(
    field: &'static str,
    values: &'a IndexMap<String, Value>,
    edit: impl Fn(Value) -> Edit,
) -> Vec<NamedEdit<'a, Edit>> {
    values.iter().map(|(name, value)| (field, name.as_str(), edit(value.clone()))).collect()
}

impl Amendment {
    /// The edits that suit only a factor that is a number. They are checked together with its new range.
    pub(super) fn number_edits(&self) -> Vec<NamedEdit<'_, FactorEdit>> {
        [
            by_name("scales", &self.scales, FactorEdit::Scale),
            by_name("steps", &self.steps, |_| FactorEdit::RoundTo(None)),
            by_name("steps", &self.steps, FactorEdit::Step),
        ]
        .concat()
    }

    /// The edits that suit any kind of factor. `units` is left out, since it names responses too.
    pub(super) fn factor_edits(&self) -> Vec<NamedEdit<'_, FactorEdit>> {
        [
            by_name("hard_to_change", &self.hard_to_change, FactorEdit::HardToChange),
            by_name("setting_sd", &self.setting_sd, FactorEdit::SettingSd),
            by_name("descriptors", &self.descriptors, |own| FactorEdit::Descriptors(own.unwrap_or_default())),
            by_name("measured", &self.measured, FactorEdit::Measured),
            by_name("only_with", &self.only_with, FactorEdit::OnlyWith),
        ]
        .concat()
    }

    pub(super) fn response_edits(&self) -> Vec<NamedEdit<'_, ResponseEdit>> {
        [
            by_name("kinds", &self.kinds, ResponseEdit::Kind),
            by_name("goals", &self.goals, |MaybeGoal(goal)| ResponseEdit::Goal(goal)),
            by_name("worst", &self.worst, ResponseEdit::Worst),
            by_name("ideal", &self.ideal, ResponseEdit::Ideal),
            by_name("noise_sd", &self.noise_sd, ResponseEdit::NoiseSd),
            by_name("at_least", &self.at_least, ResponseEdit::AtLeast),
            by_name("at_most", &self.at_most, ResponseEdit::AtMost),
            by_name("limits_apply_to", &self.limits_apply_to, ResponseEdit::LimitsApplyTo),
            by_name("weights", &self.weights, ResponseEdit::Weight),
            by_name("steady", &self.steady, ResponseEdit::Steady),
            by_name("possible", &self.possible, ResponseEdit::Possible),
            by_name("transforms", &self.transforms, ResponseEdit::Transform),
        ]
        .concat()
    }
}
