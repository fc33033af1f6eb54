//! `dabs bench goals`: whole campaigns that follow the advice to the best settings of made-up surfaces.

use dabs_campaign::findings::Analyst;
use dabs_campaign::{Author, Campaign, Level, RunRequest, Settings, Strategies};
use dabs_engine::evaluate::{Figure, Surface, SurfaceKind};
use dabs_engine::model::{Random, Stream, random};
use rand::RngExt;
use rand_distr::StandardNormal;
use rayon::prelude::*;
use serde_json::{Value, json};

use super::comparison::Comparison;
use super::progress::progress_bar;
use super::results::with_margin;

/// The noise, in standard deviations of the surface.
const NOISE: f64 = 0.1;
/// The spread of the plates' offsets, in standard deviations of the surface.
const PLATE_SHIFT: f64 = 0.5;
const STEP: f64 = 0.05;
/// A stop below this gain is a bad one.
const GOOD_GAIN: f64 = 0.85;
/// The cost is the gain plus an inert factor's setting, so this is also the most that can be gained within it.
const COST_LIMIT: f64 = 0.8;
const COST_NOISE: f64 = 0.03;

struct GoalCell {
    name: &'static str,
    shape: SurfaceKind,
    factors: usize,
    active: usize,
    budget: usize,
    /// Batches of more than one run each get a plate of their own.
    batch: usize,
    has_limit: bool,
}

const HILL: GoalCell =
    GoalCell { name: "hill", shape: SurfaceKind::Hill, factors: 10, active: 4, budget: 36, batch: 1, has_limit: false };
const CELLS: [GoalCell; 5] = [
    HILL,
    GoalCell { name: "ridge", shape: SurfaceKind::Ridge, factors: 4, budget: 24, ..HILL },
    GoalCell { name: "plateau", shape: SurfaceKind::Plateau, factors: 16, active: 5, budget: 32, ..HILL },
    GoalCell { name: "hill on plates", budget: 48, batch: 12, ..HILL },
    GoalCell { name: "hill with a limit", factors: 8, active: 3, budget: 32, has_limit: true, ..HILL },
];

struct Ending {
    gain: f64,
    runs: usize,
    kept_promise: bool,
    stopped: bool,
    kept_limit: bool,
}

fn numbers<'a>(levels: impl IntoIterator<Item = &'a Level>) -> Vec<f64> {
    levels.into_iter().filter_map(Level::number).collect()
}

fn cost(surface: &Surface, settings: &[f64]) -> f64 {
    surface.gain(settings) + settings[surface.inert_factor()]
}

fn normal(sd: f64, rng: &mut Random) -> f64 {
    sd * rng.sample::<f64, _>(StandardNormal)
}

impl GoalCell {
    fn definition(&self, seed: u32) -> Value {
        let factor = |index: usize| json!({"name": format!("x{index}"), "low": 0, "high": 1, "step": STEP});
        let mut responses = vec![json!({"name": "result", "goal": "maximise"})];
        responses.extend(self.has_limit.then(|| json!({"name": "cost", "at_most": COST_LIMIT})));
        json!({
            "name": self.name, "factors": (0..self.factors).map(factor).collect::<Value>(), "responses": responses,
            "blocks": Vec::from_iter((self.batch > 1).then_some("plate")), "budget": self.budget, "seed": seed,
        })
    }

    fn follow(&self, rng: &mut Random) -> anyhow::Result<Ending> {
        let surface = Surface::draw(self.shape, self.factors, self.active, rng);
        let mut campaign = Campaign::create(serde_json::from_value(self.definition(rng.random()))?, &[])?;
        let (analyst, strategies) = (Analyst::default(), Strategies::default());
        let mut all_shifts = 0.0;
        while analyst.advice(&campaign)?.runs > 0 {
            let (blocks, shift) = match self.batch {
                1 => (json!({}), 0.0),
                _ => (json!({"plate": campaign.runs.len()}), normal(PLATE_SHIFT * surface.sd, rng)),
            };
            let request: RunRequest =
                serde_json::from_value(json!({"aim": "advised", "count": self.batch, "blocks": blocks}))?;
            for index in analyst.hand_out(&mut campaign, &request, &strategies)? {
                let settings = numbers(&campaign.runs[index].settings);
                let mut results = json!({"result": surface.at(&settings) + shift + normal(NOISE * surface.sd, rng)});
                if self.has_limit {
                    results["cost"] = json!(cost(&surface, &settings) + normal(COST_NOISE, rng));
                }
                let measurement = serde_json::from_value(json!({"run_number": index + 1, "responses": results}))?;
                campaign.observe(&measurement, &Author::default())?;
                all_shifts += shift;
            }
        }
        let best = analyst.best(&campaign, &Settings::new())?;
        let (settings, promise) = (numbers(best.settings.values()), best.responses["result"]);
        let truth = surface.at(&settings) + all_shifts / campaign.runs.len() as f64;
        let kept_limit = !self.has_limit || cost(&surface, &settings) <= COST_LIMIT;
        Ok(Ending {
            gain: f64::from(kept_limit) * surface.gain(&settings) / if self.has_limit { COST_LIMIT } else { 1.0 },
            runs: campaign.runs.len(),
            kept_promise: (promise.lower..=promise.upper).contains(&truth),
            stopped: analyst.advice(&campaign)?.next_aim.is_none(),
            kept_limit,
        })
    }

    fn row(&self, endings: &[Ending]) -> Vec<String> {
        let figure = |pick: fn(&Ending) -> f64| Figure::of(endings.iter().map(pick)).expect("there are campaigns");
        let share = |pick: fn(&Ending) -> f64| format!("{:.2}", figure(pick).mean);
        vec![
            format!("{}, p = {}, T = {}", self.name, self.factors, self.budget),
            with_margin(figure(|ending| ending.gain)),
            format!("{:.1}", figure(|ending| ending.runs as f64).mean),
            share(|ending| ending.kept_promise.into()),
            share(|ending| ending.stopped.into()),
            share(|ending| (ending.stopped && ending.gain < GOOD_GAIN).into()),
            if self.has_limit { share(|ending| ending.kept_limit.into()) } else { String::new() },
        ]
    }
}

pub fn run(comparison: &Comparison) -> anyhow::Result<()> {
    comparison.prepare()?;
    let campaigns = comparison.campaigns as usize;
    let bar = progress_bar(CELLS.len() * campaigns, "");
    let mut lines =
        vec![["Cell", "Gain", "Runs", "Promise kept", "Stop", "Bad stop", "Within"].map(String::from).to_vec()];
    for (place, cell) in CELLS.iter().enumerate() {
        bar.set_message(cell.name);
        let follow = |index: usize| {
            cell.follow(&mut random(comparison.seed, Stream::Evaluation, [place, index])).inspect(|_| bar.inc(1))
        };
        lines.push(cell.row(&(0..campaigns).into_par_iter().map(follow).collect::<Result<Vec<_>, _>>()?));
    }
    bar.finish_and_clear();
    comparison.publish(lines)
}
