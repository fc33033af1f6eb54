//! Any sequence of results, retries, corrections and changes leaves each measurement stored once.

use dabs_engine::model::{Random, Stream, random};
use rand::RngExt;
use rand::seq::IndexedRandom;
use serde_json::{Value, json};

use super::{amend, campaign, correct, hand_out, parsed};
use crate::campaign::{Author, Campaign, ErrorCode, Export, Measurement, Reading, Status};

/// A lab that keeps its own record beside the campaign's.
struct Lab {
    campaign: Campaign,
    /// Whether it counts, and so gets equal results all the time.
    counts: bool,
    /// The run of each measurement, and its value as last corrected.
    notebook: Vec<(usize, f64)>,
    requests: Vec<Vec<Measurement>>,
    rng: Random,
}

impl Lab {
    fn new(seed: usize) -> Self {
        let counts = seed % 2 == 1;
        let factors = json!([{"name": "a"}, {"name": "b", "levels": ["x", "y", "z"]}]);
        let responses = json!([{"name": "result", "kind": if counts { "count" } else { "measurement" }}]);
        let campaign = campaign(json!({"factors": factors, "responses": responses}));
        Self {
            campaign,
            counts,
            notebook: Vec::new(),
            requests: Vec::new(),
            rng: random(0, Stream::Evaluation, [seed, 0]),
        }
    }

    fn settings(&mut self) -> Value {
        json!({"a": ([-1.0, 0.25, 1.0].choose(&mut self.rng)), "b": (["x", "y", "z"].choose(&mut self.rng))})
    }

    fn value(&mut self) -> f64 {
        if self.counts { f64::from(self.rng.random_range(0..2)) } else { self.rng.random() }
    }

    /// One result for an open run, named in any way, or a batch of results at settings of the lab's choice.
    fn measure(&mut self) {
        let open: Vec<_> = self.campaign.with_status(Status::Pending).cloned().collect();
        let for_open_run = open.choose(&mut self.rng).filter(|_| self.rng.random());
        let mut results = match (for_open_run, self.rng.random_range(0..3)) {
            (Some(run), 0) => vec![json!({"run_id": run.id})],
            (Some(run), 1) => vec![json!({"run_number": run.number, "settings": self.settings()})],
            (Some(run), _) => vec![json!({"settings": self.campaign.definition.named(&run.settings)})],
            (None, more) => (0..=more).map(|_| json!({"settings": self.settings()})).collect(),
        };
        let values: Vec<f64> = results.iter().map(|_| self.value()).collect();
        for (position, (result, value)) in results.iter_mut().zip(&values).enumerate() {
            let serial = self.notebook.len() + position;
            result["responses"] = json!({"result": value});
            result["note"] = json!(self.rng.random::<bool>().then(|| format!("tube {serial}")));
            // Equal counts cannot tell a retry from a further run, so a lab that counts says which run it means.
            match self.rng.random_range(0..if self.counts { 2 } else { 4 }) {
                0 => result["lab_id"] = json!(format!("N{serial}")),
                1 => result["order"] = json!(serial),
                _ => {}
            }
        }
        let request: Vec<Measurement> = parsed(json!(results));
        let outcomes = self.campaign.observe_all(&request, &Author::default()).unwrap();
        assert!(outcomes.iter().all(|outcome| outcome.stored));
        if for_open_run.is_some() {
            assert_eq!(self.campaign.tally().pending, open.len() - 1);
        }
        self.notebook.extend(outcomes.iter().map(|outcome| outcome.index).zip(values));
        self.requests.push(request);
    }

    /// A retry changes nothing. One that names a run which was corrected since is told so.
    fn retry(&mut self) {
        let Some(request) = self.requests.choose(&mut self.rng) else { return };
        let mut copy = self.campaign.clone();
        match copy.observe_all(request, &Author::default()) {
            Ok(outcomes) => assert!(outcomes.iter().all(|outcome| !outcome.stored), "{request:?}"),
            Err(fault) => assert!(fault.code == ErrorCode::ResultStored, "{fault}"),
        }
        assert_eq!(copy, self.campaign);
    }

    fn correct(&mut self) {
        if self.notebook.is_empty() {
            return;
        }
        let entry = self.rng.random_range(0..self.notebook.len());
        let correction = match self.rng.random_range(0..6) {
            0 | 1 => {
                self.notebook[entry].1 = self.value();
                json!({"responses": {"result": self.notebook[entry].1}})
            }
            2 => json!({"settings": self.settings()}),
            3 => json!({"status": (["excluded", "failed", "observed"].choose(&mut self.rng))}),
            4 => json!({"note": "checked", "order": null}),
            _ => json!({"trusted": true}),
        };
        correct(&mut self.campaign, self.notebook[entry].0, correction);
    }

    fn change(&mut self) {
        let responses = self.campaign.definition.responses.len();
        let amendment = match self.rng.random_range(0..2) {
            0 if responses < 4 => json!({"add_responses": [{"name": format!("other {responses}")}]}),
            _ => json!({"blocks": [(["day", "plate"].choose(&mut self.rng))]}),
        };
        amend(&mut self.campaign, amendment);
    }

    fn move_to_another_server(&mut self) {
        let export: Export = parsed(json!(Export::new(&self.campaign, None)));
        let moved = export.open(&Author::default()).unwrap();
        assert_eq!((&moved.definition, &moved.runs), (&self.campaign.definition, &self.campaign.runs));
        self.campaign = moved;
    }
}

#[test]
fn each_measurement_is_stored_exactly_once() {
    for seed in 0..60 {
        let mut lab = Lab::new(seed);
        for _ in 0..80 {
            match lab.rng.random_range(0..20) {
                0..3 => {
                    let batch = [lab.settings(), lab.settings()];
                    hand_out(&mut lab.campaign, &batch);
                }
                3..9 => lab.measure(),
                9..15 => lab.retry(),
                15..18 => lab.correct(),
                18 => lab.change(),
                _ => lab.move_to_another_server(),
            }
        }
        let stored = lab.campaign.runs.iter().filter_map(|run| Some((run.index(), run.result(0).map(Reading::value)?)));
        lab.notebook.sort_by_key(|(index, _)| *index);
        assert_eq!(stored.collect::<Vec<_>>(), lab.notebook, "seed {seed}");
    }
}
