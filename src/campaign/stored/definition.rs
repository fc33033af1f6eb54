//! A campaign's definition, as stored.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::campaign::definition::{
    Definition, Factor, Goal, Level, Response, ResponseKind, Settings, StrategyName, Transform, is_default,
};
use crate::model::Prior;

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct StoredDefinition {
    name: String,
    factors: Vec<StoredFactor>,
    responses: Vec<StoredResponse>,
    blocks: Vec<String>,
    budget: usize,
    strategy: StrategyName,
    seed: u64,
    prior: Prior,
    #[schema(value_type = Vec<HashMap<String, Level>>)]
    forbidden: Vec<Settings>,
    #[serde(default, skip_serializing_if = "Settings::is_empty")]
    #[schema(value_type = HashMap<String, Level>)]
    fixed: Settings,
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
    noise_sd: Option<f64>,
}

fn coded_level<const CODE: i8>() -> Level {
    Level::Number(CODE.into())
}

impl From<&Definition> for StoredDefinition {
    fn from(definition: &Definition) -> Self {
        let Definition {
            name,
            factors,
            responses,
            blocks,
            budget,
            strategy,
            seed,
            prior,
            forbidden,
            fixed,
            demonstration,
        } = definition.clone();
        let factors = factors.into_iter().map(Into::into).collect();
        let responses = responses.into_iter().map(Into::into).collect();
        Self { name, factors, responses, blocks, budget, strategy, seed, prior, forbidden, fixed, demonstration }
    }
}

impl From<StoredDefinition> for Definition {
    fn from(stored: StoredDefinition) -> Self {
        let StoredDefinition {
            name,
            factors,
            responses,
            blocks,
            budget,
            strategy,
            seed,
            prior,
            forbidden,
            fixed,
            demonstration,
        } = stored;
        let factors = factors.into_iter().map(Into::into).collect();
        let responses = responses.into_iter().map(Into::into).collect();
        Self { name, factors, responses, blocks, budget, strategy, seed, prior, forbidden, fixed, demonstration }
    }
}

impl From<Factor> for StoredFactor {
    fn from(factor: Factor) -> Self {
        Self {
            low: factor.low().clone(),
            between: factor.levels[1..factor.levels.len() - 1].to_vec(),
            high: factor.high().clone(),
            name: factor.name,
            categorical: factor.categorical,
            unit: factor.unit,
            prior_probability: factor.prior_probability,
        }
    }
}

impl From<StoredFactor> for Factor {
    fn from(stored: StoredFactor) -> Self {
        let StoredFactor { name, low, between, high, categorical, unit, prior_probability } = stored;
        let levels = [low].into_iter().chain(between).chain([high]).collect();
        Self { name, levels, categorical, unit, prior_probability }
    }
}

impl From<Response> for StoredResponse {
    fn from(response: Response) -> Self {
        let Response { name, unit, transform, kind, goal, noise_sd } = response;
        Self { name, unit, transform, kind, goal, noise_sd }
    }
}

impl From<StoredResponse> for Response {
    fn from(stored: StoredResponse) -> Self {
        let StoredResponse { name, unit, transform, kind, goal, noise_sd } = stored;
        Self { name, unit, transform, kind, goal, noise_sd }
    }
}
