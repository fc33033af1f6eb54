//! Handing out runs.

use std::collections::HashMap;

use indexmap::IndexMap;
use serde::Deserialize;
use utoipa::ToSchema;

use super::run::{Aim, LabRun, Source, Status};
use crate::campaign::Campaign;
use crate::campaign::data::block_numbers;
use crate::campaign::definition::{Goal, Level, Response, Settings, StrategyName};
use crate::campaign::fault::{Fault, check_count, conflict, invalid};
use crate::campaign::text::check_text;
use crate::design::{
    Choice, Constraints, DefinitiveScreening, Improver, PlackettBurman, Planner, Refusal, Rule, Situation, Static,
    Strategy, Wish, WithCentreRuns,
};
use crate::model::{Data, ModelSpace, Point, all_factors, bit};
use crate::policy::Policy;

const MAX_BATCH: usize = 384;

#[derive(Clone, Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"count": 1})))]
pub struct RunRequest {
    /// How many open runs this client wants to hold; 1 if left out.
    #[schema(minimum = 1, maximum = 384)]
    pub count: Option<usize>,
    /// `screen` if left out. The others need a response with a goal, and go by no strategy but the planner.
    #[serde(default)]
    pub aim: Aim,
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
    held: Vec<(usize, Level)>,
    aim: Aim,
    /// For each response; empty when screening.
    wishes: Vec<Option<Wish>>,
    /// The values that every new run repeats.
    repeated: Option<Vec<Level>>,
    source: Source,
    planner_stands_by: bool,
    opening_runs: usize,
    space: ModelSpace,
    budget: usize,
    seed: u64,
    responses: Vec<Data>,
    done: Vec<Point>,
    open: Vec<Point>,
    blocks: Vec<Vec<u32>>,
    constraints: Constraints,
}

/// The runs chosen for a task.
#[derive(Clone)]
pub struct Chosen {
    source: Source,
    choice: Choice,
    /// Why the campaign's policy did not choose them.
    detour: Option<Refusal>,
}

impl DesignTask {
    /// Whether the client holds all the runs that it can get, so that none has to be chosen.
    pub fn is_filled(&self) -> bool {
        self.missing == 0
    }

    /// Whether one forward pass of the policy fills the task.
    pub fn suits(&self, policy: &Policy) -> bool {
        self.aim == Aim::Screen && !self.is_within_opening() && policy.accepts(&self.situation(), self.missing).is_ok()
    }

    pub fn is_quick_for(&self, policy: &Policy) -> bool {
        policy.is_quick(&self.situation(), self.missing)
    }

    fn is_within_opening(&self) -> bool {
        self.situation().step() + self.missing <= self.opening_runs
    }

    /// Whether the task must be given the best settings to repeat before its runs are chosen.
    pub fn awaits_best(&self) -> bool {
        self.aim == Aim::Confirm && !self.is_filled()
    }

    pub fn repeating(self, values: Vec<Level>) -> Self {
        Self { repeated: Some(values), ..self }
    }

    fn situation(&self) -> Situation<'_> {
        let Self { space, responses, done, open, blocks, constraints, .. } = self;
        Situation { space, budget: self.budget, responses, done, open, blocks, constraints, seed: self.seed }
    }

    /// `policy` is the campaign's, if it has one.
    pub fn choose(&self, strategies: &Strategies, policy: Option<&Policy>) -> Result<Chosen, Fault> {
        let attempt = |strategy: &dyn Strategy| strategy.choose(&self.situation(), self.missing);
        let by_planner = |choice| Chosen { source: Source::Planner, choice, detour: None };
        match self.aim {
            Aim::Screen if self.is_within_opening() => {
                let opening = Situation { budget: self.opening_runs, ..self.situation() };
                let choice =
                    strategies.fixed.choose(&opening, self.missing).map_err(|refusal| invalid!("{refusal}"))?;
                return Ok(Chosen { source: Source::Static, choice, detour: None });
            }
            Aim::Screen => {}
            Aim::Improve => {
                let improver = Improver { planner: &strategies.planner, wishes: &self.wishes };
                return attempt(&improver).map(by_planner).map_err(|refusal| invalid!("count: {refusal}"));
            }
            // Their values are those that the task repeats.
            Aim::Confirm => return Ok(by_planner(vec![Point::default(); self.missing].into())),
        }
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
        chosen
            .map_err(|refusal| invalid!("{refusal}; PATCH the campaign's strategy to \"auto\" or \"planner\" to go on"))
    }
}

impl Campaign {
    /// What a proposed run must keep to: the forbidden combinations, the runs found impossible, the fixed
    /// factors, and the factors in `hold`.
    pub fn constraints(&self, hold: &Settings) -> Result<Constraints, Fault> {
        let definition = &self.definition;
        let factors = all_factors(definition.factors.len());
        let mut rules = definition.rules()?;
        let impossible = self.runs.iter().filter(|run| run.impossible);
        rules.extend(impossible.map(|run| Rule { factors, levels: definition.point(&run.settings) }));
        let held = definition.coded(&definition.held_values(hold)?);
        Constraints::new(&definition.space(), rules, &held).map_err(|_| {
            invalid!("hold, fixed, forbidden and the runs marked impossible together leave no run that can be done; relax one of them")
        })
    }

