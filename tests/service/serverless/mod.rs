//! The whole loop with files alone.

mod keeping;
mod loops;

use std::path::PathBuf;

use calamine::{Data, Reader, Xlsx};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{dabs, succeeds};

/// A folder in which dabs finds no other program, and so no PostgreSQL.
pub struct Desk(TempDir);

type Table = Vec<Vec<String>>;

impl Desk {
    pub fn with(definition: &Value) -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        desk.write("campaign.json", definition.to_string());
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn run(&self, line: &str) -> Result<String, String> {
        let arguments: Vec<&str> = line.split(' ').collect();
        succeeds(dabs(&arguments).current_dir(self.0.path()).env("PATH", "").env("HOME", self.0.path()))
    }

    fn files(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<String> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    fn worksheets(&self, name: &str) -> Vec<(String, Table)> {
        let mut book: Xlsx<_> = calamine::open_workbook(self.path(name)).unwrap();
        let table =
            |range: calamine::Range<Data>| range.rows().map(|row| row.iter().map(Data::to_string).collect()).collect();
        book.worksheets().into_iter().map(|(name, range)| (name, table(range))).collect()
    }

    fn table(&self, name: &str) -> Table {
        if name.ends_with("xlsx") {
            return self.worksheets(name).remove(0).1;
        }
        let mut reader =
            csv::ReaderBuilder::new().has_headers(false).flexible(true).from_path(self.path(name)).unwrap();
        reader.records().map(|record| record.unwrap().iter().map(String::from).collect()).collect()
    }

    /// Saves the whole file afresh, as a spreadsheet does.
    fn save(&self, name: &str, table: &Table) {
        if !name.ends_with("xlsx") {
            let mut writer = csv::WriterBuilder::new().flexible(true).from_path(self.path(name)).unwrap();
            return table.iter().for_each(|row| writer.write_record(row).unwrap());
        }
        let (mut worksheets, mut book) = (self.worksheets(name), rust_xlsxwriter::Workbook::new());
        worksheets[0].1.clone_from(table);
        for (name, table) in worksheets {
            write_cells(book.add_worksheet().set_name(name).unwrap(), &table);
        }
        book.save(self.path(name)).unwrap();
    }

    /// Does the open runs of the reactor, and returns their rows.
    fn do_open_runs(&self, name: &str) -> Table {
        let mut table = self.table(name);
        let titles = table[0].clone();
        let column = |name: &str| titles.iter().position(|title| title.starts_with(name)).unwrap();
        let mut done = Vec::new();
        for row in
            table.iter_mut().filter(|row| row.get(column("run_status")).is_some_and(|status| status == "pending"))
        {
            let number = |name: &str| row[column(name)].parse().unwrap();
            let result = reactor(number("run_number"), number("temperature"), number("feed"), &row[column("catalyst")]);
            row[column("yield")] = result.to_string();
            done.push(row.clone());
        }
        self.save(name, &table);
        done
    }
}

fn write_cells(sheet: &mut rust_xlsxwriter::Worksheet, table: &Table) {
    for (row, cells) in (0..).zip(table) {
        for (column, cell) in (0..).zip(cells).filter(|(_, cell)| !cell.is_empty()) {
            match cell.parse::<f64>() {
                Ok(number) => sheet.write(row, column, number),
                Err(_) => sheet.write(row, column, cell),
            }
            .unwrap();
        }
    }
}

pub fn definition() -> Value {
    json!({
        "name": "Reactor", "budget": 60, "seed": 7,
        "factors": [
            {"name": "temperature", "low": 140, "high": 180, "unit": "°C"},
            {"name": "feed", "low": 0.5, "high": 1.5, "unit": "l/min"},
            {"name": "catalyst", "low": "old", "high": "=new"},
        ],
        "responses": [{"name": "yield", "unit": "%", "goal": "maximise"}],
    })
}

/// The yield is 86 at its best, which is at 166 °C and the most feed with the new catalyst. The run's number fixes the noise.
fn reactor(run: f64, temperature: f64, feed: f64, catalyst: &str) -> f64 {
    let truth = 70.0 - 0.03 * (temperature - 166.0).powi(2) + 6.0 * feed + 7.0 * f64::from(catalyst.ends_with("new"));
    (100.0 * (truth + 0.4 * (run * 12.9898).sin())).round() / 100.0
}
