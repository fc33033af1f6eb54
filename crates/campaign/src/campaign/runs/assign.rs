//! Handing out runs.

use dabs_engine::design::{
    Choice, Constraints, Cover, DefinitiveScreening, Improver, PlackettBurman, Planner, Refusal, Situation, Static,
    Strategy, WithCentreRuns,
};
use dabs_engine::model::{FactorSet, Point, bit, members};
use indexmap::IndexMap;
use serde::Deserialize;
use utoipa::ToSchema;

use super::plate::PlateRequest;
use super::route::{Route, RouteInputs, route};
use super::run::{Aim, LabRun, Source, Status};
use super::wells::ChosenPlate;
use crate::campaign::coded::CodedCampaign;
use crate::campaign::definition::{Level, Settings, StrategyName};
use crate::campaign::diagnostics::{Diagnostic, Notice, NoticeCode, check_count, diagnostic};
use crate::campaign::opening::Opening;
use crate::campaign::text::{check_text, folded};
use crate::campaign::{Campaign, Remedy};

pub const MAX_BATCH: usize = 384;
/// More copies of the best settings in one batch tell next to nothing more.
const MOST_CONFIRMATIONS: usize = 4;

/// What runs are asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum RequestedAim {
    /// To learn which factors matter.
    Screen,
    /// To find better settings.
    Improve,
    /// To check the prediction at the best settings.
    Confirm,
    /// To widen the operating ranges.
    #[serde(alias = "characterize")]
    Characterise,
    /// Whichever the campaign's advice names.
    Advised,
}

#[derive(Clone, Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"count": 1})))]
pub struct RunRequest {
    /// How many open runs this client wants to hold; 1 if left out.
    #[schema(minimum = 1, maximum = 384)]
    pub count: Option<usize>,
    /// If it is left out, a campaign with a goal or a limit takes the advised aim, or `improve` where the advice is to
    /// stop, and any other campaign screens. `improve` and `confirm` need a goal or a limit, and `characterise` a limit.
    /// These three go by no strategy but the planner.
    #[schema(value_type = RequestedAim, required = false)]
    pub aim: Option<RequestedAim>,
    /// Clients with different names never share a run.
    pub client: Option<String>,
    /// Factors that stay at one value in all these runs.
    #[serde(default)]
    #[schema(value_type = HashMap<String, Level>)]
    pub hold: Settings,
    /// The block labels of the new runs.
    #[serde(default)]
    #[schema(value_type = HashMap<String, Level>)]
    pub blocks: IndexMap<String, Level>,
    /// Gives each run a `well` on this plate.
    pub plate: Option<PlateRequest>,
}

/// The strategies that need no training, with their caches.
#[derive(Default)]
pub struct Strategies {
    planner: Planner,
    fixed: Static,
}

/// A request for runs, checked and put in coded terms. It owns its data, so any thread can choose.
pub struct DesignTask {
    /// The client's open runs, which the answer starts with.
    already_open: Vec<usize>,
    missing: usize,
    client: Option<String>,
    labels: Vec<Option<String>>,
    plate: Option<ChosenPlate>,
    held: Vec<(usize, Level)>,
    requested: RequestedAim,
    /// Whether screening may give way to a run inside the ranges. A fixed design is kept as it is.
    may_look_inside: bool,
    /// The first of the new runs, which repeat given values, each with its aim.
    repeated: Vec<(Vec<Level>, Aim)>,
    /// The aim of the new runs that repeat nothing.
    aim: Aim,
    source: Source,
    planner_stands_by: bool,
    opening: Option<Opening>,
    /// The hard-to-change factors that nobody holds.
    set_once: FactorSet,
    /// One run of each earlier batch.
    batches: Vec<Point>,
    /// A run whose levels of the factors in `set_once` all the new runs must share.
    lead: Option<Point>,
    coded: CodedCampaign,
}

/// What the findings say of the runs to come.
pub struct Guidance {
    pub aim: Aim,
    /// To confirm, the best settings. Otherwise those of the doubtful runs that should be repeated first, of runs that
    /// look inside some ranges, or of those that characterise.
    pub repeat: Vec<Vec<Level>>,
}

/// The runs chosen for a task.
#[derive(Clone)]
pub struct Chosen {
    source: Source,
    choice: Choice,
    /// Why the campaign's policy did not choose them.
    detour: Option<Refusal>,
}

impl RequestedAim {
    /// None if it is left to the advice.
    pub fn named(self) -> Option<Aim> {
        match self {
            Self::Screen => Some(Aim::Screen),
            Self::Improve => Some(Aim::Improve),
            Self::Confirm => Some(Aim::Confirm),
            Self::Characterise => Some(Aim::Characterise),
            Self::Advised => None,
        }
    }
}

