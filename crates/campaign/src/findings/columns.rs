//! The columns of a linear model, for the classical figures that reviewers ask for.

use std::collections::BTreeSet;

use faer::Col;

/// A column that keeps less than this share of its squared length adds nothing to the earlier ones.
const DEPENDENT: f64 = 1e-8;

/// All that some columns can fit.
#[derive(Clone)]
pub struct Span {
    /// Orthonormal, and with the mean's first.
    pub directions: Vec<Col<f64>>,
}

impl Span {
    /// `mean` is the column of the intercept.
    pub fn of_mean(mean: &Col<f64>) -> Self {
        Self { directions: vec![mean / mean.norm_l2()] }
    }

    pub fn unexplained(&self, column: &Col<f64>) -> Col<f64> {
        self.directions
            .iter()
            .fold(column.clone(), |left, direction| &left - direction * (direction.transpose() * &left))
    }

    /// The share of the column's squared length that is new. None if it adds nothing.
    pub fn add(&mut self, column: &Col<f64>) -> Option<f64> {
        if self.error_freedom() == 0 {
            return None;
        }
        let left = self.unexplained(column);
        let share = Some(left.squared_norm_l2() / column.squared_norm_l2()).filter(|share| *share > DEPENDENT)?;
        self.directions.push(&left / left.norm_l2());
        Some(share)
    }

    pub fn with<'a>(mut self, columns: impl IntoIterator<Item = &'a Col<f64>>) -> Self {
        columns.into_iter().for_each(|column| _ = self.add(column));
        self
    }

    pub fn error_freedom(&self) -> usize {
        self.directions[0].nrows().saturating_sub(self.directions.len())
    }
}

/// Each label but the last, against the last.
pub fn label_columns<Label: Ord>(labels: &[Label]) -> Vec<Col<f64>> {
    let mut distinct: BTreeSet<&Label> = labels.iter().collect();
    let last = distinct.pop_last();
    let column = |label: &Label| {
        Col::from_fn(labels.len(), |run| f64::from(labels[run] == *label) - f64::from(Some(&labels[run]) == last))
    };
    distinct.into_iter().map(column).collect()
}

pub fn product(a: &Col<f64>, b: &Col<f64>) -> Col<f64> {
    Col::from_fn(a.nrows(), |run| a[run] * b[run])
}
