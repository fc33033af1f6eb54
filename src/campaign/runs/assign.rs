//! Handing out runs.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::block_numbers;
use crate::campaign::{
    Campaign, Fault, Level, Settings, Status, StrategyName, check_count, check_text, conflict, invalid,
};
use crate::design::{Choice, Constraints, PlackettBurman, Planner, Refusal, Rule, Situation, Static, Strategy};
use crate::model::{Data, ModelSpace, Point, all_factors, members};
use crate::policy::Policy;

const MAX_BATCH: usize = 384;

/// What chose a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Source {
    Policy,
    Planner,
    Static,
    PlackettBurman,
    /// The lab did, and sent the result as an observation.
    Manual,
    /// The lab did, and sent the result in a sheet.
    Import,
}

#[derive(Clone, Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"count": 1})))]
pub struct RunRequest {
    /// How many open runs this client wants to hold; 1 if left out.
    #[schema(minimum = 1, maximum = 384)]
    pub count: Option<usize>,
    /// Clients with different names never share a run.
    pub client: Option<String>,
    /// Factors that stay at one level in all these runs.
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
    /// The client's open runs that the answer starts with.
    held: Vec<usize>,
    missing: usize,
    client: Option<String>,
    labels: Vec<Option<String>>,
    source: Source,
    planner_stands_by: bool,
    space: ModelSpace,
    budget: usize,
    seed: u64,
    responses: Vec<Data>,
    done: Vec<Point>,
    open: Vec<Point>,
    blocks: Vec<Vec<u32>>,
    constraints: Constraints,
}

/// Runs chosen for a task.
#[derive(Clone)]
pub struct Chosen {
    source: Source,
    choice: Choice,
    /// Why the campaign's policy did not choose them.
    detour: Option<Refusal>,
}

impl DesignTask {
    /// Whether any run has to be chosen.
    pub fn is_filled(&self) -> bool {
        self.missing == 0
    }

    /// Whether one forward pass of the policy fills the task.
    pub fn suits(&self, policy: &Policy) -> bool {
        policy.accepts(&self.situation(), self.missing).is_ok()
    }

    fn situation(&self) -> Situation<'_> {
        let Self { space, responses, done, open, blocks, constraints, .. } = self;
        Situation { space, budget: self.budget, responses, done, open, blocks, constraints, seed: self.seed }
    }

    /// `policy` is the campaign's, if it has one.
    pub fn choose(&self, strategies: &Strategies, policy: Option<&Policy>) -> Result<Chosen, Fault> {
        let attempt = |strategy: &dyn Strategy| strategy.choose(&self.situation(), self.missing);
        let first = attempt(match (policy, self.source) {
            (Some(policy), _) => policy,
            (None, Source::Static) => &strategies.fixed,
            (None, Source::PlackettBurman) => &PlackettBurman,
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
    pub fn design_task(&self, request: &RunRequest) -> Result<DesignTask, Fault> {
        self.check_writable()?;
        let (definition, count) = (&self.definition, request.count.unwrap_or(1));
        check_count("count", count, 1, MAX_BATCH)?;
        request.client.iter().try_for_each(|client| check_text("client", client))?;
        let hold = definition.partial_run("hold", &request.hold)?;
        let holds: Vec<(usize, f64)> =
            members(hold.factors).map(|factor| (factor, hold.levels.level(factor))).collect();
        let mut labels = vec![None; definition.blocks.len()];
        definition.label_blocks(&request.blocks, &mut labels)?;

        let held: Vec<_> =
            self.with_status(Status::Pending).filter(|run| run.client == request.client).take(count).collect();
        if let Some(run) = held.iter().find(|run| !hold.forbids(&run.levels.run.into())) {
            return Err(conflict!(
                "hold does not match this client's open run {}; finish it or mark it failed first",
                run.number
            ));
        }
        let missing = (count - held.len()).min(self.remaining());
        if held.is_empty() && missing == 0 {
            let (budget, open) = (definition.budget, self.tally().pending);
            return Err(conflict!(
                "the budget of {budget} runs is spent, with {open} still open; PATCH the campaign's budget to go on"
            ));
        }
        let everything = all_factors(definition.factors.len());
        let impossible = self
            .runs
            .iter()
            .filter(|run| run.impossible)
            .map(|run| Rule { factors: everything, levels: run.levels.run.into() });
        let constraints = Constraints::new(&definition.space(), definition.rules()?.into_iter().chain(impossible).collect(), &holds).map_err(|_| {
            invalid!("hold, forbidden and the runs marked impossible together leave no run that can be done; relax one of them")
        })?;

        let (done, open) = (self.with_status(Status::Observed), self.with_status(Status::Pending));
        let all_labels = done.clone().chain(open.clone()).map(|run| &run.blocks[..]).chain([&labels[..]]);
        let responses =
            definition.responses.iter().enumerate().map(|(index, response)| self.data(index, response.transform).0);
        Ok(DesignTask {
            held: held.iter().map(|run| run.number - 1).collect(),
            missing,
            client: request.client.clone(),
            source: self.serving.source,
            planner_stands_by: definition.strategy == StrategyName::Auto,
            space: definition.space(),
            budget: definition.budget,
            seed: definition.seed,
            responses: responses.collect(),
            done: done.map(|run| run.levels.run.into()).collect(),
            open: open.map(|run| run.levels.run.into()).collect(),
            blocks: block_numbers(&all_labels.collect::<Vec<_>>()),
            labels,
            constraints,
        })
    }

    /// Stores the chosen runs. Returns the indices of all runs for the client, and notes for it.
    pub fn fill(&mut self, task: &DesignTask, chosen: Option<Chosen>) -> Result<(Vec<usize>, Vec<String>), Fault> {
        let (mut indices, mut notes) = (task.held.clone(), Vec::new());
        if let Some(Chosen { source, choice, detour }) = chosen {
            for run in choice.runs {
                let index = self.add_run(run.corner(), source, task.labels.clone())?;
                self.runs[index].client.clone_from(&task.client);
                indices.push(index);
            }
            notes.extend(detour.map(|refusal| format!("The planner chose, because {refusal}.")));
            notes.extend((!choice.converged).then(|| {
                "The posterior behind these runs has not converged, so they may tell less than they could.".into()
            }));
        }
        Ok((indices, notes))
    }
}
