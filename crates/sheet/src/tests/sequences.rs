//! Any sequence of results, retries, corrections and uploads leaves each measurement stored once.

use dabs_campaign::Status;
use dabs_engine::model::{Random, Stream, random};
use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};

use super::uploads::hand_out;
use super::*;

const STEPS: usize = 30;

type Row = ([f64; 2], f64);

struct File {
    rows: Vec<Row>,
    /// The numbers of rows with which it has been sent.
    editions: Vec<usize>,
    /// What its column of replicates says, if it has one.
    replicate: Option<usize>,
}

struct Lab {
    rng: Random,
    campaign: Campaign,
    has_counts: bool,
    /// What the campaign should hold, in any order.
    ledger: Vec<String>,
    files: Vec<File>,
    requests: Vec<Value>,
    own_sheets: Vec<String>,
    values_drawn: u32,
}

fn entry(([heat, wait], value): Row) -> String {
    format!("{heat} {wait} = {value}")
}

fn holds(whole: &[Row], part: &[Row]) -> bool {
    let count = |rows: &[Row], row: &Row| rows.iter().filter(|other| *other == row).count();
    part.iter().all(|row| count(part, row) <= count(whole, row))
}

impl Lab {
    fn settings(&mut self) -> [f64; 2] {
        [*[140.0, 180.0].choose(&mut self.rng).unwrap(), *[10.0, 20.0].choose(&mut self.rng).unwrap()]
    }

    /// A value that has not occurred before.
    fn fresh_value(&mut self) -> f64 {
        self.values_drawn += 1;
        f64::from(self.values_drawn) + if self.has_counts { 100.0 } else { 0.25 }
    }

    fn rows(&mut self, count: usize) -> Vec<Row> {
        let mut rows = Vec::new();
        for _ in 0..count {
            let value = if self.has_counts { self.rng.random_range(0..3).into() } else { self.fresh_value() };
            rows.push((self.settings(), value));
        }
        rows
    }

    fn observe(&mut self, request: &Value) {
        self.campaign.observe(&serde_json::from_value(request.clone()).unwrap(), &Author::default()).unwrap();
    }

    /// Sends the file's first rows, shuffled and in any form. A question gets its true answer.
    fn send(&mut self, file: usize, rows: usize, has_new_rows: bool) {
        let File { rows: all, replicate, .. } = &self.files[file];
        let cell = replicate.map(|number| format!("{number},")).unwrap_or_default();
        let mut lines: Vec<String> =
            all[..rows].iter().map(|([heat, wait], value)| format!("{cell}{heat},{wait},{value}\n")).collect();
        lines.shuffle(&mut self.rng);
        let mut text =
            format!("{}heat,wait,output\n{}", if replicate.is_some() { "replicate," } else { "" }, lines.concat());
        if self.rng.random() {
            text = text.replace(',', ";").replace('.', ",");
        }
        if let Err(question) = upload(&mut self.campaign, &text, "") {
            assert!(has_new_rows && question.contains("?resent=false"), "{question}");
            upload(&mut self.campaign, &text, "resent=false").unwrap();
        }
    }

    /// A file that holds all of another, with nothing to tell them apart, is that file with rows appended.
    fn is_distinct(&self, file: usize, rows: &[Row], replicate: Option<usize>) -> bool {
        let looks_alike = |other: &File| {
            (replicate.is_none() || other.replicate.is_none()) && holds(rows, &other.rows[..other.editions[0]])
        };
        !self.files.iter().enumerate().any(|(index, other)| index != file && looks_alike(other))
    }

    fn new_file(&mut self) {
        let count = self.rng.random_range(1..8);
        let mut rows = self.rows(count);
        rows.extend(self.files.choose(&mut self.rng).map(|other| other.rows[0]));
        let index = self.files.len();
        let replicate = self.rng.random_bool(0.3).then_some(index + 1);
        if self.is_distinct(index, &rows, replicate) {
            self.ledger.extend(rows.iter().copied().map(entry));
            let count = rows.len();
            self.files.push(File { rows, editions: vec![count], replicate });
            self.send(index, count, true);
        }
    }

