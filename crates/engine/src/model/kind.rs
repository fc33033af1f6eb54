//! Kinds of factors.

#[derive(Clone, Debug, PartialEq)]
pub enum FactorKind {
    /// The coded levels that designs use, rising from -1 to 1. Results may come at any value.
    Number { levels: Vec<f64> },
    /// This many levels that have no order.
    Labels(usize),
}

impl FactorKind {
    pub fn two_levels() -> Self {
        Self::Number { levels: vec![-1.0, 1.0] }
    }

    /// The coded level of one of `count` labels.
    pub fn label_code(index: usize, count: usize) -> f64 {
        2.0 * index as f64 / (count - 1) as f64 - 1.0
    }

    /// The index of the label that has this code.
    #[inline]
    pub fn label_index(code: f64, count: usize) -> usize {
        (((code + 1.0) / 2.0 * (count - 1) as f64 + 0.5) as usize).min(count - 1)
    }

    pub fn level_count(&self) -> usize {
        match self {
            Self::Number { levels } => levels.len(),
            Self::Labels(count) => *count,
        }
    }

    /// The coded levels that designs use.
    pub fn levels(&self) -> Vec<f64> {
        match self {
            Self::Number { levels } => levels.clone(),
            Self::Labels(count) => (0..*count).map(|index| Self::label_code(index, *count)).collect(),
        }
    }

    pub fn is_number(&self) -> bool {
        matches!(self, Self::Number { .. })
    }
}
