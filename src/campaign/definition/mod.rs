//! What a campaign studies: factors, responses, blocks, prior and rules.

mod factor;

use std::collections::HashMap;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

pub use factor::{Factor, Level};

use super::{Fault, check_count, check_text, folded, invalid};
use crate::design::{Constraints, Rule};
use crate::model::{MAX_FACTORS, ModelSpace, Prior, Run, all_factors, bit, members};

pub const MAX_BUDGET: usize = 512;
const MAX_RESPONSES: usize = 8;
const MAX_BLOCKS: usize = 4;
const MAX_RULES: usize = 256;

/// The run sheet's own columns, which no factor, response or block may be named after.
pub const OWN_COLUMNS: [&str; 3] = ["run_number", "run_id", "run_status"];

/// Levels by factor name.
pub type Settings = IndexMap<String, Level>;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum StrategyName {
    /// A policy where one fits, and the planner for whatever it cannot do.
    #[default]
    Auto,
    Policy,
    Planner,
    Static,
    PlackettBurman,
}

/// The scale on which a response is analysed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Transform {
    #[default]
    None,
    /// The natural logarithm.
    Log,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = ResponseVariable)]
pub struct Response {
    pub name: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unit: Option<String>,
    #[serde(default, skip_serializing_if = "Transform::is_none")]
    pub transform: Transform,
}

#[derive(Clone, Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({
    "name": "Reactor yield",
    "factors": [
        {"name": "temperature", "low": 140, "high": 180, "unit": "C"},
        {"name": "catalyst", "low": "old", "high": "new"},
        {"name": "feed", "low": 10, "high": 15, "unit": "l/min"},
        {"name": "stirring"}
    ],
    "responses": [{"name": "yield", "unit": "%"}],
    "budget": 12
})))]
pub struct NewCampaign {
    #[schema(min_length = 1, max_length = 200)]
    pub name: String,
    #[schema(min_items = 2, max_items = 128)]
    pub factors: Vec<Factor>,
    /// One response named `response` if left out.
    #[schema(min_items = 1, max_items = 8)]
    pub responses: Option<Vec<Response>>,
    /// Names of nuisance variables, such as day or plate.
    #[serde(default)]
    pub blocks: Vec<String>,
    #[schema(minimum = 1, maximum = 512)]
    pub budget: usize,
    #[serde(default)]
    pub strategy: StrategyName,
    /// Pins a trained policy.
    pub policy_id: Option<Uuid>,
    /// Drawn at random if left out.
    pub seed: Option<u64>,
    #[serde(default)]
    pub prior: Prior,
    /// Combinations of levels that no proposed run may have.
    #[serde(default)]
    #[schema(value_type = Vec<HashMap<String, Level>>)]
    pub forbidden: Vec<Settings>,
    /// Gives the campaign a simulated lab that can answer its runs.
    #[serde(default)]
    pub demonstration: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
pub struct Definition {
    pub name: String,
    pub factors: Vec<Factor>,
    pub responses: Vec<Response>,
    pub blocks: Vec<String>,
    pub budget: usize,
    pub strategy: StrategyName,
    pub seed: u64,
    pub prior: Prior,
    #[schema(value_type = Vec<HashMap<String, Level>>)]
    pub forbidden: Vec<Settings>,
    pub demonstration: bool,
}

impl Transform {
    pub fn is_none(&self) -> bool {
        *self == Self::None
    }

