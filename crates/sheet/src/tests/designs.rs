//! Random experiments, with the columns that real sheets have beside them, get their roles or a question.

use dabs_engine::model::{Random, Stream, random};
use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};

use super::*;

/// A title, and the middle and half the range of its values.
const NUMBERS: [(&str, f64, f64); 9] = [
    ("heat", 160.0, 20.0),
    ("pH", 7.0, 0.5),
    ("feed rate", 0.3, 0.1),
    ("dose", 4.0, 2.0),
    ("speed", 900.0, 300.0),
    ("passes", 2.0, 1.0),
    ("Reps", 10.0, 5.0),
    ("Day", 5.0, 2.0),
    ("power output", 60.0, 20.0),
];
const LABELS: [(&str, [&str; 3]); 5] = [
    ("solvent", ["DMF", "THF", "water"]),
    ("tool", ["A", "B", "C"]),
    ("Plate", ["glass", "steel", "brass"]),
    ("Sample", ["leaf", "root", "stem"]),
    ("Used", ["no", "once", "yes"]),
];
const RESULTS: [&str; 7] = ["yield", "width", "taper", "time", "temperature", "pressure", "Y"];

/// A title and its cells.
type Column = (String, Vec<String>);

#[derive(Default)]
struct Experiment {
    /// Each factor's codes, by run.
    codes: Vec<Vec<f64>>,
    factors: Vec<Column>,
    results: Vec<Column>,
}

fn noise(rng: &mut Random) -> f64 {
    (0..12).map(|_| rng.random::<f64>()).sum::<f64>() - 6.0
}

fn written(value: f64, digits: usize) -> String {
    (format!("{value:.digits$}").parse::<f64>().unwrap() + 0.0).to_string()
}

/// The coded runs of a factorial, a half fraction or a composite design, and whether its factors may be labels.
fn design(rng: &mut Random) -> (Vec<Vec<f64>>, bool) {
    let kind = rng.random_range(0..5);
    let count = rng.random_range(2..5);
    let mut runs = vec![Vec::new()];
    for factor in 0..if kind == 1 { count.max(3) } else { count } {
        let levels: &[f64] = if kind == 2 && factor < 2 { &[-1.0, 0.0, 1.0] } else { &[-1.0, 1.0] };
        runs = runs.iter().flat_map(|run| levels.iter().map(move |level| [run, &[*level][..]].concat())).collect();
    }
    if kind == 1 {
        runs.iter_mut().for_each(|run| run.push(run.iter().product()));
    }
    if runs.len() < 8 || (runs.len() < 12 && rng.random()) {
        runs.extend(runs.clone());
    }
    for (factor, end) in (0..count).flat_map(|factor| [(factor, -1.5), (factor, 1.5)]).filter(|_| kind == 4) {
        runs.push((0..count).map(|other| if other == factor { end } else { 0.0 }).collect());
    }
    runs.extend(vec![vec![0.0; count]; if kind > 2 { 3 } else { 0 }]);
    if rng.random() {
        runs.shuffle(rng);
    }
    if runs.len() > 8 && rng.random_bool(0.15) {
        runs.remove(rng.random_range(0..runs.len()));
    }
    (runs, kind < 3)
}

impl Experiment {
    fn random(rng: &mut Random) -> Self {
        let (runs, takes_labels) = design(rng);
        let mut experiment = Self::default();
        let (mut numbers, mut labels) = (NUMBERS, LABELS);
        numbers.shuffle(rng);
        labels.shuffle(rng);
        for factor in 0..runs[0].len() {
            let codes: Vec<f64> = runs.iter().map(|run| run[factor]).collect();
            let (title, cells) = if takes_labels && rng.random_bool(0.3) {
                let (title, levels) = labels[factor];
                (title, codes.iter().map(|code| levels[(code + 1.0) as usize].to_owned()).collect())
            } else {
                let (title, middle, half) = numbers[factor];
                let scatter = if half >= 20.0 && rng.random_bool(0.3) { 0.015 } else { 0.0 };
                let digits = if half >= 20.0 { 1 } else { 2 };
                let value = |code: &f64| written(middle + half * (code + scatter * noise(rng)), digits);
                (title, codes.iter().map(value).collect())
            };
            experiment.factors.push((title.into(), cells));
            experiment.codes.push(codes);
        }
        let count = rng.random_range(1..4);
        for title in RESULTS.sample(rng, count) {
            let mut slopes: Vec<f64> = runs[0].iter().map(|_| noise(rng) * f64::from(rng.random_bool(0.6))).collect();
            slopes[rng.random_range(0..runs[0].len())] = rng.random_range(1.0..4.0);
            let (middle, scale, digits) =
                *[(50.0, 3.0, 1), (2.0, 0.1, 2), (400.0, 20.0, 0), (12.0, 0.8, 0)].choose(rng).unwrap();
            let value = |run: &Vec<f64>| {
                let signal: f64 = run.iter().zip(&slopes).map(|(code, slope)| code * slope).sum();
                written(middle + scale * (signal + noise(rng)), digits)
            };
            experiment.results.push(((*title).into(), runs.iter().map(value).collect()));
        }
        experiment
    }