    /// What is wanted of each response, on its scale of analysis. It is a conflict if none has a goal.
    pub fn wishes(&self) -> Result<Vec<Option<Wish>>, Fault> {
        let wish = |(index, response): (usize, &Response)| match response.goal? {
            Goal::Maximise => Some(Wish::Highest),
            Goal::Minimise => Some(Wish::Lowest),
            Goal::Target(target) => self.scale(index, response.transform).forward(target).map(Wish::Near),
        };
        let wishes: Vec<Option<Wish>> = self.definition.responses.iter().enumerate().map(wish).collect();
        if wishes.iter().all(Option::is_none) {
            let name = serde_json::json!(self.definition.responses[0].name);
            return Err(conflict!(
                "no response has a goal; PATCH the campaign with {{\"goals\": {{{name}: \"maximise\"}}}}"
            ));
        }
        Ok(wishes)
    }

    pub fn design_task(&self, request: &RunRequest) -> Result<DesignTask, Fault> {
        self.check_writable()?;
        let definition = &self.definition;
        let count = request.count.unwrap_or(1);
        check_count("count", count, 1, MAX_BATCH)?;
        request.client.iter().try_for_each(|client| check_text("client", client))?;
        let mut labels = vec![None; definition.blocks.len()];
        definition.label_blocks(&request.blocks, &mut labels)?;

        let already_open = self.open_runs_for(request, count)?;
        let missing = (count - already_open.len()).min(self.remaining());
        if already_open.is_empty() && missing == 0 {
            return Err(conflict!(
                "the budget of {} runs is spent, with {} still open; PATCH the campaign's budget to go on",
                definition.budget,
                self.tally().pending
            ));
        }
        let done = self.with_status(Status::Observed);
        let open = self.with_status(Status::Pending);
        let all_labels = done.clone().chain(open.clone()).map(|run| &run.blocks[..]).chain([&labels[..]]);
        let blocks = block_numbers(&all_labels.collect::<Vec<_>>());
        Ok(DesignTask {
            already_open,
            missing,
            client: request.client.clone(),
            held: definition.held_values(&request.hold)?,
            aim: request.aim,
            wishes: if request.aim == Aim::Screen { Vec::new() } else { self.wishes()? },
            repeated: None,
            source: self.serving.source,
            planner_stands_by: definition.strategy == StrategyName::Auto,
            opening_runs: definition.opening_runs(),
            space: definition.space(),
            budget: definition.budget,
            seed: definition.seed,
            responses: self.all_data(&blocks),
            done: done.map(|run| definition.point(&run.settings)).collect(),
            open: open.map(|run| definition.point(&run.settings)).collect(),
            blocks,
            labels,
            constraints: self.constraints(&request.hold)?,
        })
    }

    /// The data of every response. `blocks` starts with those of the observed runs, so that all share one numbering.
    fn all_data(&self, blocks: &[Vec<u32>]) -> Vec<Data> {
        let observed = self.with_status(Status::Observed).map(|run| run.number);
        let by_number: HashMap<usize, &Vec<u32>> = observed.zip(blocks).collect();
        let of_response = |(index, response): (usize, &Response)| {
            let (mut data, numbers) = self.data(index, response.transform);
            for (row, number) in data.rows.iter_mut().zip(numbers) {
                row.blocks.clone_from(by_number[&number]);
            }
            data
        };
        self.definition.responses.iter().enumerate().map(of_response).collect()
    }

    /// Up to `count` of the client's open runs, oldest first.
    fn open_runs_for(&self, request: &RunRequest, count: usize) -> Result<Vec<usize>, Fault> {
        let hold = self.definition.some_values("hold", &request.hold)?;
        let open = self.with_status(Status::Pending).filter(|run| run.client == request.client).take(count);
        let breaks_hold = |run: &&LabRun| hold.iter().any(|(factor, value)| run.settings[*factor] != *value);
        if let Some(run) = open.clone().find(breaks_hold) {
            return Err(conflict!(
                "hold does not match this client's open run {}; finish it or mark it failed first",
                run.number
            ));
        }
        Ok(open.map(LabRun::index).collect())
    }

    /// Stores the chosen runs. Returns the indices of all runs for the client, and notes for it.
    pub fn fill(&mut self, task: &DesignTask, chosen: Option<Chosen>) -> Result<(Vec<usize>, Vec<String>), Fault> {
        let mut indices = task.already_open.clone();
        let mut notes = Vec::new();
        if let Some(run) = indices.iter().map(|&index| &self.runs[index]).find(|run| run.aim != task.aim) {
            notes.push(format!("Run {} was chosen for another aim, and is still open.", run.number));
        }
        let Some(Chosen { source, choice, detour }) = chosen else { return Ok((indices, notes)) };
        let batch = self.runs.iter().filter_map(|run| run.batch).max().unwrap_or(0).saturating_add(1);
        for point in &choice.runs {
            let mut settings = task.repeated.clone().unwrap_or_else(|| self.definition.values_at(point));
            // A held value stays as it was given, where its code would come back rounded.
            for (factor, value) in &task.held {
                settings[*factor] = value.clone();
            }
            let index = self.add_run(settings, source, task.labels.clone())?;
            let run = &mut self.runs[index];
            run.client.clone_from(&task.client);
            run.aim = task.aim;
            run.batch = Some(batch);
            run.held = task.held.iter().map(|(factor, _)| bit(*factor)).sum();
            indices.push(index);
        }
        notes.extend(detour.map(|refusal| format!("The planner chose, because {refusal}.")));
        if !choice.converged {
            notes.push(
                "The posterior behind these runs has not converged, so they may tell less than they could.".into(),
            );
        }
        Ok((indices, notes))
    }
}
