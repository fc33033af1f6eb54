//! What the broad prior found of the response's shape: its scale, and a combination that stands out.

use std::collections::BTreeMap;

use dabs_engine::model::{Model, SweetSpot, members};
use serde::Serialize;
use utoipa::ToSchema;

use super::study::Study;
use crate::campaign::{Campaign, Definition, Level, Settings};
use crate::words::{listed, percent};

/// A less likely sweet spot is not shown.
const SHOWN_SPOT: f64 = 0.2;
const NAMED_RUNS: usize = 6;

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Shapes {
    /// The chance that the factors multiply the response, so that each does more where it is already high.
    pub multiplying_probability: f64,
    /// The chance that the response levels off, so that each factor does less where it is already high.
    pub ceiling_probability: f64,
    /// The likeliest combination of levels that has a result of its own; null below a probability of 0.2.
    pub sweet_spot: Option<SweetSpotFinding>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct SweetSpotFinding {
    /// That these runs share such a combination.
    pub probability: f64,
    /// The levels that probably make it.
    #[schema(value_type = HashMap<String, Level>)]
    pub settings: Settings,
    pub runs: Vec<usize>,
}

impl Shapes {
    pub fn new(campaign: &Campaign, study: &Study) -> Self {
        let (evidence, models) = (&study.posterior.evidence, &study.posterior.models);
        // Skewed noise takes a warp too, and says nothing of how factors combine.
        let has_floor =
            |model: &Model| evidence.warp(model).filter(|_| model.involved() != 0).map(|warp| warp.has_floor());
        Self {
            multiplying_probability: models.probability(|model| has_floor(model) == Some(true)),
            ceiling_probability: models.probability(|model| has_floor(model) == Some(false)),
            sweet_spot: SweetSpotFinding::likeliest(campaign, study).filter(|spot| spot.probability >= SHOWN_SPOT),
        }
    }

    pub fn sentences(&self, response: &str, definition: &Definition) -> Vec<String> {
        let mut sentences = Vec::new();
        if self.multiplying_probability > 0.5 {
            sentences.push(format!(
                "The factors probably multiply {response} rather than add to it ({}): each does more where {response} is already high.",
                percent(self.multiplying_probability)
            ));
        }
        if self.ceiling_probability > 0.5 {
            sentences.push(format!(
                "{response} probably levels off ({}): each factor does less where {response} is already high.",
                percent(self.ceiling_probability)
            ));
        }
        if let Some(spot) = self.sweet_spot.as_ref().filter(|spot| spot.probability > 0.5 && !spot.settings.is_empty())
        {
            let levels = definition.factors.iter().filter_map(|factor| {
                Some(format!("{} {}", factor.name, factor.with_unit(spot.settings.get(&factor.name)?)))
            });
            let runs = match &spot.runs[..] {
                [run] => format!("run {run}"),
                runs if runs.len() <= NAMED_RUNS => format!("runs {}", listed(runs)),
                runs => format!("{} runs", runs.len()),
            };
            let chance = percent(spot.probability);
            sentences
                .push(format!("One combination probably stands out ({chance}): {}, as in {runs}.", listed(levels)));
        }
        sentences
    }
}

impl SweetSpotFinding {
    /// Aliased factors make the same spot in several ways, so spots are told apart by the runs in them.
    fn likeliest(campaign: &Campaign, study: &Study) -> Option<Self> {
        let posterior = &study.posterior;
        let mut distinct: BTreeMap<&SweetSpot, f64> = BTreeMap::new();
        for (model, weight) in &posterior.models.0 {
            if let Some(spot) = model.sweet_spot.as_deref().filter(|spot| spot.is_combination()) {
                *distinct.entry(spot).or_default() += weight;
            }
        }
        let mut by_runs: BTreeMap<Vec<u16>, Vec<(&SweetSpot, f64)>> = BTreeMap::new();
        for (spot, weight) in distinct {
            by_runs.entry(spot.runs(posterior.evidence.context(&study.space))).or_default().push((spot, weight));
        }
        let total = |spots: &[(&SweetSpot, f64)]| spots.iter().map(|(_, weight)| weight).sum::<f64>();
        let (runs, spots) =
            by_runs.iter().filter(|(runs, _)| !runs.is_empty()).max_by(|a, b| total(a.1).total_cmp(&total(b.1)))?;

        let factors = &campaign.definition.factors;
        let mut levels = vec![(0.0, 0.0); factors.len()];
        for (spot, weight) in spots {
            members(spot.factors)
                .for_each(|factor| levels[factor] = (levels[factor].0 + weight, spot.at.level(factor)));
        }
        let likely = factors.iter().zip(levels).filter(|(_, (weight, _))| *weight > 0.5 * total(spots));
        let mut runs: Vec<usize> = runs.iter().map(|&run| study.numbers[posterior.order[usize::from(run)]]).collect();
        runs.sort_unstable();
        Some(Self {
            probability: total(spots).min(1.0),
            settings: likely.map(|(factor, (_, code))| (factor.name.clone(), factor.level_at(code))).collect(),
            runs,
        })
    }
}
