//! Each factor's and pair's probability and effect, in the lab's names and units.

use std::collections::HashSet;

use dabs_engine::inference::{Coefficient, Contrast, Estimate, Verdict, Verdicts};
use dabs_engine::model::{FactorKind, FactorSet, Real, Term, bit, members};
use serde::Serialize;
use utoipa::ToSchema;

use super::groups::{BlockFinding, BlockShift, blocks_in_use};
use super::size::Size;
use super::study::Study;
use crate::campaign::{Campaign, Factor, Level};

const SHOWN_INTERACTION: f64 = 0.01;

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Finding {
    pub probability: f64,
    /// Whether the probability is above 0.5.
    pub active: bool,
    /// On the -1/+1 column, averaged over all models.
    pub coefficient: Option<Estimate>,
    /// Twice the coefficient: the change from low to high, in the response's unit. It is averaged over the other
    /// factors' listed levels, and over all models, those in which it is zero too. For a mixture's component, the
    /// others give way in proportion.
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
    /// Whether the finding comes from earlier campaigns, and this one's runs do not bear it out. The verdict is then `open`.
    pub rests_on_earlier: bool,
    /// Whether this is a range with no effect from end to end, in which the runs do not yet rule out a peak.
    pub flat_at_ends: bool,
    /// The levels that the effect goes from and to: low and high, or the two of several labels that differ most.
    pub compared: Vec<Level>,
    /// If the factor is unlikely to matter: the runs alone rule out an effect larger than this, at 95%.
    pub ruled_out_effect: Option<f64>,
    /// Null until a run lies between the ends.
    pub curvature_probability: Option<f64>,
    /// The middle against the average of the ends, on condition that the factor bends.
    pub curvature: Option<Estimate>,
    /// Where a factor probably bends so much that the response is highest or lowest between its ends.
    pub turn: Option<Turn>,
    /// The one figure to show for the factor. Null while the runs support no estimate.
    pub size: Option<Size>,
    /// For a factor with more than two levels.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub levels: Option<Vec<LevelFinding>>,
}

