//! Random campaigns in random layouts are read back equal, or refused with the option that settles the doubt.

use std::collections::HashSet;

use dabs_engine::model::{Random, Stream, random};
use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};

use super::*;

const NAMES: [&str; 7] = ["heat", "pH", "feed rate", "T", "t", "größe", "x1"];
/// Many of these could be taken for codes.
const LEVELS: [&[&str]; 13] = [
    &["140", "180"],
    &["0", "5"],
    &["0", "1"],
    &["1", "2"],
    &["1", "3"],
    &["0.5", "1.5"],
    &["-1", "1"],
    &["-20", "4"],
    &["1.125", "2.375"],
    &["6.8", "7", "7.4"],
    &["old", "new"],
    &["A", "B", "C"],
    &["north", "south", "far east", "west"],
];

/// A title and its cells.
type Column = (String, Vec<String>);
/// From a query to the runs that are stored.
type Route<'a> = &'a dyn Fn(&str) -> Result<String, String>;

struct Sheet {
    factors: Vec<(&'static str, &'static [&'static str])>,
    /// Each run's levels by their place, and its result.
    runs: Vec<(Vec<usize>, String)>,
    style: &'static str,
    decimal: &'static str,
    /// The lines, with tabs between their cells.
    text: String,
}

fn result(rng: &mut Random, scale: f64, digits: usize) -> String {
    let value: f64 = format!("{:.digits$}", scale * rng.random_range(1.0..9.0)).parse().unwrap();
    if rng.random_bool(0.05) { format!("<{value}") } else { value.to_string() }
}

impl Sheet {
    fn random(rng: &mut Random) -> Self {
        let count = rng.random_range(2..6);
        let names: Vec<&str> = NAMES.sample(rng, count).copied().collect();
        let factors: Vec<_> = names.into_iter().map(|name| (name, *LEVELS.choose(rng).unwrap())).collect();
        let scale = *[0.1, 1.0, 30.0, 1000.0].choose(rng).unwrap();
        let digits = rng.random_range(2..5);
        let mut runs: Vec<(Vec<usize>, String)> =
            (0..rng.random_range(8..20)).map(|_| (Vec::new(), result(rng, scale, digits))).collect();
        for (_, levels) in &factors {
            let mut column: Vec<usize> = (0..runs.len()).map(|run| run % levels.len()).collect();
            // A coded column that mirrors another is taken for its copy.
            let mirrors = |column: &[usize], other: usize| {
                let pairs: HashSet<_> = runs.iter().zip(column).map(|(run, level)| (run.0[other], level)).collect();
                pairs.len() == levels.len()
            };
            column.shuffle(rng);
            while (0..runs[0].0.len()).any(|other| mirrors(&column, other)) {
                column.shuffle(rng);
            }
            runs.iter_mut().zip(column).for_each(|(run, level)| run.0.push(level));
        }
        let style = *["real", "real", "coded", "zero-one", "numbered"].choose(rng).unwrap();
        let decimal = *["point", "comma"].choose(rng).unwrap();
        let mut sheet = Self { factors, runs, style, decimal, text: String::new() };
        sheet.text = sheet.lay_out(rng);
        sheet
    }

    fn cell(&self, factor: usize, place: usize) -> String {
        let levels = self.factors[factor].1;
        match self.style {
            "coded" if levels.len() < 4 => (2 * place as i32 / (levels.len() as i32 - 1) - 1).to_string(),
            "zero-one" => place.to_string(),
            "numbered" => (place + 1).to_string(),
            _ => levels[place].into(),
        }
    }

    fn lay_out(&self, rng: &mut Random) -> String {
        let rows = self.runs.len();
        let mut columns: Vec<Column> = Vec::new();
        let prefixed = rng.random_bool(0.2);
        for (factor, (name, _)) in self.factors.iter().enumerate() {
            let title = if prefixed && name.len() > 1 {
                format!("{}:{name}", char::from(b'A' + factor as u8))
            } else {
                (*name).into()
            };
            columns.push((title, self.runs.iter().map(|run| self.cell(factor, run.0[factor])).collect()));
        }
        let title = *["mass", "MASS", "mass (g)", "mass [g]"].choose(rng).unwrap();
        columns.push((title.into(), self.runs.iter().map(|run| run.1.clone()).collect()));
        if rng.random_bool(0.3) {
            columns.push((
                "Comment".into(),
                (0..rows).map(|row| if row % 3 == 0 { "a bit cloudy" } else { "" }.into()).collect(),
            ));
        }
        for title in ["Blocks", "RunOrder", "StdOrder", "Exp No"].into_iter().filter(|_| rng.random_bool(0.3)) {
            columns.insert(
                0,
                (title.into(), (1..=rows).map(|row| if title == "Blocks" { 1 } else { row }.to_string()).collect()),
            );
        }
        let line = |cell: &dyn Fn(&Column) -> String| columns.iter().map(cell).collect::<Vec<_>>().join("\t");
        let mut lines = vec![line(&|(title, _)| title.clone())];
        if rng.random_bool(0.2) {
            lines.push(line(&|(own, _)| if own == title { "g" } else { "" }.into()));
        }
        let top = lines.len();
        lines.extend((0..rows).map(|row| line(&|(_, cells)| cells[row].clone())));
        if rng.random_bool(0.2) {
            for (line, side) in lines.iter_mut().zip(["factor\tlow\thigh", "first\t1\t2", "second\t3\t4"]) {
                *line += &format!("\t\t{side}");
            }
        }
        if rng.random_bool(0.2) {
            let place = rng.random_range(top + 3..lines.len());
            lines.insert(place, if rng.random() { String::new() } else { line(&|(title, _)| title.clone()) });
        }
        if rng.random_bool(0.3) {
            lines.push(line(&|(own, _)| {
                if *own == columns[0].0 {
                    "Total"
                } else if own == title {
                    "99.5"
                } else {
                    ""
                }
                .into()
            }));
        }
        if rng.random_bool(0.3) {
            lines.push("\nfactor\tlow\thigh".into());
            lines.extend(self.factors.iter().map(|(name, levels)| format!("{name}\t{}\t{}", levels[0], levels[1])));
        }
        let above = ["", "", "Spring trial\n\n", "Operator\tAda\nDate\t2024-03-01\n", "Settings\t\tResults\n"];
        format!("{}{}\n", above.choose(rng).unwrap(), lines.join("\n"))
    }

    fn save(&self, rng: &mut Random) -> Vec<u8> {
        if self.decimal == "point" && rng.random_bool(0.15) {
            let mut book = rust_xlsxwriter::Workbook::new();
            fill_sheet(
                book.add_worksheet(),
                &self.text.replace('\t', ","),
                rng.random_range(0..3),
                rng.random_range(0..3),
            );
            return book.save_to_buffer().unwrap();
        }
        let text = if self.decimal == "comma" { self.text.replace('.', ",") } else { self.text.clone() };
        let separator = *[b',', b';', b'\t'].choose(rng).unwrap();
        let width = text.lines().map(|line| line.split('\t').count()).max().unwrap();
        let mut writer = csv::WriterBuilder::new().delimiter(separator).from_writer(Vec::new());
        for line in text.lines() {
            writer.write_record(line.split('\t').chain(std::iter::repeat("")).take(width)).unwrap();
        }
        let text = String::from_utf8(writer.into_inner().unwrap()).unwrap();
        match rng.random_range(0..4) {
            0 => format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
            1 => text.replace('\n', "\r\n").into(),
            _ => text.into(),
        }
    }

    fn fields(&self) -> Value {
        let level = |text: &&str| serde_json::from_str(text).unwrap_or(json!(text));
        let factor = |(name, levels): &(&str, &[&str])| json!({"name": name, "levels": levels.iter().map(level).collect::<Vec<Value>>()});
        json!({"factors": self.factors.iter().map(factor).collect::<Vec<_>>(), "responses": [{"name": "mass", "unit": "g"}]})
    }

    fn expected(&self) -> String {
        let run = |(places, result): &(Vec<usize>, String)| {
            let levels: Vec<&str> =
                places.iter().zip(&self.factors).map(|(place, (_, levels))| levels[*place]).collect();
            format!("{} = {result}", levels.join(" "))
        };
        self.runs.iter().map(run).collect::<Vec<_>>().join("; ")
    }
}

#[test]
fn random_sheets_are_read_back_equal_or_ask() {
    let mut asked = 0;
    let mut readings = 0;
    for seed in 0..dabs_fuzz::rounds() as u64 / 6 {
        let rng = &mut random(seed, Stream::Evaluation, [0, 0]);
        let sheet = Sheet::random(rng);
        let file = sheet.save(rng);
        let into_campaign = |query: &str| read(sheet.fields(), &file, query);
        let as_campaign = |query: &str| from_sheet(&file, query, "").map(|(campaign, _)| lines(&campaign).join("; "));
        let routes: [Route; 2] = [&into_campaign, &as_campaign];
        for route in &routes[..if sheet.style == "real" { 2 } else { 1 }] {
            readings += 1;
            let outcome = route("").or_else(|question| {
                assert!(
                    question.contains("?levels=") || question.contains("?decimal="),
                    "seed {seed}: {question}\n{}",
                    sheet.text
                );
                asked += 1;
                route(&format!("levels={}&decimal={}", sheet.style, sheet.decimal))
            });
            assert_eq!(outcome, Ok(sheet.expected()), "seed {seed}\n{}", sheet.text);
        }
    }
    println!("{readings} readings, of which {asked} asked first");
    assert!(10 * asked < readings, "{asked} of {readings}");
}
