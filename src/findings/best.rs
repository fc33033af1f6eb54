//! The settings that best meet a campaign's goals.

use indexmap::IndexMap;
use serde::Serialize;
use utoipa::ToSchema;

use super::Analyst;
use super::predictions::{PredictedResponse, Predictors, too_few_results};
use super::study::{Study, check_awaited};
use crate::campaign::{Campaign, Definition, Fault, Level, Settings, conflict};
use crate::design::{Desirability, Goals, Wish};
use crate::model::{FactorSet, Point, Term, bit, members, set_of};
use crate::words::{listed, precision_of};

const LEVEL: f64 = 0.95;
/// A factor hardly matters if it is likely inactive and moves the desirability by less than this.
const HARDLY: f64 = 0.05;
/// More runs are worth it while a change of one factor is expected to gain this much desirability.
const WORTH_A_RUN: f64 = 0.015;
/// How far beyond an end the prediction is tried, in coded units.
const BEYOND: f64 = 1.1;
/// A wider range is advised only if one end has this chance of beating the other.
const CLEARLY: f64 = 0.85;

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Best {
    /// They keep to the rules and the fixed factors.
    #[schema(value_type = HashMap<String, Level>)]
    pub settings: Settings,
    /// What to expect there, with 95% intervals.
    pub responses: IndexMap<String, PredictedResponse>,
    /// The factors that hardly matter, so that cost or convenience can choose them.
    pub free: Vec<String>,
    /// The numbers that matter, are best at an end of their range, and would probably do better beyond it.
    pub edges: Vec<Edge>,
    /// The geometric mean of the goals' desirabilities, from 0 to 1.
    pub desirability: f64,
    /// One for each response with a goal.
    pub trade_offs: Vec<TradeOff>,
    /// Whether runs with the aim `improve` are still likely to find better settings.
    pub may_improve: bool,
    /// The result in plain sentences.
    pub conclusion: Vec<String>,
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Edge {
    pub factor: String,
    /// Which way to extend its range.
    pub extend: Direction,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    Lower,
    Higher,
}

/// What one response gives up for the others.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct TradeOff {
    pub response: String,
    /// At the best settings: 0 at the worst result so far, and 1 at the best one or at the target.
    pub desirability: f64,
    /// Its prediction at the settings that are best for it alone.
    pub alone: f64,
    #[schema(value_type = HashMap<String, Level>)]
    pub alone_settings: Settings,
}

impl Best {
    /// Whether these settings differ from the best only in free factors, or by a hair.
    pub(super) fn is_like(&self, other: &Settings, definition: &Definition) -> bool {
        definition.factors.iter().filter(|factor| !self.free.contains(&factor.name)).all(|factor| {
            let distance = (factor.code(&self.settings[&factor.name]) - factor.code(&other[&factor.name])).abs();
            distance <= if factor.is_numeric() { 0.25 } else { 0.0 }
        })
    }
}

/// A search for the best settings, with what is known of each response that has a goal.
struct Search<'a> {
    definition: &'a Definition,
    studies: Vec<&'a Study>,
    goals: Goals<'a>,
}

impl Search<'_> {
    fn is_likely(&self, factor: usize) -> bool {
        self.studies.iter().any(|study| study.posterior.inclusion.of(Term::main(factor)) > 0.5)
    }

    /// The numbers that bend, or that can steer a response to its target.
    fn between_levels(&self) -> FactorSet {
        let may_lie_between = |&factor: &usize| {
            self.studies.iter().zip(&self.goals.responses).any(|(study, (_, wanted))| {
                let steers =
                    matches!(wanted.wish, Wish::Near(_)) && study.posterior.inclusion.of(Term::main(factor)) > 0.5;
                study.space.kind(factor).is_number() && (steers || study.is_curved(factor))
            })
        };
        set_of((0..self.definition.factors.len()).filter(may_lie_between))
    }

    /// Rounded to values that a lab can set.
    fn best(&mut self, tried: &[Point]) -> Vec<Level> {
        let between = self.between_levels();
        self.definition.values_at(&self.goals.best(tried, between))
    }

    fn free(&mut self, best: &Point, tried: &[Point]) -> FactorSet {
        let mut free = 0;
        for factor in 0..self.definition.factors.len() {
            let levels = self.goals.constraints.choices(factor);
            let is_varied = tried.iter().any(|point| point.level(factor) != tried[0].level(factor));
            if levels.len() > 1 && is_varied && !self.is_likely(factor) {
                let top = self.goals.value(best);
                let mut others = levels.iter().map(|&level| best.clone().with(factor, level));
                if others.all(|other| self.goals.constraints.allows(&other) && top - self.goals.value(&other) < HARDLY)
                {
                    free |= bit(factor);
                }
            }
        }
        free
    }

    fn edges(&mut self, best: &Point) -> Vec<Edge> {
        let mut edges = Vec::new();
        for (index, factor) in self.definition.factors.iter().enumerate() {
            let level = best.level(index);
            let can_move = factor.is_numeric() && self.goals.constraints.choices(index).len() > 1;
            if !can_move || level.abs() != 1.0 || !self.is_likely(index) {
                continue;
            }
            let (own, other) = if level > 0.0 { (factor.high(), factor.low()) } else { (factor.low(), factor.high()) };
            let is_largest = own.number() > other.number();
            // A range that starts at zero is nearly always an amount, of which there cannot be less.
            let is_nothing = !is_largest && own.number() == Some(0.0);
            let beyond = best.clone().with(index, BEYOND * level);
            let is_clearly_best = self.goals.chance_of_gain(&best.clone().with(index, -level), best) > CLEARLY;
            if !is_nothing && is_clearly_best && self.goals.value(&beyond) > self.goals.value(best) {
                edges.push(Edge {
                    factor: factor.name.clone(),
                    extend: if is_largest { Direction::Higher } else { Direction::Lower },
                });
            }
        }
        edges
    }

    /// Searches again for each response by itself.
    fn trade_offs(&self, best: &[Level], tried: &[Point]) -> Vec<TradeOff> {
        let definition = self.definition;
        let trade_off = |(&study, (predictor, wanted)): (&&Study, &(&_, Desirability))| {
            let goals = Goals::new(vec![(*predictor, *wanted)], self.goals.constraints);
            let mut alone = Search { definition, studies: vec![study], goals };
            let values = if self.studies.len() > 1 { alone.best(tried) } else { best.to_vec() };
            let mean = |values: &[Level]| alone.goals.responses[0].0.mean(&definition.point(values));
            TradeOff {
                response: definition.responses[study.response].name.clone(),
                desirability: wanted.ramp(mean(best)).clamp(0.0, 1.0),
                alone: study.scale.back(mean(&values)),
                alone_settings: definition.named(&values),
            }
        };
        self.studies.iter().zip(&self.goals.responses).map(trade_off).collect()
    }
}

