//! Operating ranges from following the advice, against those from a central composite design in the same lab.

use dabs_engine::evaluate::{Surface, SurfaceKind};
use dabs_engine::model::Random;
use rand::RngExt;
use serde_json::{Value, json};
use statrs::distribution::{ContinuousCDF, Normal};

use super::lab::{NOISE, normal, numbers, request};
use super::marks::Marks;
use crate::campaign::{Author, Campaign, Diagnostic, Strategies};
use crate::findings::{Analyst, RangesQuery};

const FACTORS: usize = 4;
const ACTIVE: usize = 3;
/// Each limit is kept by this share of the region, on average.
const KEPT: f64 = 0.7;
/// A lab is drawn again unless this share of its region truly passes.
const LEAST_PASSING: f64 = 0.15;
const ASSURANCE: f64 = 0.95;
/// Ranges break their promise if a run somewhere in them truly passes with less than this chance.
const BROKEN: f64 = 0.85;

/// Four numbers, and two responses that each have a limit and depend on three of them.
pub struct RangesCell {
    pub name: &'static str,
    surface: SurfaceKind,
    budget: usize,
}

pub const RANGES: &[RangesCell] = &[
    RangesCell { name: "smooth, p = 4, T = 30", surface: SurfaceKind::Hill, budget: 30 },
    RangesCell { name: "process, p = 4, T = 30", surface: SurfaceKind::Process, budget: 30 },
];

/// Each response with its lower limit.
struct Lab([(Surface, f64); 2]);

impl Lab {
    fn draw(kind: SurfaceKind, rng: &mut Random) -> Self {
        let response = |rng: &mut Random| {
            let surface = Surface::draw(kind, FACTORS, ACTIVE, rng);
            let mut results: Vec<f64> = surface.sample.iter().map(|settings| surface.at(settings)).collect();
            results.sort_by(f64::total_cmp);
            let limit = results[((1.0 - KEPT) * results.len() as f64) as usize];
            (surface, limit)
        };
        loop {
            let lab = Self([response(rng), response(rng)]);
            let sample = &lab.0[0].0.sample;
            let passing = sample.iter().filter(|settings| lab.chance(settings) >= ASSURANCE).count();
            if passing as f64 >= LEAST_PASSING * sample.len() as f64 {
                return lab;
            }
        }
    }

    /// That one run passes.
    fn chance(&self, settings: &[f64]) -> f64 {
        let of_limit = |(surface, limit): &(Surface, f64)| {
            Normal::standard().cdf((surface.at(settings) - limit) / (NOISE * surface.sd))
        };
        self.0.iter().map(of_limit).product()
    }

    fn campaign(&self, budget: usize, rng: &mut Random) -> Result<Campaign, Diagnostic> {
        let factors = (0..FACTORS)
            .map(|factor| json!({"name": format!("x{factor}"), "low": 0, "high": 1, "step": Surface::STEP}));
        let responses = (0..2).map(|index| json!({"name": format!("y{index}"), "at_least": self.0[index].1}));
        let definition = json!({
            "name": "ranges", "factors": factors.collect::<Value>(), "responses": responses.collect::<Value>(),
            "budget": budget, "seed": rng.random::<u32>(), "assurance": ASSURANCE,
        });
        Campaign::create(request(definition), &[])
    }

    fn results(&self, settings: &[f64], rng: &mut Random) -> Value {
        let result = |(index, (surface, _)): (usize, &(Surface, f64))| {
            (format!("y{index}"), surface.at(settings) + normal(NOISE * surface.sd, rng))
        };
        self.0.iter().enumerate().map(result).collect()
    }

    /// The share of the region within the campaign's ranges, and the least true chance on their steps.
    fn judge(&self, analyst: &Analyst, campaign: &Campaign) -> Option<(f64, f64)> {
        let found = analyst.operating_ranges(campaign, &RangesQuery::default()).ok()?;
        let ends: Vec<Vec<f64>> = found.ranges.values().map(numbers).collect();
        let mut grid = vec![Vec::new()];
        for own in &ends {
            let steps = (0..=((own[1] - own[0]) / Surface::STEP).round() as u32)
                .map(|step| own[0] + f64::from(step) * Surface::STEP);
            grid =
                steps.flat_map(|level| grid.iter().map(move |settings| [&settings[..], &[level]].concat())).collect();
        }
        let least = grid.iter().map(|settings| self.chance(settings)).fold(1.0, f64::min);
        Some((ends.iter().map(|own| own[1] - own[0]).product(), least))
    }
}

/// Face-centred, since the ranges are hard ends. Centre runs fill it up to `runs`, and it has at least one.
fn central_composite(runs: usize) -> Vec<Vec<f64>> {
    let corners =
        (0..1_u32 << FACTORS).map(|corner| (0..FACTORS).map(|factor| f64::from(corner >> factor & 1)).collect());
    let faces = (0..2 * FACTORS)
        .map(|face| (0..FACTORS).map(|factor| if factor == face / 2 { (face % 2) as f64 } else { 0.5 }).collect());
    let mut design: Vec<Vec<f64>> = corners.chain(faces).collect();
    design.resize(runs.max(design.len() + 1), vec![0.5; FACTORS]);
    design
}

impl RangesCell {
    pub fn run(&self, rng: &mut Random) -> Result<Marks, Diagnostic> {
        let (lab, analyst, strategies) = (Lab::draw(self.surface, rng), Analyst::default(), Strategies::default());
        let mut advised = lab.campaign(self.budget, rng)?;
        while analyst.advice(&advised)?.runs > 0 {
            for index in analyst.hand_out(&mut advised, &request(json!({"aim": "advised"})), &strategies)? {
                let results = lab.results(&numbers(&advised.runs[index].settings), rng);
                advised
                    .observe(&request(json!({"run_number": index + 1, "responses": results})), &Author::default())?;
            }
        }
        let mut composite = lab.campaign(self.budget, rng)?;
        for settings in central_composite(advised.runs.len()) {
            let named: Value =
                settings.iter().enumerate().map(|(factor, level)| (format!("x{factor}"), *level)).collect();
            let measurement = json!({"settings": named, "responses": lab.results(&settings, rng)});
            composite.observe(&request(measurement), &Author::default())?;
        }

        let mut marks = Marks::default();
        marks.add("Runs", advised.runs.len() as f64);
        marks.add("Stop", analyst.advice(&advised)?.next_aim.is_none());
        let arms = [
            (&advised, ["Size", "Worst chance", "Broken"]),
            (&composite, ["CCD size", "CCD worst chance", "CCD broken"]),
        ];
        for (campaign, [size, worst, broken]) in arms {
            let judged = lab.judge(&analyst, campaign);
            marks.add(size, judged.map_or(0.0, |(share, _)| share));
            marks.add(broken, judged.is_some_and(|(_, chance)| chance < BROKEN));
            judged.into_iter().for_each(|(_, chance)| marks.add(worst, chance));
        }
        Ok(marks)
    }
}
