//! A made-up lab that does whatever runs the advice asks for.

use dabs_engine::evaluate::Surface;
use dabs_engine::model::Random;
use rand::RngExt;
use rand_distr::StandardNormal;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::cells::{AuditCell, Task};
use crate::campaign::{Author, Campaign, Diagnostic, Level, Strategies};
use crate::findings::Analyst;

/// The noise, in standard deviations of the surface.
pub const NOISE: f64 = 0.1;
/// The spread of the plates' offsets, in standard deviations of the surface.
const PLATE_SHIFT: f64 = 0.5;
/// The cost is the gain plus an inert factor's setting, so this is also the most that can be gained within it.
pub const COST_LIMIT: f64 = 0.8;
pub const COST_NOISE: f64 = 0.03;

pub(super) struct Lab {
    pub task: Task,
    pub surface: Surface,
    pub campaign: Campaign,
    pub analyst: Analyst,
    /// The sum over the runs of their plates' offsets.
    pub shifts: f64,
}

pub fn numbers<'a>(levels: impl IntoIterator<Item = &'a Level>) -> Vec<f64> {
    levels.into_iter().filter_map(Level::number).collect()
}

pub fn normal(sd: f64, rng: &mut Random) -> f64 {
    sd * rng.sample::<f64, _>(StandardNormal)
}

pub fn request<T: DeserializeOwned>(body: Value) -> T {
    serde_json::from_value(body).expect("the lab's requests are well formed")
}

fn definition(cell: &AuditCell, surface: &Surface, seed: u32) -> Value {
    let name = |factor: usize| format!("x{factor}");
    let step = (cell.task != Task::FixedScreen).then_some(Surface::STEP);
    let factors = (0..cell.factors).map(|factor| json!({"name": name(factor), "low": 0, "high": 1, "step": step}));
    let rule = |bounds: [(usize, f64); 2]| Value::from_iter(bounds.map(|(own, at)| (name(own), json!({"above": at}))));
    let mut definition = json!({
        "name": cell.name, "factors": factors.collect::<Value>(), "budget": cell.budget, "seed": seed,
        "responses": [{"name": "result", "goal": "maximise"}],
        "forbidden": surface.rules().into_iter().map(rule).collect::<Value>(),
    });
    if matches!(cell.task, Task::Screen | Task::FixedScreen) {
        definition["responses"] = json!([{"name": "result"}]);
    }
    match cell.task {
        Task::Screen | Task::Maximise => {}
        Task::FixedScreen => definition["strategy"] = json!("plackett-burman"),
        Task::MaximiseOnPlates(_) => definition["blocks"] = json!(["plate"]),
        Task::MaximiseWithinLimit => {
            definition["responses"] = json!([definition["responses"][0], {"name": "cost", "at_most": COST_LIMIT}]);
        }
    }
    definition
}

impl Lab {
    pub fn draw(cell: &AuditCell, rng: &mut Random) -> Result<Self, Diagnostic> {
        let surface = Surface::draw(cell.surface, cell.factors, rng.random_range(cell.active.clone()), rng);
        let campaign = Campaign::create(request(definition(cell, &surface, rng.random())), &[])?;
        Ok(Self { task: cell.task, surface, campaign, analyst: Analyst::default(), shifts: 0.0 })
    }

    pub fn cost(&self, settings: &[f64]) -> f64 {
        let costly = (0..).find(|&factor| self.surface.is_inert(factor)).expect("some factor is inert");
        self.surface.gain(settings) + settings[costly]
    }

    /// Until no run is advised.
    pub fn follow_advice(&mut self, rng: &mut Random) -> Result<(), Diagnostic> {
        let strategies = Strategies::default();
        let noise_sd = NOISE * if self.surface.sd > 0.0 { self.surface.sd } else { 1.0 };
        while self.analyst.advice(&self.campaign)?.runs > 0 {
            let (count, blocks, shift) = match self.task {
                Task::MaximiseOnPlates(size) => {
                    (size, json!({"plate": self.campaign.runs.len()}), normal(PLATE_SHIFT * self.surface.sd, rng))
                }
                Task::FixedScreen => (self.campaign.remaining(), json!({}), 0.0),
                _ => (1, json!({}), 0.0),
            };
            let asked = request(json!({"aim": "advised", "count": count, "blocks": blocks}));
            for index in self.analyst.hand_out(&mut self.campaign, &asked, &strategies)? {
                let settings = numbers(&self.campaign.runs[index].settings);
                let mut results = json!({"result": self.surface.at(&settings) + shift + normal(noise_sd, rng)});
                if self.task == Task::MaximiseWithinLimit {
                    results["cost"] = json!(self.cost(&settings) + normal(COST_NOISE, rng));
                }
                let measurement = request(json!({"run_number": index + 1, "responses": results}));
                self.campaign.observe(&measurement, &Author::default())?;
                self.shifts += shift;
            }
        }
        Ok(())
    }
}