impl DesignTask {
    /// Whether the client holds all the runs that it can get, so that none has to be chosen.
    pub fn is_filled(&self) -> bool {
        self.missing == 0
    }

    /// The situation and the number of runs, if it falls to the campaign's strategy to screen.
    pub fn for_strategy(&self) -> Option<(Situation<'_>, usize)> {
        (self.route() == Route::OwnStrategy).then(|| (self.situation(), self.to_choose()))
    }

    fn to_choose(&self) -> usize {
        self.missing - self.repeated.len()
    }

    fn route(&self) -> Route {
        route(RouteInputs {
            aim: self.aim,
            strategy: self.source,
            opening: self.opening,
            is_whole_plot: self.set_once != 0,
            known: self.situation().step(),
            count: self.to_choose(),
        })
    }

    /// Whether the task must be guided by the findings before its runs are chosen.
    pub fn awaits_guidance(&self) -> bool {
        (self.requested != RequestedAim::Screen || self.may_look_inside) && !self.is_filled()
    }

    pub fn guided(mut self, Guidance { aim, mut repeat }: Guidance, campaign: &Campaign) -> Self {
        if aim == Aim::Confirm {
            repeat = repeat.into_iter().cycle().take(self.confirmations()).collect();
        } else {
            repeat.retain(|values| self.coded.region.allows(&campaign.point(values)));
            repeat.truncate(self.missing);
        }
        self.lead = self.lead.or(repeat.first().map(|values| campaign.point(values)));
        repeat.retain(|values| {
            self.lead.iter().all(|lead| lead.differences(&campaign.point(values)) & self.set_once == 0)
        });
        self.coded.open.extend(repeat.iter().map(|values| campaign.point(values)));
        self.repeated = repeat.into_iter().map(|values| (values, aim)).collect();
        Self { aim: if aim == Aim::Confirm { Aim::Improve } else { aim }, ..self }
    }

    /// How many of the new runs confirm. In a new block the others show its offset, without which they say nothing.
    fn confirmations(&self) -> usize {
        let opens_a_block = self.situation().opens_a_block();
        if self.requested == RequestedAim::Confirm && (!opens_a_block || self.missing <= MOST_CONFIRMATIONS) {
            return self.missing;
        }
        (if opens_a_block { self.missing.div_ceil(2) } else { self.missing }).min(MOST_CONFIRMATIONS)
    }

    fn situation(&self) -> Situation<'_> {
        let can_learn =
            self.planner_stands_by || matches!(self.source, Source::Planner | Source::Static | Source::CentreRuns);
        let constraints = if can_learn { &self.coded.region } else { &self.coded.stated_region };
        Situation { constraints, ..self.coded.for_screening() }
    }

    /// The region with each hard-to-change factor at one level. None if there is none to choose.
    fn batch_region(&self, improver: &Improver) -> Option<Constraints> {
        let lead = match &self.lead {
            _ if self.set_once == 0 => return None,
            Some(lead) => lead.clone(),
            None if self.aim == Aim::Screen => self.situation().balancing_run(self.set_once, &self.batches),
            None => {
                let (situation, pursuit) = self.coded.for_search();
                improver.choose(&situation, pursuit, 1).runs.remove(0)
            }
        };
        let levels: Vec<(usize, f64)> = members(self.set_once).map(|factor| (factor, lead.level(factor))).collect();
        Some(self.coded.region.held_where_possible(&levels))
    }

    /// `policy` is the campaign's, if it has one.
    pub fn choose(
        &self,
        strategies: &Strategies,
        improver: &Improver,
        policy: Option<&dyn Strategy>,
    ) -> Result<Chosen, Diagnostic> {
        let count = self.to_choose();
        let by = |source| move |choice| Chosen { source, choice, detour: None };
        if count == 0 {
            return Ok(by(Source::Planner)(Vec::new().into()));
        }
        let batch_region = self.batch_region(improver);
        // A batch that is set up once has an error of its own, so the other factors must be compared within it.
        let plots = (batch_region.is_some() && count > 1).then(|| self.coded.blocks_and_batches());
        let situation = within(self.situation(), batch_region.as_ref());
        let blocks = plots.as_deref().unwrap_or(situation.blocks);
        let situation = Situation { blocks, is_one_plot: plots.is_some(), ..situation };
        let fixed = match self.route() {
            Route::OwnStrategy => return self.choose_by_own_strategy(&situation, strategies, policy),
            Route::Improver => {
                let (situation, pursuit) = self.coded.for_search();
                let choice = improver.choose(&within(situation, batch_region.as_ref()), pursuit, count);
                return Ok(by(Source::Planner)(choice));
            }
            Route::Cover(runs) => Cover { runs, failed: &self.coded.failed }.choose(&situation, count),
            Route::StaticFor(budget) => strategies.fixed.choose(&Situation { budget, ..situation }, count),
        };
        fixed.map(by(Source::Static)).map_err(|refusal| diagnostic!(StrategyUnsuited, "{refusal}"))
    }

    fn choose_by_own_strategy(
        &self,
        situation: &Situation,
        strategies: &Strategies,
        policy: Option<&dyn Strategy>,
    ) -> Result<Chosen, Diagnostic> {
        let attempt = |strategy: &dyn Strategy| strategy.choose(situation, self.to_choose());
        let with_centre_runs = WithCentreRuns(&strategies.fixed);
        let first = attempt(match (policy, self.source) {
            (Some(policy), _) => policy,
            (None, Source::Static) => &strategies.fixed,
            (None, Source::PlackettBurman) => &PlackettBurman,
            (None, Source::DefinitiveScreening) => &DefinitiveScreening,
            (None, Source::CentreRuns) => &with_centre_runs,
            (None, _) => &strategies.planner,
        });
        let chosen = match first {
            Ok(choice) => Ok(Chosen { source: self.source, choice, detour: None }),
            Err(refusal) if self.planner_stands_by => attempt(&strategies.planner).map(|choice| Chosen {
                source: Source::Planner,
                choice,
                detour: Some(refusal),
            }),
            Err(refusal) => Err(refusal),
        };
        let fix = "PATCH the campaign's strategy to \"auto\" or \"planner\" to go on";
        chosen.map_err(|refusal| diagnostic!(StrategyCannot, "{refusal}").remedy(Remedy::request(fix)))
    }
}

