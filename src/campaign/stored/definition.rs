//! A campaign's definition, as stored.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::campaign::{Definition, Factor, Level, Response, Settings, StrategyName, Transform};
use crate::model::Prior;

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct StoredDefinition {
    pub name: String,
    pub factors: Vec<StoredFactor>,
    pub responses: Vec<StoredResponse>,
    pub blocks: Vec<String>,
    pub budget: usize,
    pub strategy: StrategyName,
    pub seed: u64,
    pub prior: Prior,
    #[schema(value_type = Vec<HashMap<String, Level>>)]
    pub forbidden: Vec<Settings>,
    pub demonstration: bool,
}

impl From<&Definition> for StoredDefinition {
    fn from(definition: &Definition) -> Self {
        Self {
            name: definition.name.clone(),
            factors: definition.factors.iter().map(Into::into).collect(),
            responses: definition.responses.iter().map(Into::into).collect(),
            blocks: definition.blocks.clone(),
            budget: definition.budget,
            strategy: definition.strategy,
            seed: definition.seed,
            prior: definition.prior.clone(),
            forbidden: definition.forbidden.clone(),
            demonstration: definition.demonstration,
        }
    }
}

impl From<StoredDefinition> for Definition {
    fn from(stored: StoredDefinition) -> Self {
        Self {
            name: stored.name,
            factors: stored.factors.into_iter().map(Into::into).collect(),
            responses: stored.responses.into_iter().map(Into::into).collect(),
            blocks: stored.blocks,
            budget: stored.budget,
            strategy: stored.strategy,
            seed: stored.seed,
            prior: stored.prior,
            forbidden: stored.forbidden,
            demonstration: stored.demonstration,
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct StoredFactor {
    pub name: String,
    pub low: Level,
    pub high: Level,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unit: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub prior_probability: Option<f64>,
}

impl From<&Factor> for StoredFactor {
    fn from(factor: &Factor) -> Self {
        Self {
            name: factor.name.clone(),
            low: factor.low.clone(),
            high: factor.high.clone(),
            unit: factor.unit.clone(),
            prior_probability: factor.prior_probability,
        }
    }
}

impl From<StoredFactor> for Factor {
    fn from(stored: StoredFactor) -> Self {
        Self {
            name: stored.name,
            low: stored.low,
            high: stored.high,
            unit: stored.unit,
            prior_probability: stored.prior_probability,
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct StoredResponse {
    pub name: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unit: Option<String>,
    #[serde(default, skip_serializing_if = "Transform::is_none")]
    pub transform: Transform,
}

impl From<&Response> for StoredResponse {
    fn from(response: &Response) -> Self {
        Self { name: response.name.clone(), unit: response.unit.clone(), transform: response.transform }
    }
}

impl From<StoredResponse> for Response {
    fn from(stored: StoredResponse) -> Self {
        Self { name: stored.name, unit: stored.unit, transform: stored.transform }
    }
}