    fn append(&mut self, file: usize) {
        let count = self.rng.random_range(1..4);
        let more = self.rows(count);
        let rows = [&self.files[file].rows[..], &more].concat();
        if self.is_distinct(file, &rows, self.files[file].replicate) {
            self.ledger.extend(more.into_iter().map(entry));
            let count = rows.len();
            self.files[file].editions.push(count);
            self.files[file].rows = rows;
            self.send(file, count, true);
        }
    }

    fn send_result(&mut self) {
        let settings = self.settings();
        let value = self.fresh_value();
        let request = if self.has_counts || self.rng.random() {
            let index = hand_out(&mut self.campaign, settings);
            json!({"run_id": self.campaign.runs[index].id, "response": value})
        } else {
            json!({"settings": {"heat": settings[0], "wait": settings[1]}, "response": value})
        };
        self.observe(&request);
        self.requests.push(request);
        self.ledger.push(entry((settings, value)));
    }

    fn fill_own_sheet(&mut self) {
        let settings = self.settings();
        hand_out(&mut self.campaign, settings);
        let value = self.fresh_value();
        let sheet = format!("{}{value}", String::from_utf8(crate::run_sheet(&self.campaign)).unwrap().trim_end());
        upload(&mut self.campaign, &sheet, "").unwrap();
        self.own_sheets.push(sheet);
        self.ledger.push(entry((settings, value)));
    }

    fn correct(&mut self, index: usize) {
        let before = line(&self.campaign.runs[index]);
        let value = self.fresh_value();
        correct(&mut self.campaign, index, json!({"response": value}));
        let place = self.ledger.iter().position(|entry| *entry == before).unwrap();
        self.ledger[place] = line(&self.campaign.runs[index]);
    }

    /// A retry that comes after a correction may be refused, which stores nothing either.
    fn retry(&mut self) {
        if let Some(request) = self.requests.choose(&mut self.rng) {
            let outcome = self.campaign.observe(&serde_json::from_value(request.clone()).unwrap(), &Author::default());
            assert!(
                outcome.map_or_else(|fault| fault.to_string().contains("already has"), |observed| !observed.stored)
            );
        }
        if let Some(sheet) = self.own_sheets.choose(&mut self.rng) {
            let outcome = upload(&mut self.campaign, sheet, "");
            assert!(outcome.map_or_else(
                |refusal| refusal.contains("already has"),
                |summary| summary.created + summary.updated == 0
            ));
        }
    }

    fn step(&mut self) {
        let file = self.rng.random_range(0..self.files.len().max(1));
        let run = self.rng.random_range(0..self.campaign.runs.len().max(1));
        match self.rng.random_range(0..9) {
            0 => self.send_result(),
            1 => self.retry(),
            2 => self.fill_own_sheet(),
            3 if run < self.campaign.runs.len() => self.correct(run),
            4 if run < self.campaign.runs.len() => {
                correct(&mut self.campaign, run, json!({"status": Status::Excluded, "reason": "odd"}))
            }
            5 if file < self.files.len() => self.append(file),
            6 | 7 if file < self.files.len() => {
                let rows = *self.files[file].editions.choose(&mut self.rng).unwrap();
                self.send(file, rows, false);
            }
            _ => self.new_file(),
        }
    }
}

#[test]
fn each_measurement_is_stored_exactly_once() {
    for seed in 0..dabs_fuzz::rounds() as u64 / 30 {
        let has_counts = seed % 2 == 0;
        let kind = if has_counts { "count" } else { "measurement" };
        let mut lab = Lab {
            rng: random(seed, Stream::Evaluation, [0, 0]),
            campaign: campaign(json!({"responses": [{"name": "output", "kind": kind}]})),
            has_counts,
            ledger: Vec::new(),
            files: Vec::new(),
            requests: Vec::new(),
            own_sheets: Vec::new(),
            values_drawn: 0,
        };
        for step in 0..STEPS {
            lab.step();
            let mut stored = lines(&lab.campaign);
            stored.sort();
            lab.ledger.sort();
            assert_eq!(stored, lab.ledger, "seed {seed}, step {step}");
        }
    }
}