fn within<'a>(situation: Situation<'a>, region: Option<&'a Constraints>) -> Situation<'a> {
    Situation { constraints: region.unwrap_or(situation.constraints), ..situation }
}

impl Campaign {
    pub fn design_task(&self, request: &RunRequest) -> Result<DesignTask, Diagnostic> {
        self.check_writable()?;
        let definition = &self.definition;
        let count = request.count.unwrap_or(1);
        check_count("count", count, 1, MAX_BATCH)?;
        request.client.iter().try_for_each(|client| check_text("client", client))?;
        let mut labels = vec![None; definition.blocks.len()];
        definition.label_blocks(&request.blocks, &mut labels)?;

        let stated = request.plate.as_ref().map(|plate| self.stated_plate_label(plate, &labels)).transpose()?.flatten();
        let already_open = self.open_runs_for(request, stated, count)?;
        let unseated = already_open.iter().filter(|&&index| self.runs[index].seat.is_none()).count();
        let mut missing = (count - already_open.len()).min(self.remaining());
        // A request for a full plate that is sent again still gets the runs that are open there.
        if let Some((plate, label)) = request.plate.as_ref().zip(stated).filter(|_| already_open.len() > unseated) {
            plate.size().check(count)?;
            missing = missing.min(self.free_wells(label, plate.size()).len().saturating_sub(unseated));
        }
        if already_open.is_empty() && missing == 0 {
            let open = self.tally().pending;
            let spent =
                diagnostic!(BudgetSpent, "the budget of {} runs is spent, with {open} still open", definition.budget);
            return Err(spent.remedy(Remedy::request("PATCH the campaign's budget to go on")));
        }
        if matches!(request.aim, Some(RequestedAim::Improve | RequestedAim::Confirm)) {
            self.demands()?;
        }
        if request.aim == Some(RequestedAim::Characterise) {
            definition.check_has_limit()?;
        }
        request.plate.iter().try_for_each(|plate| plate.size().check(already_open.len() + missing))?;
        let needed = missing + unseated;
        let plate =
            request.plate.as_ref().map(|plate| self.choose_plate(plate, request.client.as_deref(), &labels, needed));
        let plate = plate.transpose()?;
        if let Some(ChosenPlate { block: Some(block), label, .. }) = &plate {
            labels[*block] = Some(label.clone());
        }
        definition.check_not_measured("hold", &request.hold)?;
        let held = definition.held_values(&request.hold)?;
        let all_held: FactorSet = held.iter().map(|(factor, _)| bit(*factor)).sum();
        let set_once = definition.factors_where(|factor| factor.hard_to_change) & !all_held;
        let batches = self.runs.chunk_by(|a, b| a.batch == b.batch && (a.batch.is_some() || a.settings == b.settings));
        let batches = batches.filter_map(|batch| batch.iter().find(|run| set_once != 0 && run.status.spends_budget()));
        Ok(DesignTask {
            set_once,
            batches: batches.map(|run| self.intended_point(run)).collect(),
            lead: already_open.first().map(|&index| self.intended_point(&self.runs[index])),
            already_open,
            missing,
            client: request.client.clone(),
            plate,
            held,
            requested: request.aim.unwrap_or(if definition.has_goal() {
                RequestedAim::Advised
            } else {
                RequestedAim::Screen
            }),
            may_look_inside: self.serving.source.is_adaptive() && !definition.has_goal() && self.ranges() != 0,
            repeated: Vec::new(),
            aim: Aim::Screen,
            source: self.serving.source,
            planner_stands_by: definition.strategy == StrategyName::Auto,
            opening: definition.opening(),
            coded: self.coded(&request.hold, &labels)?,
            labels,
        })
    }

