//! A campaign's definition, its model, and the look-up of its names.

use dabs_engine::model::{FactorKind, FactorSet, ModelSpace, Prior, StatedPrior, members};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::candidates::Candidates;
use super::condition::{Combination, Condition};
use super::constraints::{LinearConstraint, Mixture};
use super::factor::Factor;
use super::level::{Level, Settings};
use super::new_factor::NewFactor;
use super::response::Response;
use crate::campaign::diagnostics::{Diagnostic, diagnostic};
use crate::campaign::earlier::LearnFrom;
use crate::campaign::text::check_text;

/// Under the default prior: the chance that a component has an effect of its own, and that blends are not linear.
const USUAL_IN_A_MIXTURE: f64 = 0.9;

/// The titles of the columns that were left out of a sheet, by the name of the response that depends on them.
pub type LeftOut = IndexMap<String, Vec<String>>;

pub const USUAL_ASSURANCE: f64 = 0.95;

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
    /// The only settings that the lab can run; left out where it can run any.
    #[serde(skip_serializing_if = "Candidates::is_empty")]
    #[schema(value_type = Vec<HashMap<String, Level>>, required = false)]
    pub candidates: Candidates,
    /// The ids of the campaigns that this one learns from.
    #[schema(value_type = Vec<uuid::Uuid>)]
    pub learn_from: LearnFrom,
    /// The columns of a sheet that were left out although a response depends on them, by that response's name. While
    /// there are any, the advice is never to stop.
    #[schema(value_type = HashMap<String, Vec<String>>)]
    pub left_out: LeftOut,
    /// The chance with which one run must keep the limits that apply to runs.
    pub assurance: f64,
    pub demonstration: bool,
}

impl Definition {
    pub fn prior(&self) -> Prior {
        self.stated_prior.resolve(self.factors.len())
    }

    pub fn space(&self) -> ModelSpace {
        self.space_of(self.factors.iter().map(Factor::kind).collect())
    }

    pub(in crate::campaign) fn space_of(&self, kinds: Vec<FactorKind>) -> ModelSpace {
        let mut prior = self.prior();
        let is_blended = !self.mixtures.is_empty() && prior == Prior::broad(self.factors.len());
        if is_blended {
            (prior.curvature_probability, prior.uneven_bend_probability) = (USUAL_IN_A_MIXTURE, USUAL_IN_A_MIXTURE);
        }
        let own_probability = |factor: &Factor| {
            let is_component = is_blended && self.mixtures.iter().any(|mixture| mixture.factors.contains(&factor.name));
            factor.prior_probability.or(is_component.then_some(USUAL_IN_A_MIXTURE))
        };
        let described = members(self.factors_where(Factor::is_described));
        let descriptors = described.filter_map(|index| Some((index, self.factors[index].descriptors.standardised()?)));
        ModelSpace::with_factors(prior, kinds, self.factors.iter().map(own_probability).collect())
            .with_descriptors(descriptors.collect())
    }

    pub fn factor_names(&self, factors: FactorSet) -> Vec<String> {
        members(factors).map(|factor| self.factors[factor].name.clone()).collect()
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
