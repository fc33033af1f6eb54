//! The steps that factors would get, for a form to show before the campaign exists.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Factor, Mixture, NewCampaign, NewFactor, Response};
use crate::campaign::diagnostics::Diagnostic;

#[derive(Clone, Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"factors": [{"name": "temperature", "low": 140, "high": 180}]})))]
pub struct StepsRequest {
    /// As in a new campaign.
    #[schema(min_items = 1, max_items = 128)]
    pub factors: Vec<NewFactor>,
    #[serde(default)]
    pub mixtures: Vec<Mixture>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct SuggestedSteps {
    /// By the name of each factor that has one.
    pub steps: IndexMap<String, f64>,
    /// By the name of each factor whose runs would keep to the multiples of a larger value.
    pub round_to: IndexMap<String, f64>,
}

impl StepsRequest {
    pub fn suggest(self) -> Result<SuggestedSteps, Diagnostic> {
        let Self { factors, mixtures } = self;
        // The campaign needs a response, whose name must be no factor's.
        let is_free = |name: &String| factors.iter().all(|factor| factor.name != *name);
        let response = (1..).map(|number| format!("response {number}")).find(is_free);
        let responses = response.map(|name| vec![Response::named(&name)]);
        let campaign =
            NewCampaign { name: "steps".into(), budget: 1, factors, mixtures, responses, ..NewCampaign::default() };
        let factors = campaign.resolve()?.factors;
        let by_name = |pick: fn(&Factor) -> Option<f64>| {
            factors.iter().filter_map(|factor| Some((factor.name.clone(), pick(factor)?))).collect()
        };
        Ok(SuggestedSteps { steps: by_name(|factor| factor.step), round_to: by_name(|factor| factor.round_to) })
    }
}
