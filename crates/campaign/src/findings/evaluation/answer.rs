//! The evaluation of a campaign's design, as figures and as sentences.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::aliases::{ALIASED, Effects};
use super::power;
use super::stratum::Stratum;
use crate::campaign::{Campaign, Definition, Diagnostic, LabRun, Status, diagnostic};
use crate::words::{counted, listed};

const USUAL_EFFECT: f64 = 2.0;
/// The most terms in a list of aliases, and the most groups of them in the sentences.
const MOST_ALIASES: usize = 20;
const MOST_NAMED_GROUPS: usize = 4;

#[derive(Clone, Debug, Default, Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct EvaluationQuery {
    /// The change from low to high that is worth finding, in noise standard deviations; 2 if left out.
    #[param(minimum = 0, maximum = 1000)]
    pub effect_size: Option<f64>,
}

/// Classical figures, by least squares. No finding rests on them.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct DesignEvaluation {
    pub runs: usize,
    pub effect_size: f64,
    /// Of the F tests behind the powers.
    pub significance: f64,
    /// Each factor that the lab sets.
    pub factors: Vec<FactorEvaluation>,
    /// Groups of two-factor interactions that the runs cannot tell from each other.
    pub aliased_interactions: Vec<Vec<String>>,
    /// What the runs can and cannot tell apart, in words.
    pub summary: Vec<String>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct FactorEvaluation {
    pub name: String,
    /// How many different values the runs give it. Curvature needs three.
    pub levels_tried: usize,
    /// The chance that its effect is significant in a model with all main effects and the blocks. It is null if the runs
    /// are too few for that model, or do not vary the factor apart from the others.
    pub power: Option<f64>,
    /// That chance if no other factor matters.
    pub power_alone: Option<f64>,
    /// Up to 20 factors, blocks and interactions that the runs cannot tell from it.
    pub aliased_with: Vec<String>,
    /// The factor, block or interaction that is most correlated with it; null if none is at all.
    pub nearest: Option<String>,
    /// The size of that correlation, from 0 to 1.
    pub correlation: f64,
}

/// A component can only rise if another falls, so it is tested in exchange for the last other one of its mixture.
fn gives_way(definition: &Definition, factor: usize) -> Option<usize> {
    let name = &definition.factors[factor].name;
    let mixture = definition.mixtures.iter().find(|mixture| mixture.factors.contains(name))?;
    definition.factor_index("", mixture.factors.iter().rfind(|other| *other != name)?).ok()
}

impl DesignEvaluation {
    pub fn new(campaign: &Campaign, query: &EvaluationQuery) -> Result<Self, Diagnostic> {
        let (definition, effect_size) = (&campaign.definition, query.effect_size.unwrap_or(USUAL_EFFECT));
        if !(0.0..=1000.0).contains(&effect_size) {
            return Err(
                diagnostic!(OutOfRange, field "effect_size", "is {effect_size:?}; give 0 to 1000 noise standard deviations"),
            );
        }
        let runs: Vec<&LabRun> =
            campaign.runs.iter().filter(|run| [Status::Observed, Status::Pending].contains(&run.status)).collect();
        if runs.is_empty() {
            return Err(diagnostic!(NoOpenRuns, "there are no runs to evaluate; ask for some first"));
        }
        let (all, split) = (Stratum::of_runs(campaign, &runs), Stratum::of_split_plot(campaign, &runs));
        let effects = Effects::new(definition, &all);
        let evaluate = |index: usize| {
            let factor = &definition.factors[index];
            let stratum = split.as_ref().map_or(&all, |strata| &strata[usize::from(factor.hard_to_change)]);
            let is_in_model = |other: &usize| *other != index && Some(*other) != gives_way(definition, index);
            let others = (0..stratum.factors.len()).filter(is_in_model).flat_map(|other| &stratum.factors[other]);
            let (blocks, rivals) = (stratum.mean_and_blocks(), effects.rivals(index));
            let nearest = rivals.first().filter(|(_, correlation)| *correlation > 0.0);
            let aliases = rivals.iter().take_while(|(_, correlation)| *correlation > ALIASED).take(MOST_ALIASES);
            let values = runs.iter().map(|run| &run.settings[index]).filter(|value| !value.is_absent());
            FactorEvaluation {
                name: factor.name.clone(),
                levels_tried: values.map(|value| factor.code(value).to_bits()).collect::<HashSet<_>>().len(),
                power: power::beside(&blocks.clone().with(others), &stratum.factors[index], effect_size),
                power_alone: power::beside(&blocks, &stratum.factors[index], effect_size),
                aliased_with: aliases.map(|(name, _)| name.to_string()).collect(),
                nearest: nearest.map(|(name, _)| name.to_string()),
                correlation: nearest.map_or(0.0, |(_, correlation)| *correlation),
            }
        };
        let set = (0..definition.factors.len()).filter(|&index| !definition.factors[index].measured);
        let mut evaluation = Self {
            runs: runs.len(),
            effect_size,
            significance: power::SIGNIFICANCE,
            factors: set.map(evaluate).collect(),
            aliased_interactions: effects.aliased_pairs(),
            summary: Vec::new(),
        };
        evaluation.summary = evaluation.sentences(definition);
        Ok(evaluation)
    }

    fn sentences(&self, definition: &Definition) -> Vec<String> {
        let named = |test: &dyn Fn(&FactorEvaluation) -> bool| {
            let names: Vec<&String> =
                self.factors.iter().filter(|factor| test(factor)).map(|factor| &factor.name).collect();
            (!names.is_empty()).then(|| listed(names))
        };
        let lacks_labels = |own: &FactorEvaluation| {
            let factor = definition.factors.iter().find(|factor| factor.name == own.name);
            factor.is_some_and(|factor| !factor.is_numeric() && (2..factor.levels.len()).contains(&own.levels_tried))
        };
        let runs = counted(self.runs, "run");
        let mut sentences = vec![match named(&|factor| factor.levels_tried > 1 && factor.power.is_none()) {
            Some(names) => format!(
                "With {runs}, least squares cannot test {names} beside all other factors. dabs can still find a few large effects, and later runs sort out the rest."
            ),
            None if self.factors.iter().any(|factor| factor.power.is_some()) => {
                format!("With {runs}, each factor that varies can be tested beside all the others.")
            }
            None => format!("With {runs}, no factor can be tested yet."),
        }];
        sentences
            .extend(named(&|factor| factor.levels_tried < 2).map(|names| format!("The runs do not vary {names}.")));
        sentences.extend(
            named(&lacks_labels)
                .map(|names| format!("Some labels of {names} are in no run, and the power is that for the others.")),
        );
        sentences.push(match named(&|factor| !factor.aliased_with.is_empty()) {
            Some(names) => format!("The runs cannot tell {names} from some other term."),
            None => "No main effect is fully aliased with another term.".into(),
        });
        let groups = &self.aliased_interactions;
        if !groups.is_empty() {
            let first: Vec<String> = groups.iter().take(MOST_NAMED_GROUPS).map(listed).collect();
            let more = (groups.len() > first.len())
                .then(|| format!("; and {} more", counted(groups.len() - first.len(), "group")));
            sentences.push(format!(
                "These interactions are aliased with each other: {}{}.",
                first.join("; "),
                more.unwrap_or_default()
            ));
        }
        sentences
    }
}
