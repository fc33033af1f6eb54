//! The region that a campaign's runs and best settings keep to, and what it wants there.

use dabs_engine::design::{Constraints, Demand, Frame, NoRun, Rule, ScaledGoal, Stretch};
use dabs_engine::model::{FactorKind, ModelSpace, Point, members};

use super::definition::{Candidates, Definition, Factor, Goal, Level, Response, Settings, mean};
use super::diagnostics::{Diagnostic, diagnostic};
use super::runs::{LabRun, Status};
use super::{Campaign, Remedy};

/// In coded units: how far from an impossible run a number with steps counts as the same.
const NEAR_AN_IMPOSSIBLE_RUN: f64 = 0.15;

impl Definition {
    /// `hold` comes on top of the fixed factors, and `averages` are the covariates' codes.
    pub(super) fn region(&self, hold: &Settings, averages: &[(usize, f64)]) -> Result<Constraints, Diagnostic> {
        let (optional, held): (Vec<_>, Vec<_>) =
            self.coded(&self.held_values(hold)?).into_iter().partition(|(index, _)| self.parent_of(*index).is_some());
        let is_free = |index: &usize| optional.iter().all(|(other, _)| other != index);
        let absences = (0..self.factors.len()).filter(is_free).flat_map(|index| self.absence_rules(index));

        let (sums, steps) =
            (self.sums()?.into_iter().map(|(_, sum)| sum).collect(), self.factors.iter().map(Factor::steps));
        let rules = self.rules()?.into_iter().chain(absences);
        // A factor may be held off its levels, so the rules on it apply only once it is held.
        let (later, rules) = rules.partition(|rule| !rule.stretches().iter().all(|stretch| is_free(&stretch.factor)));
        let space = self.space();
        let region = Constraints::with_steps(&space, steps.collect(), rules, sums, &[averages, &held].concat());
        let hold_optional = |region: Constraints, &(index, level): &(usize, f64)| {
            region.held_where_present(index, level, &self.presence(index))
        };
        let region = region.and_then(|region| match optional[..] {
            [] => Ok(region),
            _ => optional.iter().try_fold(region, hold_optional)?.narrowed(&[], later),
        });
        let region = region.and_then(|region| match self.candidates.is_empty() {
            true => Ok(region),
            false => region.among(&space, self.candidate_points(averages)),
        });
        let has_sums = !self.mixtures.is_empty() || !self.constraints.is_empty();
        region.map_err(|refusal| {
            let advice = if has_sums { ", or change the ranges or steps" } else { "" };
            match refusal {
                NoRun::Proven => diagnostic!(NoAllowedRun, "{refusal}{advice}"),
                NoRun::NoneFound => diagnostic!(RulesTooIntricate, "{refusal}{advice}"),
            }
        })
    }

    /// Whether finding an allowed run can take a search.
    pub fn has_rules(&self) -> bool {
        !self.forbidden.is_empty() || !self.mixtures.is_empty() || !self.constraints.is_empty()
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
        let (point, is_listed) = (self.point(values), !self.candidates.is_empty());
        let suits = |(factor, value): (&Factor, &Level)| match self.fixed.get(&factor.name) {
            _ if value.is_absent() || factor.measured => true,
            Some(fixed) => value == fixed,
            None if is_listed || factor.step.is_some() => factor.code(value).abs() <= 1.0,
            None => factor.levels.contains(value),
        };
        (!is_listed || self.is_candidate(values))
            && self.factors.iter().zip(values).all(suits)
            && self.permits()(&point)
            && self.missed_totals(&point).is_empty()
    }

    /// Whether some response has a goal or a limit.
    pub fn has_goal(&self) -> bool {
        self.responses.iter().any(Response::is_wanted)
    }

    /// Whether the limits are all that is wanted, so that the work is to prove ranges within them.
    pub fn has_only_limits(&self) -> bool {
        self.has_goal() && self.responses.iter().all(|response| response.goal.is_none() && !response.steady)
    }

    /// It is a conflict if no response has a limit.
    pub fn check_has_limit(&self) -> Result<(), Diagnostic> {
        if self.responses.iter().any(Response::has_limit) {
            return Ok(());
        }
        Err(diagnostic!(NoLimit, "operating ranges need a limit, and no response has one")
            .remedy(Remedy::request("PATCH the campaign with at_least or at_most")))
    }

    /// For boxes in this region.
    pub fn frame<'a>(&self, region: &'a Constraints) -> Frame<'a> {
        let presence = (0..self.factors.len()).map(|index| self.presence(index)).collect();
        Frame::new(region, self.factors_where(Factor::is_numeric), presence)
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

    /// The region as if the campaign had no list of candidates, for ranges of settings.
    pub fn region_around_candidates(&self, hold: &Settings) -> Result<Constraints, Diagnostic> {
        if self.definition.candidates.is_empty() {
            return self.region(hold);
        }
        let mut unlisted = self.clone();
        unlisted.definition.candidates = Candidates::default();
        unlisted.region(hold)
    }

    /// Reads entries of the form `FACTOR:LEVEL`, which must leave some run.
    pub fn given(&self, entries: &[String]) -> Result<Settings, Diagnostic> {
        let given = self.definition.read_given(entries)?;
        if !given.is_empty() && self.region(&given).is_err() {
            let cause = "the rules leave no run with these levels; give others, or change the rules";
            return Err(diagnostic!(NoAllowedRun, "{cause}").at("given"));
        }
        Ok(given)
    }

    /// The region by the stated rules and the impossible runs, without what failures have taught.
    pub(super) fn stated_region(&self, hold: &Settings) -> Result<Constraints, Diagnostic> {
        let definition = &self.definition;
        definition.held_values(hold)?;
        let impossible = self.runs.iter().filter(|run| run.impossible);
        let impossible = impossible.map(|run| definition.rule_against(&definition.point(&run.settings))).collect();
        let region = definition.region(hold, &self.covariate_averages()).ok();
        region.and_then(|region| region.narrowed(&[], impossible).ok()).ok_or_else(|| {
            let list = if definition.candidates.is_empty() { "" } else { "the candidates, " };
            diagnostic!(NoAllowedRun, "hold, fixed, {list}the rules and the runs marked impossible together leave no run that can be done; relax one of them")
        })
    }

    /// What is wanted of each response, on its scale of analysis. It is a conflict if none has a goal or a limit.
    pub fn demands(&self) -> Result<Vec<Option<Demand>>, Diagnostic> {
        if !self.definition.has_goal() {
            let name = serde_json::json!(self.definition.responses[0].name);
            let fix = format!("PATCH the campaign with {{\"goals\": {{{name}: \"maximise\"}}}}");
            return Err(diagnostic!(NoGoal, "no response has a goal or a limit").remedy(Remedy::request(fix)));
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
                worst: response.worst.and_then(|worst| scale.forward(worst)),
                ideal: response.ideal.and_then(|ideal| scale.forward(ideal)),
                limits: scale.forward_bounds([response.at_least, response.at_most]),
                assurance: response.has_limits_on_runs().then_some(self.definition.assurance),
                possible: scale.forward_bounds(response.possible.unwrap_or_default()),
            })
        };
        Ok(self.definition.responses.iter().enumerate().map(demand).collect())
    }
}
