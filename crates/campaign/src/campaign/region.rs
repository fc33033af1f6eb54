//! The region that a campaign's runs and best settings keep to, and what it wants there.

use dabs_engine::design::{Constraints, Demand, Rule, ScaledGoal, Stretch};
use dabs_engine::model::{FactorKind, FactorSet, ModelSpace, Point, members, set_of};

use super::Campaign;
use super::definition::{Definition, Factor, Goal, Level, LimitsApplyTo, Response, Settings, mean};
use super::diagnostics::{Diagnostic, diagnostic};
use super::runs::{LabRun, Status};

/// In coded units: how far from an impossible run a number with steps counts as the same.
const NEAR_AN_IMPOSSIBLE_RUN: f64 = 0.15;

impl Definition {
    /// `hold` comes on top of the fixed factors, and `averages` are the covariates' codes.
    pub(super) fn region(&self, hold: &Settings, averages: &[(usize, f64)]) -> Result<Constraints, Diagnostic> {
        let held = self.coded(&self.held_values(hold)?);
        let varied = (0..self.factors.len()).filter(|index| held.iter().all(|(other, _)| other != index));
        let rules = self.rules()?.into_iter().chain(varied.flat_map(|index| self.absence_rules(index))).collect();
        let sums = self.sums()?.into_iter().map(|(_, sum)| sum).collect();
        let steps = self.factors.iter().map(Factor::steps).collect();
        let region = Constraints::with_steps(&self.space(), steps, rules, sums, &[averages, &held].concat());
        let has_sums = !self.mixtures.is_empty() || !self.constraints.is_empty();
        region.map_err(|refusal| {
            diagnostic!(NoAllowedRun, "{refusal}{}", if has_sums { ", or change the ranges or steps" } else { "" })
        })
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
        Rule::new(self.factors.iter().enumerate().filter(|(_, factor)| !factor.measured).map(stretch).collect())
    }

    /// A test for whether a point keeps the rules and the constraints, on the steps or between them.
    pub fn permits(&self) -> impl Fn(&Point) -> bool + use<> {
        let rules = self.rules().unwrap_or_default();
        let sums = self.sums().unwrap_or_default();
        move |point| {
            !rules.iter().any(|rule| rule.forbids(point))
                && sums.iter().all(|(_, sum)| sum.is_mixture || sum.holds(point))
        }
    }

    /// Whether the lab can do a run with these values. They need not lie on a step.
    pub fn allows(&self, values: &[Level]) -> bool {
        let point = self.point(values);
        let suits = |(factor, value): (&Factor, &Level)| match self.fixed.get(&factor.name) {
            _ if value.is_absent() || factor.measured => true,
            Some(fixed) => value == fixed,
            None if factor.step.is_some() => factor.code(value).abs() <= 1.0,
            None => factor.levels.contains(value),
        };
        self.factors.iter().zip(values).all(suits) && self.permits()(&point) && self.missed_totals(&point).is_empty()
    }

    /// Whether some response has a goal or a limit.
    pub fn has_goal(&self) -> bool {
        self.responses.iter().any(Response::is_wanted)
    }
}

impl Campaign {
    /// The code of each covariate's average over the observed runs.
    fn covariate_averages(&self) -> Vec<(usize, f64)> {
        let average = |index: usize| {
            let values = self.with_status(Status::Observed).map(|run| &run.settings[index]);
            let codes =
                values.filter(|value| !value.is_absent()).map(|value| self.definition.factors[index].code(value));
            (index, mean(&codes.collect::<Vec<_>>()).unwrap_or_default())
        };
        members(self.definition.covariates()).map(average).collect()
    }

    /// What the model sees of these values. A covariate without a value is at its average.
    pub fn point(&self, values: &[Level]) -> Point {
        let point = self.definition.point(values);
        if members(self.definition.covariates()).all(|index| !values[index].is_absent()) {
            return point;
        }
        let missing = self.covariate_averages().into_iter().filter(|&(index, _)| values[index].is_absent());
        missing.fold(point, |point, (index, average)| point.with(index, average))
    }

    /// Where a repeat of the run would lie.
    pub fn intended_point(&self, run: &LabRun) -> Point {
        self.point(&self.definition.to_set(run.intended_settings(&self.definition)))
    }

    /// What a proposed run must keep to: the levels, steps and sums, the forbidden combinations, the fixed factors and
    /// those in `hold`. It avoids the runs found impossible, and the settings at which runs fail.
    pub fn region(&self, hold: &Settings) -> Result<Constraints, Diagnostic> {
        let stated = self.stated_region(hold)?;
        // What was learned gives way where the lab leaves nothing else.
        let learned = self.hazard().map(|hazard| hazard.rules()).unwrap_or_default().into_iter();
        Ok(learned.fold(stated, |region, rule| region.clone().narrowed(&[], vec![rule]).unwrap_or(region)))
    }

    /// The numbers that a run can set between their ends. A mixture's components are compared by rules of their own.
    pub fn ranges(&self) -> FactorSet {
        let definition = &self.definition;
        let stepped = definition.factors_where(|factor| {
            let is_component = definition.mixtures.iter().any(|mixture| mixture.factors.contains(&factor.name));
            factor.steps().is_some_and(|steps| steps.last() > 1) && !factor.measured && !is_component
        });
        if stepped == 0 {
            return 0;
        }
        let Ok(region) = self.region(&Settings::new()) else { return 0 };
        let middle = region.nearest(&Point::new(vec![0.0; definition.factors.len()]));
        let can_be_inside = |&factor: &usize| {
            let is_inside = middle.level(factor).abs() < 1.0;
            !region.is_held(factor)
                && (is_inside || region.moved(&middle, factor, region.nearest_level(factor, 0.0)).is_some())
        };
        set_of(members(stepped).filter(can_be_inside))
    }

    /// The region by the stated rules and the impossible runs, without what failures have taught.
    pub(super) fn stated_region(&self, hold: &Settings) -> Result<Constraints, Diagnostic> {
        let definition = &self.definition;
        definition.held_values(hold)?;
        let impossible = self.runs.iter().filter(|run| run.impossible);
        let impossible = impossible.map(|run| definition.rule_against(&definition.point(&run.settings))).collect();
        let region = definition.region(hold, &self.covariate_averages()).ok();
        region.and_then(|region| region.narrowed(&[], impossible).ok()).ok_or_else(|| {
            diagnostic!(NoAllowedRun, "hold, fixed, the rules and the runs marked impossible together leave no run that can be done; relax one of them")
        })
    }

    /// What is wanted of each response, on its scale of analysis. It is a conflict if none has a goal or a limit.
    pub fn demands(&self) -> Result<Vec<Option<Demand>>, Diagnostic> {
        if !self.definition.has_goal() {
            let name = serde_json::json!(self.definition.responses[0].name);
            return Err(diagnostic!(
                NoGoal,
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
            let is_for_runs = response.has_limit()
                && response.limits_apply_to == LimitsApplyTo::Runs
                && scale.bounds_of_a_run([response.at_least, response.at_most]).is_some();
            response.is_wanted().then(|| Demand {
                goal,
                weight: response.weight.unwrap_or(1.0),
                limits: scale.forward_bounds([response.at_least, response.at_most]),
                assurance: is_for_runs.then_some(self.definition.assurance),
                possible: scale.forward_bounds(response.possible.unwrap_or_default()),
            })
        };
        Ok(self.definition.responses.iter().enumerate().map(demand).collect())
    }
}
