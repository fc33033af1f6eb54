//! A simulated lab, for trying dabs without an experiment.

use dabs_engine::model::{Point, Random, Stream, random};
use indexmap::IndexMap;
use rand::RngExt;
use rand::seq::index::sample;
use rand_distr::{Binomial, Poisson, StandardNormal};
use serde::Serialize;
use utoipa::ToSchema;

use super::definition::{Definition, Reading, ResponseKind};
use super::diagnostics::{Diagnostic, diagnostic};
use super::runs::{Entry, LabRun, Status};
use super::{Author, Campaign};

/// Four coefficients below 7 leave a measurement, a count and a percentage well inside their ranges.
const MEAN: f64 = 50.0;
const NOISE_SD: f64 = 1.0;
const TRIALS: u64 = 400;

/// What the simulated lab hid.
#[derive(Debug, Serialize, ToSchema)]
pub struct Revealed {
    pub effects: Vec<TrueEffect>,
    /// Of a measurement. Counts and proportions vary by chance alone.
    pub noise_sd: f64,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct TrueEffect {
    /// One factor, or the two of an interaction.
    pub factors: Vec<String>,
    /// The change from low to high, by response. Further levels lie in between.
    pub effect: IndexMap<String, f64>,
}

/// Up to three active factors and one interaction, drawn from the seed.
struct SimulatedLab {
    /// The factors of each term, which are the same for every response.
    terms: Vec<Vec<usize>>,
    /// For each response, one for each term.
    coefficients: Vec<Vec<f64>>,
}

impl SimulatedLab {
    fn new(definition: &Definition) -> Result<Self, Diagnostic> {
        if !definition.demonstration {
            return Err(diagnostic!(
                NotADemonstration,
                "the campaign has no simulated lab; create one with \"demonstration\": true"
            ));
        }
        let factors = definition.factors.len();
        let rng = &mut random(definition.seed, Stream::Demonstration, [0, 0]);
        let active = sample(rng, factors, factors.div_ceil(3).min(3)).into_vec();
        let mut terms: Vec<Vec<usize>> = active.iter().map(|&factor| vec![factor]).collect();
        terms.sort();
        if let [first, second, ..] = active[..] {
            terms.push(vec![first.min(second), first.max(second)]);
        }
        let of_response = |response: usize| {
            let rng = &mut random(definition.seed, Stream::Demonstration, [0, response + 1]);
            let size = |_| f64::from(rng.random_range(25..70)) / 10.0 * if rng.random() { 1.0 } else { -1.0 };
            terms.iter().map(size).collect()
        };
        let coefficients = (0..definition.responses.len()).map(of_response).collect();
        Ok(Self { terms, coefficients })
    }

    fn measure(&self, response: usize, kind: ResponseKind, point: &Point, rng: &mut Random) -> Reading {
        let columns = self.terms.iter().map(|term| term.iter().map(|&factor| point.level(factor)).product::<f64>());
        let mean = MEAN + columns.zip(&self.coefficients[response]).map(|(x, size)| x * size).sum::<f64>();
        match kind {
            ResponseKind::Measurement => {
                let value = mean + NOISE_SD * rng.sample::<f64, _>(StandardNormal);
                Reading::Value((value * 10.0).round() / 10.0)
            }
            ResponseKind::Count => {
                Reading::Value(rng.sample(Poisson::new(mean.max(1.0)).expect("the mean is positive")))
            }
            ResponseKind::Proportion => {
                let successes = Binomial::new(TRIALS, (mean / 100.0).clamp(0.0, 1.0)).expect("the share is a chance");
                Reading::Trials { successes: rng.sample(successes), trials: TRIALS }
            }
        }
    }
}

impl Campaign {
    /// Has the simulated lab measure every open run, and returns their indices.
    pub fn simulate(&mut self, author: &Author) -> Result<Vec<usize>, Diagnostic> {
        self.check_writable()?;
        let lab = SimulatedLab::new(&self.definition)?;
        let author = Author { by: Some("simulated lab".into()), ..author.clone() };
        let open: Vec<usize> = self.with_status(Status::Pending).map(LabRun::index).collect();
        for &index in &open {
            let rng = &mut random(self.definition.seed, Stream::Demonstration, [index + 1, 0]);
            let point = self.definition.point(&self.runs[index].settings);
            let responses = self.definition.responses.iter().enumerate();
            let readings = responses.map(|(index, response)| vec![lab.measure(index, response.kind, &point, rng)]);
            let entry = Entry { readings: readings.collect(), ..Entry::blank(&self.definition) };
            self.enter(index, &entry, "observed", &author)?;
        }
        Ok(open)
    }

    pub fn reveal(&self) -> Result<Revealed, Diagnostic> {
        let definition = &self.definition;
        let lab = SimulatedLab::new(definition)?;
        if self.remaining() + self.tally().pending > 0 {
            return Err(diagnostic!(
                TruthHidden,
                "the truth stays hidden until all {} runs are done",
                definition.budget
            ));
        }
        let effects = lab.terms.iter().enumerate().map(|(index, term)| {
            let effect = definition.responses.iter().zip(&lab.coefficients).map(|(response, coefficients)| {
                let per_unit = if response.kind == ResponseKind::Proportion { 100.0 } else { 1.0 };
                (response.name.clone(), 2.0 * coefficients[index] / per_unit)
            });
            let factors = term.iter().map(|&factor| definition.factors[factor].name.clone());
            TrueEffect { factors: factors.collect(), effect: effect.collect() }
        });
        Ok(Revealed { effects: effects.collect(), noise_sd: NOISE_SD })
    }
}
