//! The search for the best settings, and what lies around them.

use dabs_engine::design::{Goals, Untried};
use dabs_engine::inference::Predictor;
use dabs_engine::model::{FactorSet, Point, Real, Term, bit, members, set_of};
use indexmap::{IndexMap, IndexSet};

use super::answer::{Direction, Edge, Shortfall, TradeOff};
use super::thresholds::{LEVEL, SAFE, WORTH_STARTING_AGAIN, worth_a_run};
use crate::campaign::{Aim, Campaign, Diagnostic, Goal, Level, Settings, Status};
use crate::findings::predict::Predictors;
use crate::findings::prediction::PredictedResponse;
use crate::findings::spread::scattering;
use crate::findings::study::Study;

/// The slope at an end is taken over this distance, in coded units.
const NEAR_THE_END: f64 = 0.2;
/// One setting is clearly better than another if it has this chance of being so.
const CLEARLY: f64 = 0.85;
/// Each costs a posterior, so only the latest few are judged.
const MOST_CONFIRMED_SETTINGS: usize = 4;

/// What is known of each response that has a goal or a limit.
pub(in crate::findings) struct Search<'a> {
    pub campaign: &'a Campaign,
    pub hold: &'a Settings,
    /// In the order of the goals' responses.
    pub studies: Vec<&'a Study>,
    /// Of the responses that have repeated readings. Those of steady ones are among the goals, after all others.
    pub spreads: &'a [(&'a Study, Predictor<'a>)],
    pub goals: Goals<'a>,
    pub predictors: &'a Predictors<'a>,
}

fn matters(study: &Study, factor: usize) -> bool {
    study.posterior.inclusion.of(Term::main(factor)) > 0.5
}

