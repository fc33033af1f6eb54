//! A campaign's definition, as stored.

use std::sync::Arc;

use dabs_engine::model::StatedPrior;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::convert::convert_alike;
use crate::campaign::definition::{
    CandidateColumns, Candidates, Combination, Condition, Definition, DescriptorColumns, Factor, FactorScale, Goal,
    LeftOut, Level, LimitsApplyTo, LinearConstraint, Mixture, OnlyWith, Response, ResponseKind, Settings, StrategyName,
    Transform, USUAL_ASSURANCE, is_default,
};
use crate::campaign::earlier::EarlierCampaign;

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct StoredDefinition {
    name: String,
    factors: Vec<StoredFactor>,
    responses: Vec<StoredResponse>,
    blocks: Vec<String>,
    budget: usize,
    strategy: StrategyName,
    seed: u64,
    /// The preset, and the keys that were set over it.
    #[serde(default)]
    stated_prior: StatedPrior,
    /// Versions 1 to 3 of exports have this in place of `stated_prior`: the prior with every key resolved.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    prior: Option<StatedPrior>,
    #[schema(value_type = Vec<HashMap<String, Condition>>)]
    forbidden: Vec<Combination>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    mixtures: Vec<Mixture>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    constraints: Vec<LinearConstraint>,
    #[serde(default, skip_serializing_if = "Settings::is_empty")]
    #[schema(value_type = HashMap<String, Level>)]
    fixed: Settings,
    /// Each factor's value in each candidate, by the factor's name.
    #[serde(default, skip_serializing_if = "CandidateColumns::is_empty")]
    #[schema(value_type = HashMap<String, Vec<Level>>)]
    candidates: Arc<CandidateColumns>,
    /// What each of the campaigns that this one learns from showed.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    learn_from: Vec<EarlierCampaign>,
    #[serde(default, skip_serializing_if = "LeftOut::is_empty")]
    #[schema(value_type = HashMap<String, Vec<String>>)]
    left_out: LeftOut,
    #[serde(default = "usual_assurance")]
    assurance: f64,
    demonstration: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
struct StoredFactor {
    name: String,
    #[serde(default = "coded_level::<-1>")]
    low: Level,
    /// The levels between `low` and `high`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    between: Vec<Level>,
    #[serde(default = "coded_level::<1>")]
    high: Level,
    #[serde(default, skip_serializing_if = "is_default")]
    categorical: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    unit: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    prior_probability: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    step: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    round_to: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    setting_sd: Option<f64>,
    #[serde(default, skip_serializing_if = "is_default")]
    scale: FactorScale,
    #[serde(default, skip_serializing_if = "is_default")]
    hard_to_change: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    measured: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<HashMap<String, Vec<Level>>>)]
    only_with: Option<OnlyWith>,
    /// The least and the greatest value that runs had before the range moved far from them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    earlier_values: Option<[f64; 2]>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    descriptors: Vec<StoredDescriptor>,
}

/// They are listed, since PostgreSQL does not keep the order of an object's keys.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
struct StoredDescriptor {
    name: String,
    #[schema(value_type = Vec<f64>)]
    values: Vec<Option<f64>>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
struct StoredResponse {
    name: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    unit: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    transform: Transform,
    #[serde(default, skip_serializing_if = "is_default")]
    kind: ResponseKind,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    goal: Option<Goal>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    worst: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    ideal: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    noise_sd: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    at_least: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    at_most: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    weight: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<Option<f64>>>, min_items = 2, max_items = 2)]
    possible: Option<[Option<f64>; 2]>,
    #[serde(default, skip_serializing_if = "is_default")]
    steady: bool,
    /// Left out of versions 1 to 3 of exports, whose limits are for the mean.
    #[serde(default = "the_mean")]
    limits_apply_to: LimitsApplyTo,
}

fn usual_assurance() -> f64 {
    USUAL_ASSURANCE
}

fn the_mean() -> LimitsApplyTo {
    LimitsApplyTo::Mean
}

fn coded_level<const CODE: i8>() -> Level {
    Level::Number(CODE.into())
}

impl From<&Definition> for StoredDefinition {
    fn from(definition: &Definition) -> Self {
        let definition = definition.clone();
        Self {
            name: definition.name,
            factors: definition.factors.into_iter().map(Into::into).collect(),
            responses: definition.responses.into_iter().map(Into::into).collect(),
            blocks: definition.blocks,
            budget: definition.budget,
            strategy: definition.strategy,
            seed: definition.seed,
            stated_prior: definition.stated_prior,
            prior: None,
            forbidden: definition.forbidden,
            mixtures: definition.mixtures,
            constraints: definition.constraints,
            fixed: definition.fixed,
            candidates: definition.candidates.0,
            learn_from: definition.learn_from.copies().to_vec(),
            left_out: definition.left_out,
            assurance: definition.assurance,
            demonstration: definition.demonstration,
        }
    }
}

impl From<StoredDefinition> for Definition {
    fn from(stored: StoredDefinition) -> Self {
        let factors = stored.factors.len();
        let upgraded = stored.prior.map(|resolved| resolved.upgraded_from_resolved(factors));
        Self {
            name: stored.name,
            factors: stored.factors.into_iter().map(Into::into).collect(),
            responses: stored.responses.into_iter().map(Into::into).collect(),
            blocks: stored.blocks,
            budget: stored.budget,
            strategy: stored.strategy,
            seed: stored.seed,
            stated_prior: upgraded.unwrap_or_else(|| stored.stated_prior.for_storing(factors)),
            forbidden: stored.forbidden,
            mixtures: stored.mixtures,
            constraints: stored.constraints,
            fixed: stored.fixed,
            candidates: Candidates(stored.candidates),
            learn_from: stored.learn_from.into(),
            left_out: stored.left_out,
            assurance: stored.assurance,
            demonstration: stored.demonstration,
        }
    }
}

/// Builds `Self` from the keys that a factor and its stored form share, and from the other fields as given.
macro_rules! with_factor_keys {
    ($from:ident, $($others:tt)*) => {
        Self {
            $($others)*,
            name: $from.name,
            categorical: $from.categorical,
            unit: $from.unit,
            prior_probability: $from.prior_probability,
            step: $from.step,
            round_to: $from.round_to,
            setting_sd: $from.setting_sd,
            scale: $from.scale,
            hard_to_change: $from.hard_to_change,
            measured: $from.measured,
            only_with: $from.only_with,
            earlier_values: $from.earlier_values,
        }
    };
}

impl From<Factor> for StoredFactor {
    fn from(factor: Factor) -> Self {
        let between = factor.levels[1..factor.levels.len() - 1].to_vec();
        let columns = factor.descriptors.columns().clone().into_iter();
        let descriptors = columns.map(|(name, values)| StoredDescriptor { name, values }).collect();
        with_factor_keys!(factor, descriptors, low: factor.low().clone(), between, high: factor.high().clone())
    }
}

impl From<StoredFactor> for Factor {
    fn from(stored: StoredFactor) -> Self {
        let levels = [stored.low].into_iter().chain(stored.between).chain([stored.high]).collect();
        let columns: DescriptorColumns = stored.descriptors.into_iter().map(|own| (own.name, own.values)).collect();
        with_factor_keys!(stored, levels, descriptors: columns.into())
    }
}

convert_alike!(
    Response,
    StoredResponse {
        name,
        unit,
        transform,
        kind,
        goal,
        worst,
        ideal,
        noise_sd,
        at_least,
        at_most,
        weight,
        possible,
        steady,
        limits_apply_to
    }
);
