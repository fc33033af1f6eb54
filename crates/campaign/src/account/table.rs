//! A table of words.

use serde::Serialize;
use utoipa::ToSchema;

/// The first cell of each row names it.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = TextTable)]
pub struct Table {
    pub titles: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new(titles: &[&str], rows: impl Iterator<Item = Vec<String>>) -> Self {
        Self { titles: titles.iter().map(|title| title.to_string()).collect(), rows: rows.collect() }
    }

    /// Only the columns at these places.
    pub fn with_columns(&self, places: &[usize]) -> Self {
        let pick = |cells: &Vec<String>| places.iter().map(|&place| cells[place].clone()).collect();
        Self { titles: pick(&self.titles), rows: self.rows.iter().map(pick).collect() }
    }

    pub fn without_empty_columns(&self) -> Self {
        let is_used = |&column: &usize| self.rows.iter().any(|row| !row[column].is_empty());
        self.with_columns(&(0..self.titles.len()).filter(is_used).collect::<Vec<_>>())
    }
}