    /// The columns that stand before the factors and say nothing new.
    fn extras(&self, rng: &mut Random) -> Vec<Column> {
        let rows = self.codes[0].len();
        let column = |title: &str, cell: &dyn Fn(usize) -> String| (title.to_owned(), (0..rows).map(cell).collect());
        let well_row = |row: usize| char::from(b'A' + row as u8 / 4).to_string();
        let first_alike = |row| (0..rows).position(|other| self.codes.iter().all(|codes| codes[other] == codes[row]));
        let mut firsts: Vec<_> = (0..rows).map(first_alike).collect();
        firsts.sort_unstable();
        firsts.dedup();
        let mut columns = match rng.random_range(0..8) {
            0 => vec![column("Row", &well_row), column("Column", &|row| (row % 4 + 1).to_string())],
            1 => vec![column("Well", &|row| format!("{}{}", well_row(row), row % 4 + 1))],
            2 => vec![column("Treatment", &|row| (firsts.binary_search(&first_alike(row)).unwrap() + 1).to_string())],
            3 => vec![column("Run", &|row| (row + 1).to_string())],
            _ => Vec::new(),
        };
        if rng.random_bool(0.2) {
            let coded = |(codes, number): (&Vec<f64>, u8)| column(&format!("x{number}"), &|row| codes[row].to_string());
            columns.extend(self.codes.iter().zip(1..).map(coded));
        }
        columns
    }

    fn text(&self, rng: &mut Random) -> String {
        let mut parts = [self.extras(rng), self.factors.clone(), self.results.clone()];
        if rng.random_bool(0.2) {
            parts[rng.random_range(0..2)..].rotate_right(1);
        }
        let mut columns = parts.concat();
        if rng.random_bool(0.2) {
            let terms: Vec<String> =
                self.factors.iter().map(|(title, _)| title.clone()).chain(["mean".into()]).collect();
            let effects = terms.iter().map(|_| written(noise(rng), 2)).collect();
            columns.extend(rng.random_bool(0.5).then(Column::default));
            columns.extend([("term".into(), terms), ("effect".into(), effects)]);
        }
        let line = |row: usize| {
            let cell = |(title, cells): &Column| if row == 0 { Some(title) } else { cells.get(row - 1) }.cloned();
            columns.iter().map(|column| cell(column).unwrap_or_default()).collect::<Vec<_>>().join(",") + "\n"
        };
        (0..=self.codes[0].len()).map(line).collect()
    }

    fn expected(&self) -> Vec<String> {
        let cells = |columns: &[Column], row: usize, gap: &str| {
            columns.iter().map(|(_, cells)| &*cells[row]).collect::<Vec<_>>().join(gap)
        };
        let line = |row| format!("{} = {}", cells(&self.factors, row, " "), cells(&self.results, row, " | "));
        (0..self.codes[0].len()).map(line).collect()
    }

    /// What the sheet's owner would answer to any question.
    fn answer(&self) -> String {
        format!("responses={}", self.results.iter().map(|(title, _)| &**title).collect::<Vec<_>>().join(","))
    }
}

#[test]
fn random_experiments_get_their_roles_or_a_question_that_settles_them() {
    let seeds = 2 * dabs_fuzz::rounds() as u64 / 3;
    let (mut asked, mut misread) = (0, Vec::new());
    for seed in 0..seeds {
        let rng = &mut random(seed, Stream::Evaluation, [1, 0]);
        let experiment = Experiment::random(rng);
        let text = experiment.text(rng);
        let outcome = from_sheet(&text, "", "").or_else(|question| {
            asked += 1;
            if question.contains("say so with ?responses=") {
                from_sheet(&text, "", &experiment.answer())
            } else {
                Err(question)
            }
        });
        if !outcome.as_ref().is_ok_and(|(campaign, _)| lines(campaign) == experiment.expected()) {
            let found = outcome.map(|(campaign, summary)| (outline(&campaign), summary.warnings.to_vec()));
            misread.push(format!("seed {seed}: {found:?}\n{text}"));
        }
    }
    println!("{seeds} sheets, of which {asked} asked first and {} were misread", misread.len());
    assert!(misread.is_empty() && 20 * asked <= seeds, "{}", misread.join("\n"));
}