/// The largest change that a factor makes, where that is not the one from end to end.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Turn {
    /// Whether the response is highest between the ends; otherwise it is lowest there.
    pub is_peak: bool,
    /// The levels that the effect goes from and to.
    pub compared: Vec<Level>,
    pub effect: Estimate,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct LevelFinding {
    pub level: Level,
    /// Against the average of the factor's levels.
    pub effect: Option<Estimate>,
    /// 1 for the level with the highest mean effect. Null for one that no run has had, and while there is no estimate.
    pub rank: Option<usize>,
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
    pub blocks: Vec<BlockFinding>,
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

/// `profiles` has each level's effect, for the factors that bend.
fn turns(
    campaign: &Campaign,
    study: &Study,
    profiles: impl Iterator<Item = Option<Vec<(f64, f64)>>>,
    level: f64,
) -> Vec<Option<Turn>> {
    let Study { space, posterior, .. } = study;
    let mut wanted = Wanted::default();
    let extremes = profiles.enumerate().map(|(factor, profile)| {
        let mut by_effect = profile?;
        by_effect.sort_by_key(|(_, effect)| Real(*effect));
        let (lowest, highest) = (by_effect.first()?.0, by_effect.last()?.0);
        let is_peak = highest.abs() < 1.0;
        let compared = [lowest.min(highest), lowest.max(highest)];
        (is_peak || lowest.abs() < 1.0)
            .then(|| (is_peak, compared, wanted.add(Contrast::of_change(space, &posterior.evidence, factor, compared))))
    });
    let extremes: Vec<_> = extremes.collect();
    let estimates = (!wanted.0.is_empty()).then(|| posterior.estimates(space, &wanted.0, level)).flatten();
    let turn = |(extremes, factor): (Option<_>, &Factor)| {
        let (is_peak, compared, place): (bool, [f64; 2], usize) = extremes?;
        let effect = study.change(estimates.as_ref()?.coefficients[place].if_present?);
        Some(Turn { is_peak, compared: compared.map(|code| factor.level_at(code)).to_vec(), effect })
    };
    extremes.into_iter().zip(&campaign.definition.factors).map(turn).collect()
}

impl FactorFinding {
    /// From end to end, or to the turn.
    pub(super) fn average_size(&self, study: &Study) -> Option<Size> {
        Some(match &self.turn {
            Some(turn) => Size::new(study, turn.compared.clone(), turn.effect),
            None => Size::new(study, self.compared.clone(), self.finding.effect_if_active?),
        })
    }
}

impl Effects {
    pub fn new(campaign: &Campaign, study: &Study, level: f64) -> Self {
        Self::with_levels_of(FactorSet::MAX, campaign, study, level)
    }

    /// Without the effects of single labels, which no verdict needs.
    pub fn for_verdicts(campaign: &Campaign, study: &Study, level: f64) -> Self {
        Self::with_levels_of(study.space.factors_where(FactorKind::is_number), campaign, study, level)
    }

    fn with_levels_of(itemised: FactorSet, campaign: &Campaign, study: &Study, level: f64) -> Self {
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
                let levels = Some(space.kind(factor).levels())
                    .filter(|levels| levels.len() > 2 && itemised & bit(factor) != 0)
                    .unwrap_or_default();
                levels.into_iter().map(|level| wanted.add(Contrast::of_level(space, evidence, factor, level))).collect()
            })
            .collect();
        let drift_place = Contrast::of_drift(evidence).map(|drift| wanted.add(drift));
        let block_places: Vec<_> = (blocks_in_use(campaign, study).into_iter().enumerate())
            .filter_map(|(kind, block)| {
                let labels = Contrast::of_blocks(evidence, kind)?.into_iter().map(|(label, offset)| {
                    let row =
                        study.data.rows.iter().position(|row| row.blocks[kind] == label).expect("a label has a run");
                    (&campaign.runs[study.numbers[row] - 1].blocks[block], wanted.add(offset))
                });
                Some((block, labels.collect::<Vec<_>>()))
            })
            .collect();

        let estimates = posterior.estimates(space, &wanted.0, level);
        let mut verdicts = posterior.verdicts(space, estimates.as_ref(), &campaign.extent());
        for factor in members(study.borrowed) {
            verdicts.factors[factor] = Verdict::Open;
        }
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
        // Each number's levels with their effects. Two ends and the curvature give the same for three.
        let profile = |factor: usize| -> Option<Vec<(f64, f64)>> {
            let mean = |place: usize| Some(at(place)?.overall.mean);
            if level_places[factor].is_empty() {
                return Some(vec![
                    (-1.0, -mean(factor)?),
                    (0.0, mean(curvature_places[factor]?)?),
                    (1.0, mean(factor)?),
                ]);
            }
            space
                .kind(factor)
                .levels()
                .into_iter()
                .zip(&level_places[factor])
                .map(|(level, &place)| Some((level, mean(place)?)))
                .collect()
        };
        let profiles = (0..space.factors()).map(|factor| profile(factor).filter(|_| study.is_curved(factor)));
        let mut turns = turns(campaign, study, profiles, level);
        let factors = campaign.definition.factors.iter().enumerate().map(|(index, factor)| {
            let tried: HashSet<Real> = study.data.points().map(|point| Real(point.level(index))).collect();
            let measured_mean =
                |(code, &place): (f64, &usize)| Some(at(place)?.overall.mean).filter(|_| tried.contains(&Real(code)));
            let means: Vec<Option<f64>> =
                space.kind(index).levels().into_iter().zip(&level_places[index]).map(measured_mean).collect();
            let levels = factor.levels.iter().zip(&level_places[index]).zip(&means).map(|((level, &place), mean)| {
                LevelFinding {
                    level: level.clone(),
                    effect: at(place).map(|found| study.change(found.overall)),
                    rank: mean.map(|own| 1 + means.iter().flatten().filter(|&&other| other > own).count()),
                }
            });
            FactorFinding {
                name: factor.name.clone(),
                finding: finding(Term::main(index), index),
                verdict: verdicts.factors[index],
                rests_on_earlier: study.borrowed & bit(index) != 0,
                flat_at_ends: verdicts.flat_at_ends & bit(index) != 0,
                compared: posterior.compared_levels(index).map(|code| factor.level_at(code)).to_vec(),
                ruled_out_effect: verdicts.ruled_out[index].map(|bound| study.in_own_unit(bound)),
                curvature_probability: curvature_places[index].map(|_| study.curvature_probability(bit(index))),
                curvature: curvature_places[index].and_then(if_present),
                turn: turns[index].take(),
                size: None,
                levels: (factor.levels.len() > 2).then(|| levels.collect()),
            }
        });
        let interactions = pairs.iter().zip(pair_places).map(|(&pair, place)| InteractionFinding {
            factors: campaign.definition.factor_names(pair.set()),
            finding: finding(pair, place),
        });
        let blocks = block_places.into_iter().filter_map(|(block, labels)| {
            let shift = |(label, place): (&Option<String>, usize)| {
                Some(BlockShift { label: label.clone(), shift: study.change(at(place)?.overall) })
            };
            let labels = labels.into_iter().map(shift).collect::<Option<_>>()?;
            Some(BlockFinding { block: campaign.definition.blocks[block].clone(), labels })
        });
        let mut effects = Self {
            factors: factors.collect(),
            blocks: blocks.collect(),
            interactions: interactions.collect(),
            noise_sd: estimates.as_ref().map(|estimates| study.change(estimates.noise_sd)),
            drift: drift_place.and_then(if_present),
            verdicts,
        };
        effects.follow_components(campaign, study, level);
        effects
    }

    /// Only an analysis shows these, and pairs make them slow.
    pub fn with_sizes(mut self, campaign: &Campaign, study: &Study, level: f64) -> Self {
        for (index, found) in self.factors.iter_mut().enumerate() {
            found.size = found.average_size(study).map(|size| size.counting_pairs(campaign, study, index, level));
        }
        self
    }
}