impl Analyst {
    /// `hold` keeps more factors at given values. It is a conflict if there is no goal, or too little data.
    pub fn best(&self, campaign: &Campaign, hold: &Settings) -> Result<Best, Fault> {
        let definition = &campaign.definition;
        let wishes = campaign.wishes()?;
        let studies = self.all_studies(campaign)?;
        let unknown =
            studies.iter().filter(|study| wishes[study.response].is_some() && !study.posterior.can_estimate());
        let unknown: Vec<&String> = unknown.map(|study| &definition.responses[study.response].name).collect();
        if !unknown.is_empty() {
            return Err(conflict!("{}", too_few_results(&unknown)));
        }
        let constraints = campaign.constraints(hold)?;
        let predictors = Predictors::new(campaign, &studies);
        let tried = predictors.tried();
        let wished = predictors.responses.iter().filter_map(|(study, predictor)| {
            Some((*study, (predictor, Desirability::new(wishes[study.response]?, study.data.responses()))))
        });
        let (studies, goals) = wished.unzip();
        let mut search = Search { definition, studies, goals: Goals::new(goals, &constraints) };

        let mut values = search.best(tried);
        definition.held_values(hold)?.into_iter().for_each(|(factor, value)| values[factor] = value);
        let point = definition.point(&values);
        let free = search.free(&point, tried);
        let edges = search.edges(&point);
        let trade_offs = search.trade_offs(&values, tried);
        let desirability = Desirability::overall(trade_offs.iter().map(|trade_off| trade_off.desirability));
        let may_improve = search.goals.room_to_improve(&point) > WORTH_A_RUN;
        let prediction = predictors.at(&values, LEVEL);
        let mut best = Best {
            settings: prediction.settings,
            responses: prediction.responses,
            free: members(free).map(|factor| definition.factors[factor].name.clone()).collect(),
            edges,
            desirability,
            trade_offs,
            may_improve,
            conclusion: Vec::new(),
            warnings: prediction.warnings,
        };
        best.conclusion = sentences(&best, definition);
        check_awaited().map(|()| best)
    }
}

fn sentences(best: &Best, definition: &Definition) -> Vec<String> {
    let chosen = definition.factors.iter().filter(|factor| !best.free.contains(&factor.name));
    let settings =
        listed(chosen.map(|factor| format!("{} {}", factor.name, factor.with_unit(&best.settings[&factor.name]))));
    if settings.is_empty() {
        return vec!["No settings are yet shown to be better than others.".into()];
    }
    let with_goal = || definition.responses.iter().filter(|response| response.goal.is_some());
    let expected = listed(with_goal().map(|response| {
        let predicted = best.responses[&response.name];
        let [mean, lower, upper] =
            [predicted.mean, predicted.lower, predicted.upper].map(precision_of(predicted.of_mean()));
        let unit =
            response.unit.as_deref().filter(|unit| !unit.is_empty()).map_or(String::new(), |unit| format!(" {unit}"));
        format!("{} {mean}{unit} (95% interval {lower} to {upper})", response.name)
    }));
    let free = match &best.free[..] {
        [] => String::new(),
        free => format!("; choose {} as you like", listed(free)),
    };
    let mut sentences = vec![format!("Best settings: {settings}{free}. Expect {expected}.")];
    let sacrifices = best.trade_offs.iter().filter(|trade_off| {
        let predicted = best.responses[&trade_off.response];
        !(predicted.lower..=predicted.upper).contains(&trade_off.alone)
    });
    let sacrifices = listed(sacrifices.map(|TradeOff { response, alone, .. }| {
        format!("{response} {}", precision_of(best.responses[response].of_mean())(*alone))
    }));
    if !sacrifices.is_empty() {
        sentences.push(format!("This is a trade-off: aiming at one goal alone would give {sacrifices}."));
    }
    if !best.edges.is_empty() {
        let way = |edge: &Edge| if edge.extend == Direction::Higher { "higher" } else { "lower" };
        let ways = listed(best.edges.iter().map(|edge| format!("{} {}", way(edge), edge.factor)));
        sentences.push(format!("The best lies at the edge of what was studied, so {ways} may do better still."));
    }
    sentences
}
