//! The region that a campaign's runs and best settings keep to, and what it wants there.

use super::Campaign;
use super::definition::{Definition, Factor, Goal, Response, Settings};
use super::fault::{Fault, conflict, invalid};
use crate::design::{Constraints, Demand, Refusal, Rule, ScaledGoal, Steps, Stretch};
use crate::model::{FactorKind, FactorSet, ModelSpace, Point, bit};

/// In coded units: how far from an impossible run a number with steps counts as the same.
const NEAR_AN_IMPOSSIBLE_RUN: f64 = 0.15;

impl Definition {
    /// The numbers in `between` get fine steps if they have none. `held` has coded values.
    pub(super) fn region(
        &self,
        rules: Vec<Rule>,
        held: &[(usize, f64)],
        between: FactorSet,
    ) -> Result<Constraints, Refusal> {
        let steps = |(index, factor): (usize, &Factor)| -> Option<Steps> {
            factor.steps().or_else(|| factor.fine_steps().filter(|_| between & bit(index) != 0))
        };
        Constraints::with_steps(&self.space(), self.factors.iter().enumerate().map(steps).collect(), rules, held)
    }

    /// The model for a search toward a goal. A number with steps may be run inside its range at any time, so it
    /// lists its middle, and the models weigh its bend from the first run on.
    pub fn search_space(&self) -> ModelSpace {
        let kind = |factor: &Factor| match factor.steps() {
            Some(steps) if steps.last() > 1 && factor.levels.len() == 2 => {
                FactorKind::Number { levels: vec![-1.0, 0.0, 1.0] }
            }
            _ => factor.kind(),
        };
        self.space_of(self.factors.iter().map(kind).collect())
    }

    /// Forbids a run, and those that are nearly the same.
    fn rule_against(&self, point: &Point) -> Rule {
        let stretch = |(index, factor): (usize, &Factor)| {
            let (level, listed) = (point.level(index), factor.kind().levels());
            if !factor.is_numeric() {
                Stretch::at(index, level)
            } else if factor.step.is_none() && listed.contains(&level) {
                Stretch::beside(index, level, &listed, 0.5)
            } else {
                let gaps = listed.iter().filter(|&&other| other != level).map(|other| (other - level).abs());
                let reach = gaps.fold(NEAR_AN_IMPOSSIBLE_RUN, f64::min);
                Stretch { factor: index, above: level - reach, below: level + reach }
            }
        };
        Rule::new(self.factors.iter().enumerate().map(stretch).collect())
    }

    /// Whether some response has a goal or a limit.
    pub fn has_goal(&self) -> bool {
        self.responses.iter().any(Response::is_wanted)
    }
}

impl Campaign {
    /// What a proposed run must keep to: the levels and steps, the forbidden combinations, the runs found
    /// impossible, the fixed factors, and the factors in `hold`.
    pub fn region(&self, hold: &Settings) -> Result<Constraints, Fault> {
        self.region_between(hold, 0)
    }

    /// The same, except that these numbers may lie between their levels even without steps, as best settings may.
    pub fn region_between(&self, hold: &Settings, between: FactorSet) -> Result<Constraints, Fault> {
        let definition = &self.definition;
        let impossible = self.runs.iter().filter(|run| run.impossible);
        let impossible = impossible.map(|run| definition.rule_against(&definition.point(&run.settings))).collect();
        let held = definition.coded(&definition.held_values(hold)?);
        let region = definition.region(definition.rules()?, &held, between);
        region.and_then(|region| region.narrowed(&[], impossible)).map_err(|_| {
            invalid!("hold, fixed, forbidden and the runs marked impossible together leave no run that can be done; relax one of them")
        })
    }

    /// What is wanted of each response, on its scale of analysis. It is a conflict if none has a goal or a limit.
    pub fn demands(&self) -> Result<Vec<Option<Demand>>, Fault> {
        if !self.definition.has_goal() {
            let name = serde_json::json!(self.definition.responses[0].name);
            return Err(conflict!(
                "no response has a goal or a limit; PATCH the campaign with {{\"goals\": {{{name}: \"maximise\"}}}}"
            ));
        }
        let demand = |(index, response): (usize, &Response)| {
            let scale = self.scale(index, response.transform);
            let goal = response.goal.and_then(|goal| match goal {
                Goal::Maximise => Some(ScaledGoal::Highest),
                Goal::Minimise => Some(ScaledGoal::Lowest),
                Goal::Target(target) => scale.forward(target).map(ScaledGoal::Near),
            });
            response.is_wanted().then(|| Demand {
                goal,
                weight: response.weight.unwrap_or(1.0),
                limits: scale.forward_bounds([response.at_least, response.at_most]),
                possible: scale.forward_bounds(response.possible.unwrap_or_default()),
            })
        };
        Ok(self.definition.responses.iter().enumerate().map(demand).collect())
    }
}
