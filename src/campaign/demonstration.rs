//! A simulated lab, for trying dabs without an experiment.

use indexmap::IndexMap;
use rand::RngExt;
use rand::seq::index::sample;
use serde::Serialize;
use utoipa::ToSchema;

use super::{Author, Campaign, Entry, Fault, Status, conflict};
use crate::model::{Model, Stream, Term, Truth, bit, members, random};

const MEAN: f64 = 50.0;

/// What the simulated lab hid.
#[derive(Debug, Serialize, ToSchema)]
pub struct Revealed {
    pub effects: Vec<TrueEffect>,
    pub noise_sd: f64,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct TrueEffect {
    /// One factor, or the two of an interaction.
    pub factors: Vec<String>,
    /// The change from low to high, by response.
    pub effect: IndexMap<String, f64>,
}

impl Campaign {
    /// Up to three active factors and one interaction, drawn from the seed; the same terms for every response.
    fn hidden_truth(&self, response: usize) -> Result<Truth, Fault> {
        if !self.definition.demonstration {
            return Err(conflict!("the campaign has no simulated lab; create one with \"demonstration\": true"));
        }
        let (factors, seed) = (self.definition.factors.len(), self.definition.seed);
        let chosen =
            sample(&mut random(seed, Stream::Demonstration, [0, 0]), factors, factors.div_ceil(3).min(3)).into_vec();
        let pairs = chosen.get(1).map(|&second| Term::pair(chosen[0], second)).into_iter().collect();
        let model =
            Model { active: chosen.iter().fold(0, |set, &factor| set | bit(factor)), pairs, ..Model::default() };
        let rng = &mut random(seed, Stream::Demonstration, [0, response + 1]);
        let mut size = || f64::from(rng.random_range(25..70)) / 10.0 * if rng.random() { 1.0 } else { -1.0 };
        Ok(Truth {
            coefficients: model.terms().map(|term| (term, size())).collect(),
            model,
            noise_sd: 1.0,
            ..Truth::default()
        })
    }

    /// Has the simulated lab measure every open run, and returns their indices.
    pub fn simulate(&mut self, author: &Author) -> Result<Vec<usize>, Fault> {
        self.check_writable()?;
        let truths: Vec<Truth> = (0..self.definition.responses.len())
            .map(|response| self.hidden_truth(response))
            .collect::<Result<_, _>>()?;
        let author = Author { by: Some("simulated lab".into()), ..author.clone() };
        let open: Vec<usize> = self.with_status(Status::Pending).map(|run| run.number - 1).collect();
        for &index in &open {
            let rng = &mut random(self.definition.seed, Stream::Demonstration, [index + 1, 0]);
            let reading = |truth: &Truth| {
                vec![((MEAN + truth.measure(&self.runs[index].levels.run.into(), rng)) * 10.0).round() / 10.0]
            };
            let entry = Entry { readings: truths.iter().map(reading).collect(), ..Entry::blank(&self.definition) };
            self.enter(index, &entry, "observed", &author)?;
        }
        Ok(open)
    }

    pub fn reveal(&self) -> Result<Revealed, Fault> {
        let (definition, first) = (&self.definition, self.hidden_truth(0)?);
        if self.remaining() + self.tally().pending > 0 {
            return Err(conflict!("the truth stays hidden until all {} runs are done", definition.budget));
        }
        let effect = |(index, (term, _)): (usize, &(Term, f64))| {
            let sizes = definition.responses.iter().enumerate().map(|(response, named)| {
                Ok((named.name.clone(), 2.0 * self.hidden_truth(response)?.coefficients[index].1))
            });
            let factors = members(term.set()).map(|factor| definition.factors[factor].name.clone()).collect();
            Ok(TrueEffect { factors, effect: sizes.collect::<Result<_, Fault>>()? })
        };
        Ok(Revealed {
            effects: first.coefficients.iter().enumerate().map(effect).collect::<Result<_, Fault>>()?,
            noise_sd: first.noise_sd,
        })
    }
}
