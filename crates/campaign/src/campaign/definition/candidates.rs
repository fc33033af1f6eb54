//! The only settings that a lab can run, where it has a list of them.

use std::collections::HashMap;
use std::sync::Arc;

use dabs_engine::model::Point;
use indexmap::{IndexMap, IndexSet};
use serde::{Deserialize, Serialize, Serializer};

use super::factor::Factor;
use super::level::{Level, Settings};
use super::stated::Definition;
use crate::campaign::diagnostics::{Diagnostic, check_count, diagnostic};

pub const MAX_CANDIDATES: usize = 10_000;

/// Each factor's value in each candidate, by the factor's name.
pub type CandidateColumns = IndexMap<String, Vec<Level>>;

/// Requests and answers list them one by one. They are kept by factor, and are cheap to clone.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(from = "Vec<Settings>")]
pub struct Candidates(pub(in crate::campaign) Arc<CandidateColumns>);

impl Candidates {
    pub fn len(&self) -> usize {
        self.0.first().map_or(0, |(_, values)| values.len())
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub(in crate::campaign) fn columns_mut(&mut self) -> &mut CandidateColumns {
        Arc::make_mut(&mut self.0)
    }

    fn column(&self, factor: &Factor) -> &[Level] {
        self.0.get(&factor.name).map_or(&[], Vec::as_slice)
    }

    /// The value that a candidate gives a number at this code. It may lie on no step, and must not be rounded.
    pub(super) fn number_at(&self, factor: &Factor, code: f64) -> Option<Level> {
        let mut numbers = self.column(factor).iter().filter(|value| !value.is_absent() && factor.is_numeric());
        numbers.find(|value| factor.code(value) == code).cloned()
    }
}

impl From<Vec<Settings>> for Candidates {
    fn from(rows: Vec<Settings>) -> Self {
        // More names than any campaign has factors are refused later, and must not fill the memory first.
        let names: IndexSet<&String> = rows.iter().flat_map(Settings::keys).collect();
        let column = |name: &String| rows.iter().map(|row| row.get(name).cloned().unwrap_or(Level::Absent)).collect();
        let kept = names.into_iter().take(dabs_engine::model::MAX_FACTORS + 1);
        let mut columns: CandidateColumns = kept.map(|name| (name.clone(), column(name))).collect();
        if columns.is_empty() && !rows.is_empty() {
            // Candidates that name no factor must still be counted, in order to be refused.
            columns.insert(String::new(), vec![Level::Absent; rows.len()]);
        }
        Self(Arc::new(columns))
    }
}

impl Serialize for Candidates {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let row = |index: usize| -> IndexMap<&String, &Level> {
            let values = self.0.iter().map(|(name, values)| (name, &values[index]));
            values.filter(|(_, value)| !value.is_absent()).collect()
        };
        serializer.collect_seq((0..self.len()).map(row))
    }
}

impl Definition {
    /// Each candidate's value of every factor. A covariate has none, and neither has a factor that does not exist there.
    pub fn candidate_values(&self) -> impl Iterator<Item = Vec<Level>> {
        self.stated_candidates().map(|values| self.to_set(&self.without_absent(values)))
    }

    fn stated_candidates(&self) -> impl Iterator<Item = Vec<Level>> {
        let columns: Vec<&[Level]> = self.factors.iter().map(|factor| self.candidates.column(factor)).collect();
        (0..self.candidates.len())
            .map(move |row| columns.iter().map(|values| values.get(row).cloned().unwrap_or(Level::Absent)).collect())
    }

    /// `averages` are the covariates' codes.
    pub(in crate::campaign) fn candidate_points(&self, averages: &[(usize, f64)]) -> Vec<Point> {
        let mut columns: Vec<Vec<f64>> = Vec::new();
        for (index, factor) in self.factors.iter().enumerate() {
            let listed: HashMap<_, f64> = factor.levels.iter().map(Level::key).zip(factor.kind().levels()).collect();
            let parent =
                self.parent_of(index).map(|(parent, own)| (self.candidates.column(&self.factors[parent]), own));
            let average = averages.iter().find(|(own, _)| *own == index).map(|(_, code)| *code);
            let values = self.candidates.column(factor);
            let code = |row: usize| {
                let exists = !factor.measured && parent.is_none_or(|(labels, own)| own.contains(&labels[row]));
                let value = values.get(row).filter(|_| exists).unwrap_or(&Level::Absent);
                average.or_else(|| listed.get(&value.key()).copied()).unwrap_or_else(|| factor.code(value))
            };
            columns.push((0..self.candidates.len()).map(code).collect());
        }
        (0..self.candidates.len()).map(|row| Point::new(columns.iter().map(|codes| codes[row]))).collect()
    }

    /// Whether the candidates have a run with these values.
    pub(in crate::campaign) fn is_candidate(&self, values: &[Level]) -> bool {
        let set = self.factors.iter().zip(values).filter(|(factor, value)| !factor.measured && !value.is_absent());
        let wanted: Vec<(&[Level], &Level)> =
            set.map(|(factor, value)| (self.candidates.column(factor), value)).collect();
        (0..self.candidates.len()).any(|row| wanted.iter().all(|(column, value)| column.get(row) == Some(value)))
    }

    pub(super) fn check_candidates(&self) -> Result<(), Diagnostic> {
        check_count("candidates", self.candidates.len(), 0, MAX_CANDIDATES)?;
        for (name, values) in self.candidates.0.iter() {
            check_count(&format!("candidates.{name}"), values.len(), self.candidates.len(), self.candidates.len())?;
            if let Some(row) = values.iter().position(|value| !value.is_absent()) {
                self.factor_index(&format!("candidates[{row}]"), name)?;
            }
        }
        for (row, values) in self.stated_candidates().enumerate() {
            let (place, values) = (format!("candidates[{row}]"), self.to_set(&values));
            let set = self.factors.iter().zip(self.without_absent(values.clone()));
            for (factor, value) in set.filter(|(factor, value)| factor.is_numeric() && value.number().is_some()) {
                if !(-1.0..=1.0).contains(&factor.code(&value)) {
                    let name = &factor.name;
                    return Err(diagnostic!(CandidateOutsideRange, field "{place}.{name}",
                        "is {value}, outside the range of {} to {}; widen the range, or leave this candidate out",
                        factor.low(), factor.with_unit(factor.high())));
                }
            }
            self.accept_values(&place, values)?;
        }
        Ok(())
    }
}