    /// Up to `count` of the client's open runs, oldest first. With a plate's label, they are those that are or can be on it.
    fn open_runs_for(&self, request: &RunRequest, label: Option<&str>, count: usize) -> Result<Vec<usize>, Diagnostic> {
        let hold = self.definition.some_values("hold", &request.hold)?;
        let block = self.definition.plate_block();
        let is_meant = |run: &&LabRun| {
            let own = run.plate_label().or(block.and_then(|block| run.blocks[block].as_deref()));
            run.client == request.client && label.zip(own).is_none_or(|(label, own)| folded(label) == folded(own))
        };
        let open = self.with_status(Status::Pending).filter(is_meant).take(count);
        let breaks_hold = |run: &&LabRun| {
            hold.iter().any(|(factor, value)| run.settings[*factor] != *value && !run.settings[*factor].is_absent())
        };
        if let Some(run) = open.clone().find(breaks_hold) {
            return Err(
                diagnostic!(HoldMissesOpenRun, field "hold", "does not match this client's open run {}; finish it or withdraw it first",
                run.number),
            );
        }
        Ok(open.map(LabRun::index).collect())
    }

    /// Stores the chosen runs. Returns the indices of all runs for the client, and notes for it.
    pub fn fill(&mut self, task: &DesignTask, chosen: Option<Chosen>) -> Result<(Vec<usize>, Vec<Notice>), Diagnostic> {
        let mut indices = task.already_open.clone();
        let mut notes = Vec::new();
        let has_other_aim = |run: &&LabRun| task.requested.named().is_some_and(|aim| run.aim != aim);
        if let Some(run) = indices.iter().map(|&index| &self.runs[index]).find(has_other_aim) {
            let message = format!("Run {} was chosen for another aim, and is still open.", run.number);
            notes.push(NoticeCode::OpenForAnotherAim.notice(message));
        }
        if let Some(Chosen { source, choice, detour }) = chosen {
            indices.extend(self.add_chosen(task, source, &choice.runs)?);
            let by_planner =
                |refusal| NoticeCode::PlannerStoodIn.notice(format!("The planner chose, because {refusal}."));
            notes.extend(detour.map(by_planner));
            let doubt = "The posterior behind these runs has not converged, so they may tell less than they could.";
            notes.extend((!choice.converged).then(|| NoticeCode::NotConverged.notice(doubt)));
        }
        notes.extend(self.outside_warning(task.already_open.iter().map(|&index| &self.runs[index])));
        task.plate.iter().try_for_each(|plate| self.give_wells(&indices, plate))?;
        Ok((indices, notes))
    }

    fn add_chosen(&mut self, task: &DesignTask, source: Source, points: &[Point]) -> Result<Vec<usize>, Diagnostic> {
        let batch = self.next_batch();
        let repeated = task.repeated.iter().map(|(values, aim)| (values.clone(), *aim, Source::Planner));
        let chosen = points.iter().map(|point| (self.definition.values_at(point, &task.held), task.aim, source));
        let mut indices = Vec::new();
        for (settings, aim, source) in repeated.chain(chosen).collect::<Vec<_>>() {
            let index = self.add_run(settings, source, task.labels.clone())?;
            let run = &mut self.runs[index];
            run.client.clone_from(&task.client);
            run.aim = aim;
            run.batch = Some(batch);
            run.held = task.held.iter().map(|(factor, _)| bit(*factor)).sum();
            indices.push(index);
        }
        Ok(indices)
    }
}
