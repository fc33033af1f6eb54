//! Finding a campaign's operating ranges from its posteriors.

use std::sync::Arc;

use dabs_engine::design::{Bound, Frame, Obstacle, Passing, Proven, Prover};
use dabs_engine::model::members;
use indexmap::IndexMap;

use super::answer::{Cause, OperatingRanges, RangeBound, Side, Weakest};
use super::sentences;
use crate::campaign::{
    Campaign, Definition, Diagnostic, Factor, LabRun, Level, Response, Settings, Status, check_assurance, diagnostic,
};
use crate::findings::Analyst;
use crate::findings::analyst::Edition;
use crate::findings::best::LEVEL;
use crate::findings::predict::Predictors;

#[derive(Clone, Debug, Default)]
pub struct RangesQuery {
    /// In place of the campaign's.
    pub assurance: Option<f64>,
    /// Each is `FACTOR:LEVEL`.
    pub given: Vec<String>,
}

impl Analyst {
    /// It is a conflict if there is no limit, too little data, or no box.
    pub fn operating_ranges(
        &self,
        campaign: &Campaign,
        query: &RangesQuery,
    ) -> Result<Arc<OperatingRanges>, Diagnostic> {
        let assurance = query.assurance.unwrap_or(campaign.definition.assurance);
        check_assurance(assurance)?;
        let hold = campaign.given(&query.given)?;
        campaign.definition.check_has_limit()?;
        let find = || self.find_ranges(campaign, &hold, assurance).map(Arc::new);
        if !hold.is_empty() || assurance != campaign.definition.assurance {
            return find();
        }
        self.ranges.get_or_insert_with(&Edition::of(campaign), || Ok::<_, Diagnostic>(find()))?
    }

    /// Runs `work` with a prover for the whole region. It is a conflict while a limit has too few results.
    pub(super) fn with_prover<T>(
        &self,
        campaign: &Campaign,
        hold: &Settings,
        assurance: f64,
        work: impl FnOnce(&Prover, &Predictors) -> Result<T, Diagnostic>,
    ) -> Result<T, Diagnostic> {
        let definition = &campaign.definition;
        let studies = self.studies_with_results(campaign, Response::has_limit)?;
        let predictors = Predictors::new(campaign, &studies);
        let limits = predictors.limits(false).expect("there is a limit, and each has results");
        let passing = &Passing::new(limits, campaign.strays(&definition.held_values(hold)?), assurance);
        let region = campaign.region_around_candidates(hold)?;
        // A run shows nothing of a limit that it has no result for.
        let has_results = |run: &&LabRun| limited(definition).all(|(index, _)| run.result(index).is_some());
        let tried: Vec<_> = campaign
            .with_status(Status::Observed)
            .filter(has_results)
            .map(|run| campaign.point(&run.settings))
            .collect();
        work(&Prover { passing, frame: &definition.frame(&region), tried: &tried }, &predictors)
    }

    fn find_ranges(&self, campaign: &Campaign, hold: &Settings, assurance: f64) -> Result<OperatingRanges, Diagnostic> {
        let definition = &campaign.definition;
        let held = definition.held_values(hold)?;
        self.with_prover(campaign, hold, assurance, |whole, predictors| {
            let frame = &whole.frame.within_runs(whole.tried);
            let prover = Prover { frame, ..*whole };
            let proven = prover.ranges().ok_or_else(|| sentences::refusal(whole.lack(), definition, assurance))?;
            if let Some(pair) = whole.frame.aliased_pair(whole.tried) {
                let [first, second] = pair.map(|(index, _)| &definition.factors[index].name);
                return Err(diagnostic!(RangesNeedMoreRuns, "{first} and {second} have only changed together, so their effects may cancel; more runs are needed that part them"));
            }
            let (strays, (weakest, risk)) = (prover.passing.strays(), prover.weakest(&proven));
            // A goal that has too few results cannot say where to aim.
            let by_goals = self.with_search(campaign, hold, |mut search| {
                Ok(proven.set_point(frame, strays, |point| search.goals.value(point)))
            });
            let set_point = by_goals.unwrap_or_else(|_| proven.set_point(frame, strays, |_| 0.0));
            let [set_point, weakest] =
                [&set_point, &weakest].map(|point| predictors.at(&definition.values_at(point, &held), LEVEL));
            let mut held_names = held.iter().map(|(index, _)| &definition.factors[*index].name);
            if let Some(name) = held_names.find(|name| set_point.outside.contains(name)) {
                return Err(diagnostic!(RangesNeedMoreRuns, "no run has had {name} at or around the level at which it is held; more runs are needed there"));
            }
            let risk_per_run = if prover.passing.limits().all(|limit| limit.is_for_runs) {
                Some(risk.total)
            } else {
                let of_runs = predictors.limits(true).map(|limits| Passing::new(limits, strays.clone(), assurance));
                of_runs.map(|passing| Prover { passing: &passing, frame, tried: prover.tried }.weakest(&proven).1.total)
            };
            let chances = limited(definition).zip(&risk.sides);
            let chances =
                chances.map(|((_, response), [lower, upper])| (response.name.clone(), (1.0 - lower - upper).max(0.0)));
            let is_inside = |run: &&LabRun| {
                let is_as_held = |(index, value): &(usize, Level)| {
                    run.settings[*index] == *value || run.settings[*index].is_absent()
                };
                frame.contains(&proven.ranges, &campaign.point(&run.settings)) && held.iter().all(is_as_held)
            };
            let inside = || campaign.with_status(Status::Observed).filter(is_inside);
            let mut found = OperatingRanges {
                ranges: named_ranges(definition, frame, &proven, &held),
                set_point: set_point.settings,
                responses: set_point.responses,
                chance_per_run: risk_per_run.map(|risk| 1.0 - risk),
                least_chance: 1.0 - risk.total,
                assurance,
                weakest: Weakest {
                    settings: weakest.settings,
                    responses: weakest.responses,
                    chances: chances.collect(),
                },
                bounds: bounds(definition, whole.frame, &proven),
                runs_inside: inside().map(|run| run.number).collect(),
                runs_that_broke_a_limit: inside()
                    .filter(|run| broke_a_limit(definition, run))
                    .map(|run| run.number)
                    .collect(),
                may_widen: whole.hope().is_some_and(|hope| hope.goes_beyond(&proven.ranges, whole)),
                conclusion: Vec::new(),
                findings: Vec::new(),
                warnings: set_point.warnings,
            };
            let failed = campaign.with_status(Status::Failed).filter(is_inside).map(|run| run.number);
            let doubts = self.doubts_about_ranges(campaign, &found, &Vec::from_iter(failed))?;
            found.warnings.extend(doubts);
            found.findings = sentences::findings(&found, definition);
            found.conclusion = sentences::conclusion(&found, definition);
            Ok(found)
        })
    }
}

