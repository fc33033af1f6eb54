//! Choosing a budget before a campaign starts.

use dabs_engine::design::{Planner, Static};
use dabs_engine::evaluate::{Figure, PowerStudy};
use dabs_engine::model::{MAX_FACTORS, StatedPrior};
use serde::{Deserialize, Serialize};
use statrs::distribution::{ContinuousCDF, StudentsT};
use utoipa::ToSchema;

use crate::campaign::{
    Definition, Diagnostic, Factor, LearnFrom, MAX_BUDGET, MAX_LEVELS, NewCampaign, NewFactor, Response, Source,
    check_count, diagnostic,
};
use crate::plot::{LineChart, Series};

const MAX_RUNS: usize = 128;
const MAX_POINTS: usize = 12;
const CAMPAIGNS: [usize; 2] = [20, 1000];
const MOST_DEFAULT_CAMPAIGNS: usize = 200;
const PLANNER_EFFORT: f64 = 0.05;
/// The planner gains most while runs are about as few as factors, and is slow to simulate later. So it chooses
/// twice as many runs as there are factors, within these limits, and the static design adds the rest.
const PLANNED_RUNS: [usize; 2] = [16, 48];
/// Roughly the seconds that a plan takes by default, and at most.
const USUAL_SECONDS: f64 = 7.5;
const MOST_SECONDS: f64 = 180.0;
/// A curve without given budgets goes on, by these steps, until detection reaches `ENOUGH`.
const LADDER: [usize; 8] = [20, 24, 32, 40, 48, 64, 96, 128];
const ENOUGH: f64 = 0.8;
/// A verdict of active takes about as much evidence as a two-sided t-test at this level.
const VERDICT_LEVEL: f64 = 0.01;
/// About what the search and its confirmation take once the factors are known, in the benchmarks' campaigns.
const SEARCH_RUNS: usize = 14;

#[derive(Clone, Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"factors": 8, "effect_size": 4})))]
pub struct PlanRequest {
    pub factors: PlannedFactors,
    /// The campaign's. If one has a goal or a limit, the suggested budget allows for the search.
    pub responses: Option<Vec<Response>>,
    /// The change from low to high that is worth finding, in noise standard deviations.
    #[schema(minimum = 0, maximum = 1000)]
    pub effect_size: f64,
    /// The numbers of runs to try. If left out, the curve goes on until detection reaches 80%.
    pub budgets: Option<Vec<usize>>,
    /// Without `budgets`: the curve also reaches this many runs, up to 128.
    pub reach: Option<usize>,
    #[serde(default)]
    pub prior: StatedPrior,
    /// The campaigns that the planned one will learn from. The simulated labs are related to them as often as the prior
    /// says, for the first response that they have.
    #[serde(default)]
    #[schema(value_type = Vec<uuid::Uuid>, max_items = 8)]
    pub learn_from: LearnFrom,
    /// Simulated campaigns for each number of runs; as many as take about ten seconds if left out.
    #[schema(minimum = 20, maximum = 1000)]
    pub campaigns: Option<usize>,
    pub seed: Option<u64>,
    /// For a factor that is hard to change: the runs in each batch. The answer then has `batches`.
    #[schema(minimum = 1, maximum = 128)]
    pub batch_size: Option<usize>,
    /// The error that a batch's runs share, in noise standard deviations; 1 if left out.
    #[schema(minimum = 0, maximum = 1000)]
    pub batch_error: Option<f64>,
}

