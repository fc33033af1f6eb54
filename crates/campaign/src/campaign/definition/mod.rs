//! What a campaign studies: factors, responses, blocks, prior and rules.

mod absence;
mod factor;
mod left_out;
mod level;
mod reading;
mod request;
mod response;
mod rule;
mod settings;
mod sums;

use std::collections::HashSet;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use absence::OnlyWith;
pub use factor::{Factor, FactorScale, MAX_LEVELS, NewFactor};
pub use left_out::LeftOut;
pub use level::{Level, Settings, json_number, same_settings};
pub use reading::{Reading, SentReading, mean};
pub use request::NewCampaign;
pub use response::{Goal, Response, ResponseKind, Transform, is_default};
pub use rule::{Between, Combination, Condition};
pub use sums::{LinearConstraint, Mixture};

use super::diagnostics::{Diagnostic, check_count, diagnostic};
use super::text::{check_text, folded, normalised};
use dabs_engine::model::{FactorKind, MAX_FACTORS, ModelSpace, Prior, StatedPrior};

pub const MAX_BUDGET: usize = 512;
pub const MAX_RESPONSES: usize = 8;
pub const MAX_BLOCKS: usize = 4;
const MAX_RULES: usize = 256;
/// Under the default prior: the chance that a component has an effect of its own, and that blends are not linear.
const USUAL_IN_A_MIXTURE: f64 = 0.9;

/// The run sheet's own columns, which no factor, response or block may be named after.
pub const OWN_COLUMNS: [&str; 3] = ["run_number", "run_id", "run_status"];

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
    /// Three levels of each number, in about twice as many runs as factors.
    DefinitiveScreening,
    /// `static`, with a few runs at the middle of every number.
    #[serde(alias = "center-runs")]
    CentreRuns,
}

#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
#[schema(as = StatedDefinition)]
pub struct Definition {
    pub name: String,
    #[schema(value_type = Vec<NewFactor>)]
    pub factors: Vec<Factor>,
    pub responses: Vec<Response>,
    pub blocks: Vec<String>,
    pub budget: usize,
    pub strategy: StrategyName,
    pub seed: u64,
    /// The preset, and the keys that were set over it.
    pub stated_prior: StatedPrior,
    #[schema(value_type = Vec<HashMap<String, Condition>>)]
    pub forbidden: Vec<Combination>,
    pub mixtures: Vec<Mixture>,
    pub constraints: Vec<LinearConstraint>,
    /// Factors that stay at one value in all further runs.
    #[schema(value_type = HashMap<String, Level>)]
    pub fixed: Settings,
    /// The columns of a sheet that were left out although a response depends on them, by that response's name. While
    /// there are any, the advice is never to stop.
    #[schema(value_type = HashMap<String, Vec<String>>)]
    pub left_out: LeftOut,
    pub demonstration: bool,
}

impl Definition {
    pub fn validate(&self) -> Result<(), Diagnostic> {
        check_text("name", &self.name)?;
        self.check_sizes()?;
        let prior = self.prior();
        prior.validate()?;
        for (index, factor) in self.factors.iter().enumerate() {
            factor.validate(&format!("factors[{index}]"))?;
        }
        for (index, response) in self.responses.iter().enumerate() {
            response.validate(&format!("responses[{index}]"))?;
            if response.noise_sd.is_some() && prior.noise.is_some() {
                return Err(
                    diagnostic!(NoiseGivenTwice, field "responses[{index}].noise_sd", "and prior.noise both state the noise; give one of them"),
                );
            }
        }
        self.blocks.iter().enumerate().try_for_each(|(index, name)| check_text(&format!("blocks[{index}]"), name))?;
        self.check_names()?;
        self.check_absences()?;
        self.check_left_out()?;
        self.check_rules()
    }

    pub fn check_sizes(&self) -> Result<(), Diagnostic> {
        check_count("factors", self.factors.len(), 2, MAX_FACTORS)?;
        check_count("responses", self.responses.len(), 1, MAX_RESPONSES)?;
        check_count("blocks", self.blocks.len(), 0, MAX_BLOCKS)?;
        check_count("budget", self.budget, 1, MAX_BUDGET)?;
        check_count("forbidden", self.forbidden.len(), 0, MAX_RULES)
    }

    /// Case tells names apart, as in T for temperature and t for time.
    pub fn check_names(&self) -> Result<(), Diagnostic> {
        let factors = self.factors.iter().map(|factor| ("factors", &factor.name));
        let responses = self.responses.iter().map(|response| ("responses", &response.name));
        let blocks = self.blocks.iter().map(|name| ("blocks", name));
        let own_columns = OWN_COLUMNS.map(folded);
        let mut taken = HashSet::new();
        for (list, name) in factors.chain(responses).chain(blocks) {
            if own_columns.contains(&folded(name)) {
                return Err(diagnostic!(
                    ReservedName,
                    "the name {name:?} duplicates that of a column of the run sheet; rename it"
                )
                .at(list));
            }
            if !taken.insert(normalised(name)) {
                return Err(diagnostic!(
                    RepeatedName,
                    "the name {name:?} duplicates that of another factor, response or block, spacing aside; rename it"
                )
                .at(list));
            }
        }
        Ok(())
    }

    pub fn prior(&self) -> Prior {
        self.stated_prior.resolve(self.factors.len())
    }

    pub fn space(&self) -> ModelSpace {
        self.space_of(self.factors.iter().map(Factor::kind).collect())
    }

    pub(super) fn space_of(&self, kinds: Vec<FactorKind>) -> ModelSpace {
        let mut prior = self.prior();
        let is_blended = !self.mixtures.is_empty() && prior == Prior::broad(self.factors.len());
        if is_blended {
            (prior.curvature_probability, prior.uneven_bend_probability) = (USUAL_IN_A_MIXTURE, USUAL_IN_A_MIXTURE);
        }
        let own_probability = |factor: &Factor| {
            let is_component = is_blended && self.mixtures.iter().any(|mixture| mixture.factors.contains(&factor.name));
            factor.prior_probability.or(is_component.then_some(USUAL_IN_A_MIXTURE))
        };
        ModelSpace::with_factors(prior, kinds, self.factors.iter().map(own_probability).collect())
    }

    /// `field` says where the name stands in the request.
    pub fn factor_index(&self, field: &str, name: &str) -> Result<usize, Diagnostic> {
        let index = self.factors.iter().position(|factor| factor.name == name);
        index.ok_or_else(
            || diagnostic!(UnknownFactor, field "{field}", "names {name:?}, which is no factor of this campaign"),
        )
    }

    pub fn response_index(&self, name: &str) -> Result<usize, Diagnostic> {
        self.responses.iter().position(|response| response.name == name).ok_or_else(|| {
            let names: Vec<&str> = self.responses.iter().map(|response| &*response.name).collect();
            diagnostic!(UnknownResponse, "{name:?} is no response of this campaign; it has {names:?}")
        })
    }

    /// Sets the given labels among a run's `labels`, one for each block.
    pub fn label_blocks(
        &self,
        given: &IndexMap<String, Level>,
        labels: &mut [Option<String>],
    ) -> Result<(), Diagnostic> {
        for (name, label) in given {
            let index = self.blocks.iter().position(|block| block == name);
            let index = index
                .ok_or_else(|| diagnostic!(UnknownBlock, field "blocks", "names {name:?}, but the campaign's blocks are {:?}", self.blocks))?;
            let label = label.to_string();
            check_text(&format!("blocks.{name}"), &label)?;
            labels[index] = Some(label.trim().to_owned());
        }
        Ok(())
    }
}
