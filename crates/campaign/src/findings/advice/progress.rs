//! Gathering what the advice rests on, with no more computing than it needs.

use std::sync::Arc;

use dabs_engine::design::{Constraints, Strategy};
use dabs_engine::model::all_factors;

use super::inside::next_looks;
use super::rules::{Advice, Assessment, Doubt, Progress, Stage};
use crate::campaign::{
    Aim, Campaign, Chosen, DesignTask, Diagnostic, Guidance, LabRun, RequestedAim, RunRequest, Settings, Status,
    Strategies, diagnostic,
};
use crate::findings::Analyst;
use crate::findings::analyst::Edition;
use crate::findings::best::{Best, worth_a_run};
use crate::findings::screening::Screening;

/// With this chance that the particles' promise is a mirage, the posterior must have its say.
const SUSPECT: f64 = 0.2;

impl Analyst {
    pub fn advice(&self, campaign: &Campaign) -> Result<Advice, Diagnostic> {
        self.advice_with(campaign, None)
    }

    /// Without a goal, `own` stands in for one response's usual analysis.
    pub(in crate::findings) fn advice_with(
        &self,
        campaign: &Campaign,
        own: Option<(usize, Arc<Screening>)>,
    ) -> Result<Advice, Diagnostic> {
        if campaign.definition.has_goal() {
            return self.advices.get_or_insert_with(&Edition::of(campaign), || {
                let (stage, doubtful) = self.search_stage(campaign)?;
                Ok(progress(campaign, stage, &doubtful).advice())
            });
        }
        let of_responses = self.screenings_with(campaign, own)?;
        let screenings: Vec<_> = of_responses.iter().map(|(_, screening)| screening.clone()).collect();
        let is_settled = !screenings.is_empty() && screenings.iter().all(|screening| screening.is_settled);
        let stage = match next_looks(campaign, &of_responses, &Settings::new(), 1).first() {
            Some(look) => Stage::LookInside {
                names: campaign.definition.factor_names(look.factors),
                is_design_fixed: !campaign.serving.source.is_adaptive(),
            },
            None => Stage::Screening { is_settled },
        };
        Ok(progress(campaign, stage, &screenings).advice())
    }

    /// Of each response that has a result; the others have no say.
    fn screenings_with(
        &self,
        campaign: &Campaign,
        own: Option<(usize, Arc<Screening>)>,
    ) -> Result<Vec<(usize, Arc<Screening>)>, Diagnostic> {
        let has_result =
            |&response: &usize| campaign.with_status(Status::Observed).any(|run| run.result(response).is_some());
        let screening = |response: usize| match own.clone().filter(|(index, _)| *index == response) {
            Some(own) => Ok(own),
            None => Ok((response, self.screening(campaign, response)?)),
        };
        (0..campaign.definition.responses.len()).filter(has_result).map(screening).collect()
    }

    /// What a request's runs are for, and which settings they repeat. It is a conflict to ask for the advised runs
    /// where none is advised.
    pub fn guidance(&self, campaign: &Campaign, request: &RunRequest) -> Result<Guidance, Diagnostic> {
        let definition = &campaign.definition;
        let (aim, repeat) = match request.aim.and_then(RequestedAim::named) {
            None if request.aim.is_none() && !definition.has_goal() => (Aim::Screen, Vec::new()),
            Some(aim @ (Aim::Improve | Aim::Characterise)) => (aim, self.advice(campaign)?.repeat),
            Some(aim) => (aim, Vec::new()),
            None => match self.advice(campaign)? {
                Advice { next_aim: Some(aim), runs: 1.., repeat, .. } => (aim, repeat),
                Advice { next_aim, .. } if request.aim.is_none() => {
                    let usual = if definition.has_only_limits() { Aim::Characterise } else { Aim::Improve };
                    (next_aim.unwrap_or(usual), Vec::new())
                }
                Advice { advice, .. } => {
                    return Err(diagnostic!(
                        NoRunAdvised,
                        "no run is advised; name an aim to get one anyway. {advice}"
                    )
                    .about("aim"));
                }
            },
        };
        let mut repeat: Vec<_> = match aim {
            Aim::Confirm => vec![self.best(campaign, &request.hold)?.values.clone()],
            _ => repeat
                .into_iter()
                .map(|number| definition.to_set(campaign.runs[number - 1].intended_settings(definition)))
                .collect(),
        };
        if repeat.is_empty() && !definition.has_goal() {
            let screenings = self.screenings_with(campaign, None)?;
            let looks = next_looks(campaign, &screenings, &request.hold, request.count.unwrap_or(1));
            repeat.extend(looks.into_iter().map(|look| look.settings));
        }
        if aim == Aim::Characterise {
            repeat.extend(self.runs_that_characterise(campaign, request, &repeat)?);
        }
        Ok(Guidance { aim, repeat })
    }

