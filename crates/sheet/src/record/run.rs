//! What a run's row says beyond its settings and results.

use dabs_campaign::{Aim, Definition, Diagnostic, LabRun, Plate, Seat, Source, Status, check_text, diagnostic};
use dabs_engine::model::bit;
use serde::{Deserialize, Serialize};

/// The title of the column that tells a person what a run is for.
pub const AIM: &str = "run_aim";
/// The title of the column that holds each `RunRecord`.
pub const RECORD: &str = "run_record";
pub const WELL: &str = "run_well";
/// No name holds this.
const BETWEEN_NAMES: &str = "\t";

/// It is stored in users' files, so a new field needs a default.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct RunRecord {
    /// None for a run that the lab chose.
    pub source: Option<Source>,
    aim: Option<Aim>,
    batch: Option<u32>,
    /// The names of the factors that were held or fixed.
    held: Option<String>,
    plate: Option<String>,
    rows: Option<usize>,
    columns: Option<usize>,
    trusted: Option<bool>,
    impossible: Option<bool>,
}

impl RunRecord {
    pub fn of(run: &LabRun, definition: &Definition) -> Self {
        let (is_from_dabs, size) = (!run.source.is_the_lab(), run.well().map(|well| well.plate));
        Self {
            source: is_from_dabs.then_some(run.source),
            aim: is_from_dabs.then_some(run.aim),
            batch: run.batch,
            held: (run.held != 0).then(|| definition.factor_names(run.held).join(BETWEEN_NAMES)),
            plate: run.plate_label().map(String::from),
            rows: size.map(|size| size.rows),
            columns: size.map(|size| size.columns),
            trusted: run.trusted.then_some(true),
            impossible: run.impossible.then_some(true),
        }
    }

    /// Such as `source=planner&aim=confirm&batch=3`.
    pub fn to_text(&self) -> String {
        serde_urlencoded::to_string(self).expect("plain data serialises")
    }

    pub fn from_text(text: &str) -> Result<Self, Diagnostic> {
        serde_urlencoded::from_str(text).map_err(|error| {
            diagnostic!(CellUnreadable, "{RECORD} has been changed ({error}); restore it, or clear it")
        })
    }

    /// Gives a run what it had when it was handed out. `well` is its place as the sheet has it.
    pub fn restore_plan(
        &self,
        run: &mut LabRun,
        well: Option<&str>,
        definition: &Definition,
    ) -> Result<(), Diagnostic> {
        (run.aim, run.batch) = (self.aim.unwrap_or_default(), self.batch);
        let held = self.held.iter().flat_map(|names| names.split(BETWEEN_NAMES));
        run.held =
            held.filter_map(|name| definition.factor_index("", name).ok()).fold(0, |set, index| set | bit(index));
        let (Some(label), Some(rows), Some(columns), Some(name)) = (&self.plate, self.rows, self.columns, well) else {
            return Ok(());
        };
        let plate = Plate { rows, columns };
        plate.check(1).and_then(|()| check_text("plate", label))?;
        let unknown = || diagnostic!(CellUnreadable, "{WELL} is {name:?}, which is no well of {rows} by {columns}");
        run.seat = Some(Seat { plate_label: label.clone(), well: plate.well_named(name).ok_or_else(unknown)? });
        Ok(())
    }

    /// Gives a run the marks that it got after its result, as far as they still apply.
    pub fn restore_marks(&self, run: &mut LabRun) {
        run.trusted = self.trusted == Some(true) && run.has_readings();
        run.impossible = self.impossible == Some(true) && run.status == Status::Failed;
    }
}