/// A number of two-level factors, from 1 to 128, or a campaign's own.
#[derive(Clone, Debug, Deserialize, ToSchema)]
#[serde(untagged, expecting = "give a number of factors, or a list of them as in a campaign")]
pub enum PlannedFactors {
    Count(usize),
    Listed(Vec<NewFactor>),
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct PowerPoint {
    pub runs: usize,
    /// What chose the last of the simulated runs at this budget.
    pub strategy: Source,
    /// The chance that a factor with the effect gets the verdict `active`. Other factors are active as the prior says,
    /// with effects of about that size.
    pub detection_rate: Figure,
    /// The chance that some factor gets that verdict when none is active.
    pub false_alarm_rate: Figure,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Plan {
    /// What chose the first point's runs. The planner and the analysis run at about a twentieth of their effort here,
    /// and large plans use the static design, so real campaigns tend to do a little better.
    pub strategy: Source,
    pub campaigns: usize,
    pub effect_size: f64,
    pub points: Vec<PowerPoint>,
    /// The least budget on the curve with a detection rate of 80% or more, or else what it takes to try every label
    /// twice; and with a goal, the runs of the search on top.
    pub suggested_budget: Option<usize>,
    /// With `batch_size`: how many batches find the effect of a hard-to-change factor four times in five. Null if
    /// more than 128 would not.
    pub batches: Option<usize>,
    /// The plan's suggestions, in words.
    pub advice: String,
    /// The points as an SVG chart.
    pub plot: String,
}

/// The seconds that simulating one lab takes, with the effect and without, as measured at 15 factors under `broad`.
struct Cost {
    breadth: f64,
    planned_runs: usize,
}

impl Cost {
    fn is_planned(&self, runs: usize) -> bool {
        runs <= self.planned_runs
    }

    fn of_point(&self, before: usize, runs: usize) -> f64 {
        let depth = |runs: usize| (runs as f64 / 16.0).max(1.0).powi(2);
        let steps: f64 = if self.is_planned(runs) { (before..runs).map(depth).sum() } else { 0.0 };
        1.8 * self.breadth * (1e-3 * steps + 2e-3 * depth(runs))
    }

    fn of_curve(&self, budgets: &[usize]) -> f64 {
        budgets.iter().zip([0].iter().chain(budgets)).map(|(&runs, &before)| self.of_point(before, runs)).sum()
    }
}

impl PlanRequest {
    /// The budgets that the curve must have, rising.
    fn budgets(&self, factors: usize) -> Result<Vec<usize>, Diagnostic> {
        let mut budgets = match (&self.budgets, factors) {
            (Some(given), _) => given.clone(),
            (None, ..=10) => vec![4, 6, 8, 10, 12, 16],
            (None, 11..=32) => vec![4, 8, 12, 16, 24, 32],
            (None, _) => vec![12, 24, 36, 48, 72, 96],
        };
        check_count("budgets", budgets.len(), 1, MAX_POINTS)?;
        budgets.iter().try_for_each(|&runs| check_count("budgets", runs, 2, MAX_RUNS))?;
        if let Some(reach) = self.reach.map(|reach| reach.clamp(2, MAX_RUNS)).filter(|_| self.budgets.is_none()) {
            let last = budgets[budgets.len() - 1];
            budgets.extend(LADDER.into_iter().filter(|runs| (last..reach).contains(runs)).chain([reach]));
        }
        budgets.sort_unstable();
        budgets.dedup();
        Ok(budgets)
    }

    /// A factor that changes only between batches is judged on their means, half of them at each level.
    fn batches(&self, size: usize) -> Result<Option<usize>, Diagnostic> {
        check_count("batch_size", size, 1, MAX_RUNS)?;
        let error = self.batch_error.unwrap_or(1.0);
        if !(0.0..=1000.0).contains(&error) {
            return Err(
                diagnostic!(OutOfRange, field "batch_error", "is {error:?}; give 0 to 1000 noise standard deviations"),
            );
        }
        let are_enough = |&batches: &usize| {
            let student = StudentsT::new(0.0, 1.0, batches as f64 - 2.0).expect("there are batches to spare");
            let standard_error = 2.0 * ((error * error + 1.0 / size as f64) / batches as f64).sqrt();
            self.effect_size / standard_error
                >= student.inverse_cdf(1.0 - VERDICT_LEVEL / 2.0) + student.inverse_cdf(ENOUGH)
        };
        Ok((4..=MAX_RUNS).step_by(2).find(are_enough))
    }

    fn definition(&self) -> Result<Definition, Diagnostic> {
        let factors = match &self.factors {
            PlannedFactors::Listed(factors) => factors.clone(),
            &PlannedFactors::Count(count) => {
                check_count("factors", count, 1, MAX_FACTORS)?;
                (1..=count).map(|number| Factor::coded(format!("factor {number}")).into()).collect()
            }
        };
        let earlier = self.learn_from.copies().iter().flat_map(|copy| &copy.responses).next();
        let responses = self.responses.clone().or_else(|| Some(vec![Response::named(&earlier?.name)]));
        let prior = Some(self.prior.clone());
        let (name, learn_from) = ("plan".into(), self.learn_from.clone());
        NewCampaign { name, budget: MAX_RUNS, factors, responses, prior, learn_from, ..NewCampaign::default() }
            .resolve()
    }

    pub fn simulate(&self) -> Result<Plan, Diagnostic> {
        let definition = self.definition()?;
        let simulated = with_fewer_labels(&definition);
        let space = simulated.space();
        let responses = simulated.responses.iter().enumerate();
        let mut precedents = responses.map(|(index, response)| simulated.precedents(index, response.transform));
        let precedents = precedents.find(|precedents| !precedents.is_empty()).unwrap_or_default();
        let factors = space.factors();
        if !(0.0..=1000.0).contains(&self.effect_size) {
            return Err(
                diagnostic!(OutOfRange, field "effect_size", "is {:?}; give 0 to 1000 noise standard deviations", self.effect_size),
            );
        }
        self.campaigns.iter().try_for_each(|&count| check_count("campaigns", count, CAMPAIGNS[0], CAMPAIGNS[1]))?;
        let budgets = self.budgets(factors)?;
        let batches = self.batch_size.map(|size| self.batches(size)).transpose()?;

        let breadth = (factors as f64 / 15.0).max(space.expected_terms() / 8.0).max(0.7).powf(1.3);
        let mut cost = Cost { breadth, planned_runs: (2 * factors).clamp(PLANNED_RUNS[0], PLANNED_RUNS[1]) };
        if cost.of_curve(&budgets) * CAMPAIGNS[0] as f64 > 4.0 * USUAL_SECONDS {
            cost.planned_runs = 0;
        }
        let affordable = (USUAL_SECONDS / cost.of_curve(&budgets)) as usize;
        let campaigns = self.campaigns.unwrap_or(affordable.clamp(CAMPAIGNS[0], MOST_DEFAULT_CAMPAIGNS));
        let is_affordable = |budgets: &[usize]| cost.of_curve(budgets) * campaigns as f64 <= MOST_SECONDS;
        if !is_affordable(&budgets) {
            return Err(
                diagnostic!(PlanTooLarge, field "campaigns", "and budgets ask for more than the limit of about {MOST_SECONDS} s of simulation; give fewer or smaller ones"),
            );
        }

        let (planner, fixed) = (Planner::with_effort(PLANNER_EFFORT), Static::default());
        let mut study = PowerStudy::new(&space, &precedents, self.effect_size, campaigns, self.seed.unwrap_or(0));
        let mut points: Vec<PowerPoint> = Vec::new();
        let last = budgets[budgets.len() - 1];
        let further = LADDER.into_iter().filter(|&runs| runs > last && self.budgets.is_none());
        let all: Vec<usize> = budgets.iter().copied().chain(further).collect();
        for (index, &runs) in all.iter().enumerate() {
            if runs > last && (points.iter().any(is_enough) || !is_affordable(&all[..=index])) {
                break;
            }
            let (source, rates) = if cost.is_planned(runs) {
                (Source::Planner, study.extend(&planner, runs))
            } else {
                (Source::Static, study.top_up(&fixed, runs))
            };
            let [detection_rate, false_alarm_rate] =
                rates.map_err(|refusal| diagnostic!(StrategyUnsuited, "{refusal}"))?;
            points.push(PowerPoint { runs, strategy: source, detection_rate, false_alarm_rate });
        }
        let suggestion = suggest(&definition, &points);
        let suggested_budget = suggestion.as_ref().map(|(runs, _)| *runs);
        let advice = match suggestion {
            Some((_, advice)) => advice,
            None => format!(
                "Even {} runs do not find an effect of this size four times in five. Levels further apart would help.",
                points[points.len() - 1].runs
            ),
        };
        let advice = match batches {
            Some(Some(batches)) => format!("{advice} A factor that is hard to change needs {batches} batches."),
            Some(None) => format!("{advice} A factor that is hard to change needs more than {MAX_RUNS} batches."),
            None => advice,
        };
        let batches = batches.flatten();
        let (strategy, plot) = (points[0].strategy, plot(&points));
        Ok(Plan { strategy, campaigns, effect_size: self.effect_size, points, suggested_budget, batches, advice, plot })
    }
}

/// A simulated lab draws an effect for every pair of labels, so a long list is cut short. That hardly changes how soon
/// its factor is found to matter.
fn with_fewer_labels(definition: &Definition) -> Definition {
    let mut definition = definition.clone();
    for factor in &mut definition.factors {
        factor.levels.truncate(MAX_LEVELS);
        factor.descriptors = Default::default();
    }
    definition
}

/// A budget and the reason for it, if some point finds the effect often enough.
fn suggest(definition: &Definition, points: &[PowerPoint]) -> Option<(usize, String)> {
    let screening = points.iter().find(|point| is_enough(point))?.runs;
    // Curves are flat near their top, so the simulation's error moves the crossing far.
    let fewest = points.iter().find(|point| point.detection_rate.mean + point.detection_rate.margin >= ENOUGH)?.runs;
    let labelled = definition
        .factors
        .iter()
        .filter(|factor| !factor.is_numeric() && factor.levels.len() > 2 && !factor.is_described());
    let labels: Vec<usize> = labelled.map(|factor| factor.levels.len()).collect();
    let differences: usize = labels.iter().map(|count| count - 1).sum();
    let to_try_all = labels.iter().map(|count| 2 * count).fold(differences + 1, usize::max);
    let mut advice = format!("About {screening} runs find an effect of this size four times in five.");
    if fewest < screening {
        advice += &format!(" The simulation is rough, and {fewest} may be enough.");
    }
    let mut runs = screening;
    if to_try_all > runs {
        runs = to_try_all;
        advice += &format!(" Trying every label twice, and telling them apart, takes {runs}.");
    }
    if definition.has_goal() {
        let search = SEARCH_RUNS.max(differences);
        runs += search;
        advice += &format!(" Finding and confirming the best settings takes about {search} more.");
    }
    Some((runs.min(MAX_BUDGET), advice))
}

fn is_enough(point: &PowerPoint) -> bool {
    point.detection_rate.mean >= ENOUGH
}

fn plot(points: &[PowerPoint]) -> String {
    let line = |name: &str, pick: fn(&PowerPoint) -> Figure| Series {
        name: Some(name.into()),
        points: points.iter().map(|point| (point.runs as f64, pick(point).mean, pick(point).margin)).collect(),
    };
    let series =
        vec![line("effect found", |point| point.detection_rate), line("false alarm", |point| point.false_alarm_rate)];
    LineChart { width: 520, x_label: "Runs", y_label: "Chance", is_share: true, series }.svg()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_advice_names_a_smaller_budget_that_the_simulation_cannot_rule_out() {
        let request: PlanRequest = serde_json::from_str(r#"{"factors": 15, "effect_size": 4}"#).unwrap();
        let advice = |margin: f64| {
            let points = [(12, 0.6), (16, 0.72), (32, 0.78), (64, 0.82)].map(|(runs, mean)| {
                let rate = Figure { mean, margin };
                PowerPoint { runs, strategy: Source::Planner, detection_rate: rate, false_alarm_rate: rate }
            });
            suggest(&request.definition().unwrap(), &points).unwrap()
        };
        let sure = "About 64 runs find an effect of this size four times in five.";
        assert_eq!(advice(0.01), (64, sure.into()));
        assert_eq!(advice(0.12), (64, format!("{sure} The simulation is rough, and 16 may be enough.")));
    }
}