impl Search<'_> {
    fn is_likely(&self, factor: usize) -> bool {
        self.studies.iter().any(|study| matters(study, factor))
    }

    pub fn values_at(&self, point: &Point) -> Result<Vec<Level>, Diagnostic> {
        let definition = &self.campaign.definition;
        Ok(definition.values_at(point, &definition.held_values(self.hold)?))
    }

    /// A factor that changes a spread, and would be free otherwise, goes where the readings scatter least.
    pub fn best(&mut self) -> Result<Vec<Level>, Diagnostic> {
        let mut point = self.goals.best(self.predictors.tried());
        for (study, predictor) in self.spreads {
            for factor in members(scattering(study)) {
                if !self.is_likely(factor)
                    && self.goals.region.leaves_free(&point, factor)
                    && !self.campaign.definition.responses[study.response].steady
                {
                    let others =
                        self.goals.region.choices(factor).iter().map(|&level| point.clone().with(factor, level));
                    point = others.min_by_key(|other| Real(predictor.mean(other))).expect("a factor has a level");
                }
            }
        }
        self.values_at(&point)
    }

    /// The settings of confirmation runs, latest first, that are still allowed and safe, and not clearly worse.
    pub fn confirmed_settings_as_good_as(&mut self, optimum: &[Level]) -> Result<Vec<Vec<Level>>, Diagnostic> {
        let campaign = self.campaign;
        let confirming =
            campaign.runs.iter().rev().filter(|run| run.status == Status::Observed && run.aim == Aim::Confirm);
        let points: IndexSet<Point> = confirming.map(|run| campaign.intended_point(run)).collect();
        if points.is_empty() {
            return Ok(Vec::new());
        }
        let region = self.goals.region;
        let optimum = campaign.point(optimum);
        let safe = self.goals.chance_within_limits(&optimum).min(SAFE) - 0.05;
        let is_as_good = |point: &Point| {
            let loss = self.goals.value(&optimum) - self.goals.value(point);
            let is_near = loss <= worth_a_run(campaign)
                || (loss <= WORTH_STARTING_AGAIN * worth_a_run(campaign)
                    && self.goals.chance_of_gain(point, &optimum) < CLEARLY);
            is_near
                && region.nearest(point) == *point
                && self.goals.chance_within_limits(point) >= safe
                && self.goals.is_assured(point)
        };
        let good: Vec<Point> = points.into_iter().filter(is_as_good).take(MOST_CONFIRMED_SETTINGS).collect();
        good.iter().map(|point| self.values_at(point)).collect()
    }

    /// The numbers without a step for which a value between the listed levels looks clearly better than the best.
    pub fn better_between_levels(&mut self, best: &Point) -> FactorSet {
        let campaign = self.campaign;
        let listed = campaign.definition.factors_where(|factor| factor.is_numeric() && factor.step.is_none());
        let (value, excess) = (self.goals.value(best), self.goals.excess(best).max(0.0));
        let looks_better = |&factor: &usize| {
            let between = (1..8).map(|eighth| best.clone().with(factor, f64::from(eighth) / 4.0 - 1.0));
            self.is_likely(factor)
                && between.filter(|point| self.goals.region.allows(point)).collect::<Vec<_>>().iter().any(|point| {
                    let gains = self.goals.value(point) > value + WORTH_STARTING_AGAIN * worth_a_run(campaign);
                    (gains && self.goals.excess(point) <= excess) || (excess > 0.0 && self.goals.excess(point) <= 0.0)
                })
        };
        set_of(members(listed).filter(looks_better))
    }

    /// Those of the `ruled_out` factors that change no spread, and that the rules and limits leave free at these settings.
    pub fn free(&self, best: &Point, ruled_out: FactorSet) -> FactorSet {
        let region = self.goals.region;
        let is_free = |&factor: &usize| {
            self.spreads.iter().all(|(study, _)| scattering(study) & bit(factor) == 0)
                && !region.is_held(factor)
                && region.leaves_free(best, factor)
                && region.choices(factor).iter().all(|&level| self.goals.is_assured(&best.clone().with(factor, level)))
        };
        set_of(members(ruled_out).filter(is_free))
    }

    /// The ranges that matter, at the settings that lie furthest from every run; empty if runs lie near all settings.
    pub fn unvisited(&self) -> Result<Settings, Diagnostic> {
        let (region, definition) = (self.goals.region, &self.campaign.definition);
        let ranges = set_of((0..region.factors()).filter(|&factor| region.has_steps(factor) && self.is_likely(factor)));
        let Some(point) = region.unvisited(self.predictors.tried(), ranges) else { return Ok(Settings::new()) };
        let values = self.values_at(&point)?;
        let set = members(ranges).filter(|&factor| !values[factor].is_absent());
        Ok(set.map(|factor| (definition.factors[factor].name.clone(), values[factor].clone())).collect())
    }

    /// Runs at the two ends alone show no slope at either, as a peak may lie between them. They count only where
    /// something is out of reach, so that there is no other way to go.
    pub fn edges(&mut self, best: &Point, untried: &[(usize, Untried)], falls_short: bool) -> Vec<Edge> {
        let (mut edges, values) = (Vec::new(), self.campaign.definition.values_at(best, &[]));
        for (index, factor) in self.campaign.definition.factors.iter().enumerate() {
            let level = best.level(index);
            let can_move = factor.is_numeric() && !self.goals.region.is_held(index) && !values[index].is_absent();
            let is_inside_untried = untried.iter().any(|(factor, _)| *factor == index);
            if !can_move || level.abs() != 1.0 || !self.is_likely(index) || (is_inside_untried && !falls_short) {
                continue;
            }
            let (own, other) = if level > 0.0 { (factor.high(), factor.low()) } else { (factor.low(), factor.high()) };
            let is_largest = own.number() > other.number();
            // A range that starts at zero is nearly always an amount, of which there cannot be less.
            let is_nothing = !is_largest && own.number() == Some(0.0);
            let has_inside = self.predictors.tried().iter().any(|point| point.level(index).abs() < 1.0);
            let inward = best.clone().with(index, if has_inside { level * (1.0 - NEAR_THE_END) } else { -level });
            let beyond = best.clone().with(index, level * (1.0 + NEAR_THE_END / 2.0));
            let slopes = match self.goals.excess(best) {
                excess if excess > 0.0 => self.goals.excess(&inward) > excess,
                _ => {
                    self.goals.chance_of_gain(&inward, best) > CLEARLY
                        && self.goals.value(&beyond) > self.goals.value(best)
                }
            };
            if slopes && !is_nothing && self.goals.region.allows(&beyond) {
                let extend = if is_largest { Direction::Higher } else { Direction::Lower };
                let furthest = self.predictors.tried().iter().map(|run| run.level(index) * level).fold(1.0, f64::max);
                let tried_to = (furthest > 1.0 + NEAR_THE_END / 2.0).then(|| factor.level_at(furthest * level));
                edges.push(Edge { factor: factor.name.clone(), extend, tried_to });
            }
        }
        edges
    }

    /// The best settings come as near to the limits as any, so a limit that they surely break is out of reach. So is a
    /// goal's stated `worst`, since it stands for a result that is of no use.
    pub fn missed_limits(&self, predicted: &IndexMap<String, PredictedResponse>) -> Vec<Shortfall> {
        let missed = self.studies.iter().filter_map(|study| {
            let response = &self.campaign.definition.responses[study.response];
            let predicted = predicted[&response.name];
            let worst_of = |goal: Goal| response.worst.filter(|_| response.goal == Some(goal));
            let too_low = [response.at_least, worst_of(Goal::Maximise)]
                .into_iter()
                .flatten()
                .find(|&least| predicted.upper < least);
            let too_high =
                [response.at_most, worst_of(Goal::Minimise)].into_iter().flatten().find(|&most| predicted.lower > most);
            let limit = too_low.or(too_high)?;
            Some(Shortfall::new(&response.name, limit, predicted.mean))
        });
        missed.collect()
    }

    /// Searches again for each goal by itself. Also returns the targets that are then still surely missed.
    pub fn trade_offs(&self, best: &[Level]) -> Result<(Vec<TradeOff>, Vec<Shortfall>), Diagnostic> {
        let (definition, predictors) = (&self.campaign.definition, self.predictors);
        let mut trade_offs = Vec::new();
        let mut missed = Vec::new();
        for (place, (study, &(predictor, wanted))) in self.studies.iter().zip(&self.goals.responses).enumerate() {
            let response = &definition.responses[study.response];
            let Some(goal) = response.goal else { continue };
            let alone = if self.goals.responses.len() > 1 {
                let found = self.values_at(&self.goals.alone(place).best(predictors.tried()))?;
                // A search can end below the compromise, and an uncertain prediction is cut off at what is possible.
                let merit = |values: &[Level]| goal.merit(predictors.at(values, LEVEL).responses[&response.name].mean);
                if merit(&found) > merit(best) { found } else { best.to_vec() }
            } else {
                best.to_vec()
            };
            let there = predictors.at(&alone, LEVEL).responses[&response.name];
            if let Goal::Target(target) = goal
                && !(there.next_run.lower..=there.next_run.upper).contains(&target)
            {
                missed.push(Shortfall::new(&response.name, target, there.mean));
            }
            trade_offs.push(TradeOff {
                response: response.name.clone(),
                desirability: wanted.ramp(predictor.mean(&self.campaign.point(best))).clamp(0.0, 1.0),
                worst: response.worst.unwrap_or(study.scale.back(wanted.worst)),
                ideal: match goal {
                    Goal::Target(target) => target,
                    _ => response.ideal.unwrap_or(study.scale.back(wanted.ideal)),
                },
                alone: there.mean,
                alone_settings: definition.named(&alone),
            });
        }
        Ok((trade_offs, missed))
    }
}

impl Shortfall {
    fn new(response: &str, wanted: f64, nearest: f64) -> Self {
        Self { response: response.into(), wanted, nearest, by: (wanted - nearest).abs() }
    }
}