fn limited(definition: &Definition) -> impl Iterator<Item = (usize, &Response)> {
    definition.responses.iter().enumerate().filter(|(_, response)| response.has_limit())
}

fn broke_a_limit(definition: &Definition, run: &LabRun) -> bool {
    limited(definition).any(|(index, response)| run.result(index).is_some_and(|result| response.is_broken_by(result)))
}

fn named_ranges(
    definition: &Definition,
    frame: &Frame,
    proven: &Proven,
    held: &[(usize, Level)],
) -> IndexMap<String, Vec<Level>> {
    let set = definition
        .factors
        .iter()
        .enumerate()
        .filter(|(index, factor)| !factor.measured && frame.exists_in(*index, &proven.ranges));
    let side = |(index, factor): (usize, &Factor)| {
        let held = held.iter().find(|(own, _)| *own == index).map(|(_, value)| value.clone());
        let mut levels: Vec<Level> =
            proven.ranges.0[index].iter().map(|&code| held.clone().unwrap_or_else(|| factor.level_at(code))).collect();
        if factor.is_numeric() && levels[0].number() > levels[1].number() {
            levels.reverse();
        }
        (factor.name.clone(), levels)
    };
    set.map(side).collect()
}

/// `frame` is that of the whole region.
fn bounds(definition: &Definition, frame: &Frame, proven: &Proven) -> Vec<RangeBound> {
    let names: Vec<&String> = limited(definition).map(|(_, response)| &response.name).collect();
    let of_factor = |index: usize| {
        let (factor, own) = (&definition.factors[index], &proven.ranges.0[index]);
        let rises = factor.low().number() < factor.high().number();
        let end = |is_high: bool| {
            (if is_high == rises { Side::Upper } else { Side::Lower }, own[usize::from(is_high)], is_high)
        };
        let places: Vec<(Side, f64, bool)> = match factor.is_numeric() {
            true => vec![end(!rises), end(rises)],
            false => frame.whole.0[index]
                .iter()
                .filter(|label| !own.contains(label))
                .map(|&label| (Side::Label, label, false))
                .collect(),
        };
        let bound = |(side, level, is_high): (Side, f64, bool)| {
            let is_it = |bound: &&Bound| (bound.factor, bound.level, bound.is_high) == (index, level, is_high);
            let (cause, response) = match proven.bounds.iter().find(is_it).map(|bound| bound.obstacle) {
                Some(Obstacle::Limit(limit, side)) => {
                    ([Cause::AtLeast, Cause::AtMost][side], Some(names[limit].clone()))
                }
                Some(Obstacle::Region) => (Cause::Region, None),
                None => (Cause::Untried, None),
            };
            RangeBound { factor: factor.name.clone(), side, level: factor.level_at(level), cause, response }
        };
        places.into_iter().map(bound).collect::<Vec<_>>()
    };
    members(frame.free()).filter(|&index| frame.exists_in(index, &proven.ranges)).flat_map(of_factor).collect()
}
