//! Each factor's and pair's probability and effect, in the lab's names and units.

use serde::Serialize;
use utoipa::ToSchema;

use super::study::Study;
use super::warnings::names;
use crate::campaign::{Campaign, Level};
use crate::inference::{Coefficient, Contrast, Estimate, Verdict, Verdicts};
use crate::model::{Term, bit};

const SHOWN_INTERACTION: f64 = 0.01;

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Finding {
    pub probability: f64,
    /// Whether the probability is above 0.5.
    pub active: bool,
    /// On the -1/+1 column, averaged over all models.
    pub coefficient: Option<Estimate>,
    /// Twice the coefficient: the change from low to high, in the response's unit. It is averaged over all
    /// models, those in which it is zero too.
    pub effect: Option<Estimate>,
    /// The effect on condition that the factor matters, or that both of the pair do.
    pub effect_if_active: Option<Estimate>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct FactorFinding {
    pub name: String,
    #[serde(flatten)]
    pub finding: Finding,
    pub verdict: Verdict,
    /// The levels that the effect goes from and to: low and high, or the two of several labels that differ most.
    pub compared: Vec<Level>,
    /// If the factor is unlikely to matter: the runs alone rule out an effect larger than this, at 95%.
    pub ruled_out_effect: Option<f64>,
    /// Null until a run lies between the ends.
    pub curvature_probability: Option<f64>,
    /// The middle against the average of the ends, on condition that the factor bends.
    pub curvature: Option<Estimate>,
    /// For a factor with more than two levels.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub levels: Option<Vec<LevelFinding>>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct LevelFinding {
    pub level: Level,
    /// Against the average of the factor's levels.
    pub effect: Option<Estimate>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct InteractionFinding {
    pub factors: Vec<String>,
    #[serde(flatten)]
    pub finding: Finding,
}

pub struct Effects {
    pub factors: Vec<FactorFinding>,
    pub interactions: Vec<InteractionFinding>,
    pub noise_sd: Option<Estimate>,
    /// From the first run to the last, on condition that there is drift.
    pub drift: Option<Estimate>,
    pub verdicts: Verdicts,
}

/// Contrasts to estimate together, each known by its place in the list.
#[derive(Default)]
struct Wanted(Vec<Contrast>);

impl Wanted {
    fn add(&mut self, contrast: Contrast) -> usize {
        self.0.push(contrast);
        self.0.len() - 1
    }
}

impl Effects {
    pub fn new(campaign: &Campaign, study: &Study, level: f64) -> Self {
        let Study { space, posterior, .. } = study;
        let (evidence, inclusion) = (&posterior.evidence, &posterior.inclusion);
        let mut wanted = Wanted(posterior.main_contrasts(space));
        let mut pairs: Vec<Term> =
            Term::pairs(space.factors()).filter(|&pair| inclusion.of(pair) >= SHOWN_INTERACTION).collect();
        pairs.sort_by(|&a, &b| inclusion.of(b).total_cmp(&inclusion.of(a)));
        let pair_places: Vec<usize> = pairs.iter().map(|&pair| wanted.add(posterior.contrast(space, pair))).collect();
        let between_ends = study.between_ends();
        let curvature_places: Vec<Option<usize>> = (0..space.factors())
            .map(|factor| {
                (between_ends & bit(factor) != 0).then(|| wanted.add(Contrast::of_curvature(space, evidence, factor)))
            })
            .collect();
        let level_places: Vec<Vec<usize>> = (0..space.factors())
            .map(|factor| {
                let levels = Some(space.kind(factor).levels()).filter(|levels| levels.len() > 2).unwrap_or_default();
                levels.into_iter().map(|level| wanted.add(Contrast::of_level(space, evidence, factor, level))).collect()
            })
            .collect();
        let drift_place = evidence.scope().can_drift().then(|| wanted.add(Contrast::of_drift(evidence)));

        let estimates = posterior.estimates(space, &wanted.0, level);
        let verdicts = posterior.verdicts(space, estimates.as_ref());
        let at = |place: usize| -> Option<Coefficient> { Some(estimates.as_ref()?.coefficients[place]) };
        let if_present = |place: usize| Some(study.change(at(place)?.if_present?));
        let finding = |term: Term, place: usize| {
            let effect = at(place).map(|found| study.change(found.overall.times(2.0)));
            Finding {
                probability: inclusion.of(term),
                active: inclusion.of(term) > 0.5,
                coefficient: effect.map(|effect| effect.times(0.5)),
                effect,
                effect_if_active: at(place).and_then(|found| Some(study.change(found.if_present?.times(2.0)))),
            }
        };
        let factors = campaign.definition.factors.iter().enumerate().map(|(index, factor)| {
            let levels = factor.levels.iter().zip(&level_places[index]).map(|(level, &place)| LevelFinding {
                level: level.clone(),
                effect: at(place).map(|found| study.change(found.overall)),
            });
            FactorFinding {
                name: factor.name.clone(),
                finding: finding(Term::main(index), index),
                verdict: verdicts.factors[index],
                compared: posterior.compared_levels(space, index).map(|code| factor.level_at(code)).to_vec(),
                ruled_out_effect: verdicts.ruled_out[index].map(|bound| study.in_own_unit(bound)),
                curvature_probability: curvature_places[index].map(|_| study.curvature_probability(bit(index))),
                curvature: curvature_places[index].and_then(if_present),
                levels: (factor.levels.len() > 2).then(|| levels.collect()),
            }
        });
        let interactions = pairs.iter().zip(pair_places).map(|(&pair, place)| InteractionFinding {
            factors: names(campaign, pair.set()),
            finding: finding(pair, place),
        });
        Self {
            factors: factors.collect(),
            interactions: interactions.collect(),
            noise_sd: estimates.as_ref().map(|estimates| study.change(estimates.noise_sd)),
            drift: drift_place.and_then(if_present),
            verdicts,
        }
    }
}
