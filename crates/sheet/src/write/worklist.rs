//! The settings of the open runs as a long table.

use dabs_campaign::{Campaign, LabRun, Status, folded};
use serde::Deserialize;
use utoipa::IntoParams;

use super::columns::Value;
use super::text::to_csv;
use crate::reading::DecimalMark;
use crate::reading::marks::guarded;

/// Which open runs a worklist has.
#[derive(Clone, Debug, Default, Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct WorklistOptions {
    /// Only the runs on the plate with this label.
    pub plate: Option<String>,
    /// Only this client's runs. An empty name stands for the runs of no client.
    pub client: Option<String>,
}

impl WorklistOptions {
    pub(crate) fn has(&self, run: &LabRun) -> bool {
        self.plate.as_deref().is_none_or(|plate| run.plate_label().map(folded) == Some(folded(plate)))
            && self.client.as_deref().is_none_or(|client| run.client.as_deref().unwrap_or_default() == client)
    }
}

/// A row for each open run and each factor that is set in it.
pub fn worklist(campaign: &Campaign, options: &WorklistOptions) -> Vec<u8> {
    let definition = &campaign.definition;
    let blocks = definition.blocks.iter().map(|name| guarded(name));
    let titles = ["run_number".into()]
        .into_iter()
        .chain(blocks)
        .chain(["well", "factor", "value", "unit", "plate_label", "client"].map(String::from));
    let mut rows: Vec<Vec<String>> = vec![titles.collect()];
    for run in campaign.with_status(Status::Pending).filter(|run| options.has(run)) {
        for (factor, level) in definition.factors.iter().zip(&run.settings).filter(|(_, level)| !level.is_absent()) {
            let mut row = vec![run.number.to_string()];
            row.extend(run.blocks.iter().map(optional_text));
            row.push(run.well().map(|well| well.to_string()).unwrap_or_default());
            row.extend([
                guarded(&factor.name),
                Value::of_level(level).as_text(DecimalMark::Point),
                optional_text(&factor.unit),
            ]);
            row.extend([run.plate_label().map(guarded).unwrap_or_default(), optional_text(&run.client)]);
            rows.push(row);
        }
    }
    to_csv(&rows)
}

fn optional_text(text: &Option<String>) -> String {
    text.as_deref().map(guarded).unwrap_or_default()
}