    /// None for a value outside the transform's domain.
    pub fn apply(self, value: f64) -> Option<f64> {
        match self {
            Self::None => Some(value),
            Self::Log => (value > 0.0).then(|| value.ln()),
        }
    }
}

impl Response {
    pub fn named(name: &str) -> Self {
        Self { name: name.into(), unit: None, transform: Transform::None }
    }
}

impl NewCampaign {
    pub fn resolve(self) -> Result<Definition, Fault> {
        let Self { name, factors, blocks, budget, strategy, prior, forbidden, demonstration, .. } = self;
        let responses = self.responses.unwrap_or_else(|| vec![Response::named("response")]);
        // Small enough for JavaScript to hold exactly.
        let seed = self.seed.unwrap_or_else(|| rand::random::<u32>().into());
        let definition =
            Definition { name, factors, responses, blocks, budget, strategy, seed, prior, forbidden, demonstration };
        definition.validate().map(|()| definition)
    }
}

impl Definition {
    pub fn validate(&self) -> Result<(), Fault> {
        check_text("name", &self.name)?;
        check_count("factors", self.factors.len(), 2, MAX_FACTORS)?;
        check_count("responses", self.responses.len(), 1, MAX_RESPONSES)?;
        check_count("blocks", self.blocks.len(), 0, MAX_BLOCKS)?;
        check_count("budget", self.budget, 1, MAX_BUDGET)?;
        check_count("forbidden", self.forbidden.len(), 0, MAX_RULES)?;
        self.prior.validate().map_err(Fault::Invalid)?;
        for (index, factor) in self.factors.iter().enumerate() {
            factor.validate(&format!("factors[{index}]"))?;
        }
        for (index, response) in self.responses.iter().enumerate() {
            check_text(&format!("responses[{index}].name"), &response.name)?;
            response
                .unit
                .iter()
                .filter(|unit| !unit.is_empty())
                .try_for_each(|unit| check_text(&format!("responses[{index}].unit"), unit))?;
        }
        self.blocks.iter().enumerate().try_for_each(|(index, name)| check_text(&format!("blocks[{index}]"), name))?;

        let mut taken: HashMap<String, &str> =
            OWN_COLUMNS.iter().map(|name| (folded(name), "a column of the run sheet")).collect();
        let factors = self.factors.iter().map(|factor| ("factors", &factor.name));
        let responses = self.responses.iter().map(|response| ("responses", &response.name));
        for (list, name) in factors.chain(responses).chain(self.blocks.iter().map(|name| ("blocks", name))) {
            if let Some(other) = taken.insert(folded(name), "another factor, response or block") {
                return Err(invalid!(
                    "{list}: the name {name:?} duplicates that of {other}, case and spacing aside; rename it"
                ));
            }
        }
        Constraints::new(&self.space(), self.rules()?, &[])
            .map(drop)
            .map_err(|refusal| invalid!("forbidden: {refusal}"))
    }

    pub fn space(&self) -> ModelSpace {
        ModelSpace::with_own_probabilities(
            self.prior.clone(),
            self.factors.iter().map(|factor| factor.prior_probability).collect(),
        )
    }

    pub fn rules(&self) -> Result<Vec<Rule>, Fault> {
        let rule =
            |(index, settings): (usize, &Settings)| match self.partial_run(&format!("forbidden[{index}]"), settings)? {
                Rule { factors: 0, .. } => {
                    Err(invalid!("forbidden[{index}] is empty and would forbid every run; name a factor and a level"))
                }
                rule => Ok(rule),
            };
        self.forbidden.iter().enumerate().map(rule).collect()
    }

    /// The named factors and their levels. `field` says where the settings stand in the request.
    pub fn partial_run(&self, field: &str, settings: &Settings) -> Result<Rule, Fault> {
        let mut rule = Rule { factors: 0, levels: Run(0).into() };
        for (name, level) in settings {
            let index = self.factors.iter().position(|factor| factor.name == *name);
            let index = index.ok_or_else(|| invalid!("{field} names {name:?}, which is no factor of this campaign"))?;
            rule.factors |= bit(index);
            if self.factors[index].is_high(level).map_err(|fault| fault.at(&format!("{field}.{name}")))? {
                rule.levels = rule.levels.with(index, 1.0);
            }
        }
        Ok(rule)
    }

    pub fn whole_run(&self, settings: &Settings) -> Result<Run, Fault> {
        let given = self.partial_run("settings", settings)?;
        match members(all_factors(self.factors.len()) & !given.factors).next() {
            Some(missing) => {
                Err(invalid!("settings lacks {:?}; give the level of every factor", self.factors[missing].name))
            }
            None => Ok(given.levels.corner()),
        }
    }

    pub fn settings(&self, run: Run) -> Settings {
        self.factors
            .iter()
            .enumerate()
            .map(|(index, factor)| (factor.name.clone(), factor.level(run.is_high(index)).clone()))
            .collect()
    }

    pub fn response_index(&self, name: &str) -> Result<usize, Fault> {
        let names: Vec<&str> = self.responses.iter().map(|response| &*response.name).collect();
        names
            .iter()
            .position(|known| *known == name)
            .ok_or_else(|| invalid!("{name:?} is no response of this campaign; it has {names:?}"))
    }

    /// Sets the given labels among a run's `labels`, one for each block.
    pub fn label_blocks(&self, given: &IndexMap<String, Level>, labels: &mut [Option<String>]) -> Result<(), Fault> {
        for (name, label) in given {
            let index = self.blocks.iter().position(|block| block == name);
            let index = index
                .ok_or_else(|| invalid!("blocks names {name:?}, but the campaign's blocks are {:?}", self.blocks))?;
            let label = label.to_string();
            check_text(&format!("blocks.{name}"), &label)?;
            labels[index] = Some(label.trim().to_owned());
        }
        Ok(())
    }
}