    /// The task with the aim and the repeats that the findings call for.
    pub fn guide(&self, task: DesignTask, campaign: &Campaign, request: &RunRequest) -> Result<DesignTask, Diagnostic> {
        if !task.awaits_guidance() {
            return Ok(task);
        }
        Ok(task.guided(self.guidance(campaign, request)?, campaign))
    }

    /// None if the client holds enough open runs. `policy` is the campaign's, if it has one.
    pub fn choose(
        &self,
        task: &DesignTask,
        strategies: &Strategies,
        policy: Option<&dyn Strategy>,
    ) -> Result<Option<Chosen>, Diagnostic> {
        (!task.is_filled()).then(|| task.choose(strategies, &self.improver, policy)).transpose()
    }

    /// Adds a request's runs to a campaign that has no policy and no server, and returns their indices.
    pub fn hand_out(
        &self,
        campaign: &mut Campaign,
        request: &RunRequest,
        strategies: &Strategies,
    ) -> Result<Vec<usize>, Diagnostic> {
        let task = self.guide(campaign.design_task(request)?, campaign, request)?;
        Ok(campaign.fill(&task, self.choose(&task, strategies, None)?)?.0)
    }

    /// How far the search has come, with the screenings that were needed to tell.
    fn search_stage(&self, campaign: &Campaign) -> Result<(Stage, Vec<Arc<Screening>>), Diagnostic> {
        let definition = &campaign.definition;
        let tally = campaign.tally();
        let to_come = definition.runs_before_search().saturating_sub(tally.observed + tally.pending);
        if to_come > 0 {
            return Ok((Stage::Opening(to_come), Vec::new()));
        }
        if !definition.has_only_limits() && self.is_plainly_promising(campaign) {
            return Ok((Stage::Promising, Vec::new()));
        }
        let mut screenings = Vec::new();
        let mut unmeasured = Vec::new();
        for (index, response) in definition.responses.iter().enumerate().filter(|(_, one)| one.is_wanted()) {
            if self.usual_study(campaign, index)?.posterior.can_estimate() {
                screenings.push(self.screening(campaign, index)?);
            } else {
                unmeasured.push(response.name.clone());
            }
        }
        if !unmeasured.is_empty() {
            return Ok((Stage::Unmeasured(unmeasured), Vec::new()));
        }
        if definition.has_only_limits()
            && let Some(can_widen) = self.can_widen_ranges(campaign)
        {
            return Ok((Stage::Characterising { can_widen }, screenings));
        }
        // With enough results, only a region without any run stands in the way, and asking for a run will say so.
        let Ok(best) = self.best(campaign, &Settings::new()) else { return Ok((Stage::Promising, screenings)) };
        Ok((Stage::Assessed(self.assess(campaign, &best, &screenings)?), screenings))
    }

