//! The effects of a mixture's components. None can change alone, so each is followed along the line on which the
//! others give way in proportion, through the average recipe.

use dabs_engine::design::Sum;
use dabs_engine::inference::{Estimate, Predictor, SETTLED, Verdict};
use dabs_engine::model::{FactorSet, Point, bit, members};
use statrs::distribution::{ContinuousCDF, Normal, StudentsT};

use super::effects::{Effects, Finding};
use super::study::Study;
use crate::campaign::{Campaign, Definition};
use crate::extremes::extremes;
use crate::words::listed;

/// The mixtures of a study, around its average run.
pub struct Recipes {
    mixtures: Vec<Sum>,
    average: Point,
}

impl Recipes {
    pub fn new(definition: &Definition, study: &Study) -> Self {
        let Study { space, data, .. } = study;
        let average = |factor: usize| match space.kind(factor).is_number() && !data.is_empty() {
            true => data.points().map(|point| point.level(factor)).sum::<f64>() / data.len() as f64,
            false => -1.0,
        };
        Self { mixtures: definition.coded_mixtures(), average: Point::new((0..space.factors()).map(average)) }
    }

    /// The average run with these coded levels, and the factors that are then set: those, and all components.
    pub fn with(&self, levels: &[(usize, f64)]) -> (Point, FactorSet) {
        let given = levels.iter().fold(0, |set, &(factor, _)| set | bit(factor));
        let point = levels.iter().fold(self.average.clone(), |point, &(factor, level)| point.with(factor, level));
        self.mixtures
            .iter()
            .fold((point, given), |(point, set), sum| (sum.approached(point, given), set | sum.factors()))
    }
}

impl Effects {
    /// Which components a model names is arbitrary, since each is the rest of the others. So a component matters as
    /// far as the mixture does, and its line shows a change beyond the noise.
    pub(super) fn follow_components(&mut self, campaign: &Campaign, study: &Study, level: f64) {
        let definition = &campaign.definition;
        if definition.mixtures.is_empty() {
            return;
        }
        let is_within = |names: &[String]| {
            definition.mixtures.iter().any(|own| names.iter().all(|name| own.factors.contains(name)))
        };
        self.interactions.retain(|pair| !is_within(&pair.factors));
        let Study { space, posterior, data, .. } = study;
        let Some((predictor, noise)) = Predictor::new(space, posterior).zip(posterior.typical_noise_sd(space)) else {
            return;
        };
        let student = StudentsT::new(0.0, 1.0, posterior.evidence.freedom().max(1.0)).expect("it has freedom");
        let (recipes, reach) = (Recipes::new(definition, study), student.inverse_cdf((1.0 + level) / 2.0));
        for sum in &recipes.mixtures {
            let mixture_matters = posterior.models.probability(|model| model.involved() & sum.factors() != 0);
            for factor in members(sum.factors()) {
                let (least, most) = extremes(data.points().map(|point| point.level(factor)));
                if least == most {
                    continue;
                }
                let change = |from: f64, to: f64| {
                    let [(from, set), (to, _)] = [from, to].map(|level| recipes.with(&[(factor, level)]));
                    let mean = predictor.mean_over_others(&to, set) - predictor.mean_over_others(&from, set);
                    (mean, predictor.spread_of_change(&from, &to).max(1e-9 * noise))
                };
                let middle = (least + most) / 2.0;
                let changes = [change(least, most), change(least, middle), change(middle, most)];
                let beyond_noise = |(mean, sd): (f64, f64)| {
                    Normal::standard().cdf((mean - noise) / sd) + Normal::standard().cdf((-mean - noise) / sd)
                };
                let probability = changes.map(beyond_noise).into_iter().fold(0.0, f64::max).min(mixture_matters);
                let (mean, sd) = changes[0];
                let effect = study.change(Estimate { mean, lower: mean - reach * sd, upper: mean + reach * sd });
                let verdict = match probability {
                    chance if chance >= 1.0 - SETTLED => Verdict::Active,
                    chance if chance <= SETTLED => Verdict::Inactive,
                    _ => Verdict::Open,
                };
                let found = &mut self.factors[factor];
                found.finding = Finding {
                    probability,
                    active: probability > 0.5,
                    coefficient: Some(effect.times(0.5)),
                    effect: Some(effect),
                    effect_if_active: Some(effect),
                };
                found.compared = [least, most].map(|code| definition.factors[factor].level_at(code)).to_vec();
                found.ruled_out_effect =
                    (verdict == Verdict::Inactive).then(|| effect.lower.abs().max(effect.upper.abs()));
                (found.verdict, self.verdicts.factors[factor]) = (verdict, verdict);
                (found.turn, found.levels) = (None, None);
            }
        }
        let chances = || self.factors.iter().map(|factor| factor.finding.probability);
        self.verdicts.expected_false =
            chances().filter(|&chance| chance > 0.5).fold(0.0, |sum, chance| sum + 1.0 - chance);
        self.verdicts.expected_missed = chances().filter(|&chance| chance <= 0.5).fold(0.0, |sum, chance| sum + chance);
    }
}

pub fn sentences(definition: &Definition) -> impl Iterator<Item = String> {
    definition.mixtures.iter().map(|mixture| {
        format!(
            "{} sum to {}, so the effect of each is that of more of it, with the others reduced in proportion.",
            listed(&mixture.factors),
            mixture.total
        )
    })
}
