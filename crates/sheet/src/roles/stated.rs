//! What a request says about single columns.

use std::collections::{HashMap, HashSet};
use std::str::FromStr;

use dabs_campaign::words::listed;
use dabs_campaign::{Diagnostic, diagnostic, folded, normalised};
use serde::Deserialize;
use serde::de::{DeserializeOwned, IntoDeserializer};

use super::role::Role;
use crate::layout::{Column, Header, Repeat};
use crate::reading::LevelStyle;

/// A list with commas between its entries. An entry that holds a comma stands in quotes, as in CSV.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(from = "String")]
pub struct Entries(pub Vec<String>);

/// By the column's place in the grid.
#[derive(Default)]
pub struct Stated {
    pub roles: HashMap<usize, Role>,
    pub names: HashMap<usize, String>,
    pub codings: HashMap<usize, LevelStyle>,
    /// The columns that have a goal, and so are wanted as responses.
    pub with_goals: HashSet<usize>,
}

impl From<String> for Entries {
    fn from(text: String) -> Self {
        let mut reader = csv::ReaderBuilder::new().has_headers(false).flexible(true).from_reader(text.as_bytes());
        let records = reader.records().map_while(Result::ok);
        let entries = records.flat_map(|record| record.iter().map(|entry| entry.trim().to_owned()).collect::<Vec<_>>());
        Self(entries.filter(|entry| !entry.is_empty()).collect())
    }
}

impl FromStr for Entries {
    type Err = std::convert::Infallible;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Ok(text.to_owned().into())
    }
}

impl Entries {
    /// Entries of the form `column:value`.
    pub fn pairs<T: DeserializeOwned>(&self, option: &str) -> Result<Vec<(&str, T)>, Diagnostic> {
        let mut pairs = Vec::new();
        for entry in &self.0 {
            // A title may hold a colon, and so may a new name; a column's number cannot.
            let parts = if entry.starts_with('#') { entry.split_once(':') } else { entry.rsplit_once(':') };
            let (column, value) = parts
                .ok_or_else(|| diagnostic!(OptionMalformed, "{entry:?} has no colon; write COLUMN:VALUE").at(option))?;
            let value =
                T::deserialize(value.trim().into_deserializer()).map_err(|error: serde::de::value::Error| {
                    diagnostic!(OptionMalformed, "{entry:?}: {error}").at(option)
                })?;
            pairs.push((column.trim(), value));
        }
        Ok(pairs)
    }
}

impl Stated {
    /// The columns that `reference` names: one by its title, name or number, or all the repeats of one name.
    pub fn find<'a>(header: &'a Header, option: &str, reference: &str) -> Result<Vec<&'a Column>, Diagnostic> {
        let number = reference.strip_prefix('#').and_then(|number| number.parse::<usize>().ok());
        let tests: [&dyn Fn(&Column) -> bool; 4] = [
            &|column| number == Some(column.index + 1),
            &|column| [&column.title, &column.name].iter().any(|text| normalised(text) == normalised(reference)),
            &|column| [&column.title, &column.name].iter().any(|text| folded(text) == folded(reference)),
            &|column| Repeat::of(&column.name).is_some_and(|repeat| folded(&repeat.stem) == folded(reference)),
        ];
        let found = |test: &&dyn Fn(&Column) -> bool| {
            let mut columns: Vec<&Column> = header.columns.iter().filter(|column| test(column)).collect();
            if columns.iter().any(|column| !column.aside) {
                columns.retain(|column| !column.aside);
            }
            Some(columns).filter(|columns| !columns.is_empty())
        };
        tests.iter().find_map(found).ok_or_else(|| {
            let titles = listed(header.titled().map(|column| format!("{:?}", column.title)));
            diagnostic!(
                UnknownColumn,
                "no column is titled {reference:?}; the titles are {titles}, and #3 names the third column"
            )
            .at(option)
        })
    }

    pub fn give_role(&mut self, header: &Header, option: &str, reference: &str, role: Role) -> Result<(), Diagnostic> {
        let columns = Self::find(header, option, reference)?;
        if role == Role::Response {
            self.join(&columns, reference);
        }
        match columns.iter().find(|column| self.roles.insert(column.index, role).is_some_and(|other| other != role)) {
            Some(column) => {
                Err(diagnostic!(TwoRoles, "the column {:?} is given two roles; give it one", column.label()).at(option))
            }
            None => Ok(()),
        }
    }

    /// Several columns that a request names by their stem are readings of one response.
    pub fn join(&mut self, columns: &[&Column], reference: &str) {
        for column in columns.iter().filter(|column| columns.len() > 1 && folded(&column.name) != folded(reference)) {
            self.names.entry(column.index).or_insert_with(|| reference.into());
        }
    }
}