    /// In the middle of a search the particles can tell that much is left to gain, far sooner than a posterior can.
    /// Runs that came from elsewhere, and confirmations, always get the closer look.
    fn is_plainly_promising(&self, campaign: &Campaign) -> bool {
        let mut observed = campaign.with_status(Status::Observed);
        if observed.clone().last().is_none_or(|run| run.source.is_the_lab())
            || observed.any(|run| run.aim == Aim::Confirm)
        {
            return false;
        }
        let Ok(coded) = campaign.coded(&Settings::new(), &vec![None; campaign.definition.blocks.len()]) else {
            return false;
        };
        let (situation, pursuit) = coded.for_search();
        let prospect = self.improver.prospect(&situation, pursuit, worth_a_run(campaign));
        prospect.is_some_and(|prospect| prospect.gain >= worth_a_run(campaign) && prospect.doubt < SUSPECT)
    }

    fn assess(
        &self,
        campaign: &Campaign,
        best: &Best,
        screenings: &[Arc<Screening>],
    ) -> Result<Assessment, Diagnostic> {
        let definition = &campaign.definition;
        let fixed = definition.covariates() | campaign.pinned();
        let untried = |is_inside: bool, is_allowed: bool| {
            let those =
                best.untried.iter().filter(|one| one.inside.is_some() == is_inside && one.is_allowed == is_allowed);
            those.map(|one| one.factor.clone()).collect()
        };
        let confirmations = self.latest_confirmations(campaign)?;
        let newest = confirmations.iter().filter_map(|confirmation| confirmation.runs.iter().max()).max();
        Ok(Assessment {
            has_likely_factor: best.is_steadied || screenings.iter().any(|screening| screening.likely != 0),
            is_all_ruled_out: best.is_safe()
                && !best.is_steadied
                && screenings
                    .iter()
                    .all(|screening| screening.inactive | fixed == all_factors(definition.factors.len())),
            may_improve: best.may_improve,
            is_a_guess: !best.shown_better && !best.trade_offs.is_empty(),
            untried_labels: untried(false, true),
            untried_insides: untried(true, true),
            closed_insides: untried(true, false),
            between_levels: best.better_between_levels.clone(),
            shortfall: best.shortfall_sentence(),
            has_no_ranges: definition.has_only_limits(),
            check: best.check.clone(),
            has_just_missed: confirmations.iter().any(|one| !one.agreed && one.runs.iter().max() == newest),
        })
    }
}

fn progress(campaign: &Campaign, stage: Stage, screenings: &[Arc<Screening>]) -> Progress {
    let top: Vec<usize> = screenings.iter().filter_map(|screening| screening.run_to_repeat).collect();
    let mut doubtful: Vec<usize> = screenings.iter().flat_map(|screening| screening.doubtful_runs.clone()).collect();
    doubtful.extend(&top);
    doubtful.sort_unstable();
    doubtful.dedup();
    let region = if doubtful.is_empty() { None } else { campaign.region(&Settings::new()).ok() };
    let latest = campaign.runs.iter().filter_map(|run| run.batch).max();
    let definition = &campaign.definition;
    Progress {
        remaining: campaign.remaining(),
        open: campaign.tally().pending,
        batch: campaign.runs.iter().filter(|run| run.batch.is_some() && run.batch == latest).count().max(1),
        has_blocks: !definition.blocks.is_empty(),
        pinned: definition.factor_names(campaign.pinned()),
        left_out: definition.left_out.keys().filter_map(|response| definition.left_out_clause(response)).collect(),
        doubts: doubtful
            .into_iter()
            .map(|run| Doubt {
                run,
                can_repeat: region.as_ref().is_some_and(|region| can_repeat(campaign, &campaign.runs[run - 1], region)),
                is_top: top.contains(&run),
            })
            .collect(),
        stage,
    }
}

fn can_repeat(campaign: &Campaign, run: &LabRun, region: &Constraints) -> bool {
    let mut others = campaign
        .runs
        .iter()
        .filter(|other| other.number != run.number && ![Status::Excluded, Status::Withdrawn].contains(&other.status));
    let point = campaign.intended_point(run);
    region.nearest(&point) == point && others.all(|other| campaign.intended_point(other) != point)
}
