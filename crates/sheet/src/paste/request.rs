//! A paste, the fields that it can fill, and the answer.

use dabs_campaign::{Definition, Diagnostic, LabRun, Status, Warnings, diagnostic};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::grid::Cell;

/// Copied cells, and the place at which they were pasted.
#[derive(Clone, Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"text": "Run\tyield\n1\t61,5", "runs": [1], "name": "yield"})))]
pub struct Paste {
    pub text: String,
    /// The numbers of the runs that rows without run numbers go to, in order. For a plate, those of its runs.
    pub runs: Vec<usize>,
    /// The response or covariate that a first column without a title goes to, or null for the note.
    /// Further columns go to the responses, the covariates and the note that follow it.
    pub name: Option<String>,
    /// Needed for a plate, and where a first column without a title could hold run numbers.
    pub layout: Option<Layout>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = PasteLayout)]
pub enum Layout {
    /// The first column holds run numbers.
    Numbered,
    /// Every column holds values.
    Values,
    /// The cells stand as a plate's wells do.
    Plate,
}

#[derive(Clone, Debug, Default, Serialize, ToSchema)]
pub struct Pasted {
    pub values: Vec<PastedValue>,
    #[serde(flatten)]
    pub warnings: Warnings,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct PastedValue {
    /// The number of a run that is open, or that lacks this value.
    pub run: usize,
    /// The response or covariate, or null for the note.
    pub name: Option<String>,
    /// The readings with decimal points. If a cell of the column cannot be read, all are given as they were written.
    pub text: String,
}

/// A field of a run that a paste can fill.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Target {
    Response(usize),
    Covariate(usize),
    Note,
}

pub struct Placed {
    /// The run's number.
    pub run: usize,
    pub target: Target,
    pub cell: Cell,
}

impl Target {
    /// From left to right.
    pub fn all(definition: &Definition) -> Vec<Self> {
        let covariates = (0..definition.factors.len()).filter(|&index| definition.factors[index].measured);
        let responses = (0..definition.responses.len()).map(Self::Response);
        responses.chain(covariates.map(Self::Covariate)).chain([Self::Note]).collect()
    }

    pub fn named(definition: &Definition, name: Option<&str>) -> Result<Self, Diagnostic> {
        let found = Self::all(definition).into_iter().find(|target| target.name(definition) == name);
        let name = name.unwrap_or_default();
        found.ok_or_else(|| diagnostic!(UnknownName, field "name", "is {name:?}, which is no response or covariate"))
    }

    /// An open run takes anything, and one with results takes what it still lacks.
    pub fn is_awaited_by(self, run: &LabRun) -> bool {
        match (run.status, self) {
            (Status::Observed, Self::Response(index)) => run.readings[index].is_empty(),
            (Status::Observed, Self::Covariate(index)) => run.settings[index].is_absent(),
            (status, _) => status == Status::Pending,
        }
    }

    pub fn name(self, definition: &Definition) -> Option<&str> {
        match self {
            Self::Response(index) => Some(&definition.responses[index].name),
            Self::Covariate(index) => Some(&definition.factors[index].name),
            Self::Note => None,
        }
    }
}
