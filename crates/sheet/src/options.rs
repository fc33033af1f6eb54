//! What a request can say about a file.

use dabs_campaign::{Amendment, Diagnostic, Goal, MaybeGoal, diagnostic, folded};
use indexmap::IndexMap;
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};

use super::grid::TextEncoding;
use super::layout::{Header, RowRange};
use super::reading::{DecimalMark, LevelStyle};
use super::roles::{Entries, Role, Stated};
use super::summary::TableView;

/// What several columns of one response are, and rows that share an id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, ToSchema, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Repeats {
    /// Readings of one run, which are averaged
    Readings,
    /// Runs that were each set up afresh
    Runs,
}

/// What becomes of rows with the same settings and blocks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, ToSchema, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Duplicates {
    /// Each such row is a run
    #[default]
    Keep,
    /// Such rows are readings of one run
    Average,
}

/// What becomes of a row that gives a stored run another result, setting or block.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, ToSchema, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Changes {
    /// The whole file is refused
    #[default]
    Refuse,
    /// The stored value stays, and the rest of the file is taken
    Keep,
    /// The run is corrected
    Correct,
}

/// In the lists, a column is named by its title or as `#3`, and an entry that holds a comma stands in quotes.
#[derive(Clone, Debug, Default, Deserialize, IntoParams)]
#[serde(default, deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct ImportOptions {
    /// A table to replay goes into no campaign, so it may have any number of rows.
    #[serde(skip)]
    pub is_factorial: bool,
    /// The sheet is the campaign's only record, so rows with ids that the campaign lacks are its runs too.
    #[serde(skip)]
    pub is_record: bool,
    /// The campaign's runs came from this very file, so what their rows no longer show has been taken away.
    #[serde(skip)]
    pub holds_runs: bool,
    /// Says what would happen, and stores nothing.
    pub dry_run: bool,
    /// The encoding of a text file, such as `windows-1252`. If it is left out, it is guessed.
    #[param(value_type = Option<String>)]
    pub encoding: Option<TextEncoding>,
    /// The decimal mark, for a file whose numbers leave it open.
    #[param(inline)]
    pub decimal: Option<DecimalMark>,
    /// How levels are written, for a file in which a 1 could be real or coded.
    #[param(inline)]
    pub levels: Option<LevelStyle>,
    /// How levels are written in single columns: `zinc:coded,iron:real`.
    #[param(value_type = Option<String>)]
    pub codings: Entries,
    /// The worksheet, for a workbook in which several fit.
    pub worksheet: Option<String>,
    /// The first and last row of the runs, as in `5-20`.
    #[param(value_type = Option<String>)]
    pub rows: Option<RowRange>,
    /// Columns to use as blocks. The campaign gains those that it lacks.
    #[param(value_type = Option<String>)]
    pub blocks: Entries,
    /// Columns to leave out.
    #[param(value_type = Option<String>)]
    pub ignore: Entries,
    /// Any role for any column: `Seq:order,#7:note`.
    #[param(value_type = Option<String>)]
    pub roles: Entries,
    /// The factor, response or block that a column holds, whatever its title and unit: `Temp:heat`.
    #[param(value_type = Option<String>)]
    pub names: Entries,
    /// Whether several columns of one response, and rows that share an id, are readings of one run or separate runs.
    /// If left out they are readings, but two rows with one of dabs's own ids or run numbers are asked about.
    #[param(inline)]
    pub repeats: Option<Repeats>,
    /// With `average`, rows with the same settings and blocks are readings of one run.
    #[param(inline)]
    pub duplicates: Duplicates,
    /// Whether rows without a result become open runs. They do in a new campaign, and where no column is for results.
    pub open_runs: Option<bool>,
    /// Stores rows as new runs even where the same settings and result are stored already.
    pub replicates: bool,
    /// Whether rows that repeat only a part of an earlier file are its runs, or new ones.
    pub resent: Option<bool>,
    /// For a row that gives a stored run another value: refuse the file, keep the stored value, or correct it.
    #[param(inline)]
    pub changes: Changes,
    /// Who sends it, for the history.
    pub by: Option<String>,
}

