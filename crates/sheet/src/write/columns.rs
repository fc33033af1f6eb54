//! The columns of a run sheet, and what each says of a run.

use dabs_campaign::words::titled;
use dabs_campaign::{Campaign, Definition, LabRun, Level, OWN_COLUMNS, Reading, api_name, folded};

use crate::reading::DecimalMark;
use crate::reading::marks::guarded;
use crate::record::{self, RunRecord};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    Number,
    Id,
    Status,
    Well,
    LabId,
    Order,
    Note,
    Block(usize),
    Factor(usize),
    Response(usize),
    Aim,
    Record,
    /// A text file has no worksheet to hold the definition, so it has a column for that.
    Definition,
}

/// What a cell is to hold.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Empty,
    /// As it is written with a decimal point.
    Number(String),
    Text(String),
}

impl Value {
    pub fn of_level(level: &Level) -> Self {
        match level {
            Level::Number(number) => Self::Number(number.to_string()),
            Level::Label(label) => Self::Text(label.clone()),
            Level::Absent => Self::Empty,
        }
    }

    fn of_readings(readings: &[Reading]) -> Self {
        match readings {
            [] => Self::Empty,
            [reading @ (Reading::Value(_) | Reading::Mean { .. })] => Self::Number(reading.to_string()),
            _ => Self::Text(readings_text(readings)),
        }
    }

    /// As a text file has it.
    pub fn as_text(&self, mark: DecimalMark) -> String {
        match self {
            Self::Empty => String::new(),
            Self::Number(number) => number.replace('.', &mark.character().to_string()),
            Self::Text(text) => guarded(text),
        }
    }
}

pub fn readings_text(readings: &[Reading]) -> String {
    let text = |reading: &Reading| match reading {
        // A spreadsheet would turn 3/5 into a date.
        Reading::Trials { successes, trials } => format!("{successes} of {trials}"),
        other => other.to_string(),
    };
    readings.iter().map(text).collect::<Vec<_>>().join("; ")
}

impl Field {
    /// The columns of `runs.csv`. One for remarks is there only once a run has such a remark.
    pub fn all(campaign: &Campaign) -> Vec<Self> {
        let definition = &campaign.definition;
        let named: Vec<Self> = ((0..definition.blocks.len()).map(Self::Block))
            .chain((0..definition.factors.len()).map(Self::Factor))
            .chain((0..definition.responses.len()).map(Self::Response))
            .collect();
        let is_written = |remark: &Self| {
            campaign.runs.iter().any(|run| remark.value(run, definition) != Value::Empty)
                && named.iter().all(|field| folded(field.name(definition)) != folded(remark.name(definition)))
        };
        let remarks: Vec<Self> =
            [Self::Well, Self::LabId, Self::Order, Self::Note].into_iter().filter(is_written).collect();
        [vec![Self::Number, Self::Id, Self::Status], remarks, named].concat()
    }

    pub fn name(self, definition: &Definition) -> &str {
        match self {
            Self::Number => OWN_COLUMNS[0],
            Self::Id => OWN_COLUMNS[1],
            Self::Status => OWN_COLUMNS[2],
            Self::Well => record::WELL,
            Self::LabId => "run_lab_id",
            Self::Order => "run_order",
            Self::Note => "run_note",
            Self::Block(index) => &definition.blocks[index],
            Self::Factor(index) => &definition.factors[index].name,
            Self::Response(index) => &definition.responses[index].name,
            Self::Aim => record::AIM,
            Self::Record => record::RECORD,
            Self::Definition => record::DEFINITION,
        }
    }

    /// The name with its unit.
    pub fn title(self, definition: &Definition) -> String {
        let unit = match self {
            Self::Factor(index) => definition.factors[index].unit.as_deref(),
            Self::Response(index) => definition.responses[index].unit.as_deref(),
            _ => None,
        };
        titled(self.name(definition), unit)
    }

    /// A result has all of its readings.
    pub fn value(self, run: &LabRun, definition: &Definition) -> Value {
        let text = |text: Option<String>| text.filter(|text| !text.is_empty()).map_or(Value::Empty, Value::Text);
        match self {
            Self::Number => Value::Number(run.number.to_string()),
            Self::Id => Value::Text(run.id.to_string()),
            Self::Status => Value::Text(api_name(run.status)),
            Self::Well => text(run.well().map(|well| well.to_string())),
            Self::LabId => text(run.lab_id.clone()),
            Self::Order => run.order.map_or(Value::Empty, |order| Value::Number(order.to_string())),
            Self::Note => text(run.note.clone()),
            Self::Block(index) => text(run.blocks[index].clone()),
            Self::Factor(index) => Value::of_level(&run.settings[index]),
            Self::Response(index) => Value::of_readings(&run.readings[index]),
            Self::Aim => text((!run.source.is_the_lab()).then(|| api_name(run.aim))),
            Self::Record => text(Some(RunRecord::of(run, definition).to_text())),
            Self::Definition => Value::Empty,
        }
    }

    /// A result has only what its readings say together.
    pub fn summary(self, run: &LabRun, definition: &Definition) -> Value {
        match self {
            Self::Response(index) => Value::of_readings(run.result(index).as_slice()),
            _ => self.value(run, definition),
        }
    }
}