#[derive(Clone, Debug, Default, Deserialize, IntoParams)]
#[serde(default, deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct CampaignOptions {
    /// All the columns that are factors.
    #[param(value_type = Option<String>)]
    pub factors: Entries,
    /// All the columns that are responses. `yield` also names `yield 1` and `yield 2`, as its readings.
    #[param(value_type = Option<String>)]
    pub responses: Entries,
    /// All the columns that are covariates, or `none`. If left out, those titled like the room's humidity.
    #[param(value_type = Option<String>)]
    pub measured: Entries,
    /// The columns that hold properties of a factor's labels, such as each ligand's cone angle.
    #[param(value_type = Option<String>)]
    pub descriptors: Entries,
    /// Whether the rows without a result list all that the lab can run. They then become its candidates, and no open runs.
    pub candidates: bool,
    /// `count`, `proportion` or `measurement` for a response, and `categorical` for a factor: `flaws:count`.
    #[param(value_type = Option<String>)]
    pub kinds: Entries,
    /// `maximise`, `minimise` or a target for each response that has a goal: `yield:maximise,thickness:5`.
    #[param(value_type = Option<String>)]
    pub goals: Entries,
    /// The campaign's name.
    pub name: Option<String>,
    /// The sheet's runs included. If left out, it leaves room for a further run a factor, and for at least 8.
    #[param(minimum = 1, maximum = 512)]
    pub budget: Option<usize>,
    /// Drawn at random if left out.
    pub seed: Option<u64>,
}

impl CampaignOptions {
    pub const KEYS: [&str; 10] =
        ["factors", "responses", "measured", "descriptors", "candidates", "kinds", "goals", "name", "budget", "seed"];

    /// A sentence if some options would define a campaign, for a sheet whose campaign is defined already.
    pub fn unused_beside_a_definition(&self) -> Option<String> {
        let lists = [&self.factors, &self.responses, &self.measured, &self.descriptors, &self.kinds];
        let has_any = lists.iter().any(|list| !list.0.is_empty()) || self.candidates || self.seed.is_some();
        has_any.then(|| {
            "The campaign has a definition, so what you said of its factors, responses, kinds or seed is not used."
                .into()
        })
    }

    /// What the options change in a campaign that is defined already.
    pub fn amendment(&self, table: &TableView) -> Result<Amendment, Diagnostic> {
        let mut goals = IndexMap::new();
        for (reference, text) in self.goals.pairs::<String>("goals")? {
            let column = (table.columns.iter()).find(|column| {
                folded(&column.title) == folded(reference) || format!("#{}", column.number) == reference
            });
            let name = column.and_then(|column| column.name.as_deref()).unwrap_or(reference);
            goals.insert(name.to_owned(), MaybeGoal(Some(goal(&text)?)));
        }
        Ok(Amendment { name: self.name.clone(), budget: self.budget, goals, ..Amendment::default() })
    }

    pub(super) fn covariates(&self) -> impl Iterator<Item = &String> {
        self.measured.0.iter().filter(|reference| *reference != "none")
    }

    pub(super) fn lists(&self) -> [(&'static str, &Entries, Role); 2] {
        [("factors", &self.factors, Role::Factor), ("responses", &self.responses, Role::Response)]
    }
}

impl ImportOptions {
    /// What the options say of this header's columns. `lists` are further options that give a role.
    pub(super) fn stated(&self, header: &Header, lists: &[(&str, &Entries, Role)]) -> Result<Stated, Diagnostic> {
        let mut stated = Stated::default();
        for (reference, name) in self.names.pairs::<String>("names")? {
            let columns = Stated::find(header, "names", reference)?;
            stated.names.extend(columns.iter().map(|column| (column.index, name.clone())));
        }
        for (reference, style) in self.codings.pairs::<LevelStyle>("codings")? {
            let columns = Stated::find(header, "codings", reference)?;
            stated.codings.extend(columns.iter().map(|column| (column.index, style)));
        }
        for (reference, role) in self.roles.pairs("roles")? {
            stated.give_role(header, "roles", reference, role)?;
        }
        let own = [("blocks", &self.blocks, Role::Block), ("ignore", &self.ignore, Role::Ignored)];
        for (option, entries, role) in own.iter().chain(lists) {
            for reference in &entries.0 {
                stated.give_role(header, option, reference, *role)?;
            }
        }
        Ok(stated)
    }
}

pub(super) fn goal(text: &str) -> Result<Goal, Diagnostic> {
    match &*folded(text) {
        "maximise" | "maximize" | "max" => Ok(Goal::Maximise),
        "minimise" | "minimize" | "min" => Ok(Goal::Minimise),
        target => (target.parse().ok().filter(|target: &f64| target.is_finite()).map(Goal::Target)).ok_or_else(|| {
            diagnostic!(UnknownGoal, "{text:?} is no goal; give maximise, minimise or a number to aim at").at("goals")
        }),
    }
}
