//! What a row says of itself beside its settings and results, which tells it from an equal row of another file.

use sha2::{Digest, Sha256};

/// How strongly two tags say that their rows are different runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Difference {
    None,
    /// In a column that dabs does not know, which may as well hold the time of the export.
    Slight,
    /// In a number or a date, which may have been changed by hand.
    Likely,
    /// In a block, a replicate's number or an id.
    Certain,
}

/// Pieces of the form `KEY=VALUE`, with spaces between them. The first letter of a key says what a difference means.
/// Tags are stored, so their recipe must not change.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tag(pub String);

pub fn digest(text: &str, bytes: usize) -> String {
    hex::encode(&Sha256::digest(text)[..bytes])
}

impl Tag {
    pub fn add(&mut self, weight: Difference, key: &str, value: &str) {
        let letter = match weight {
            Difference::Certain => 'c',
            Difference::Likely => 'l',
            Difference::Slight | Difference::None => 's',
        };
        let gap = if self.0.is_empty() { "" } else { " " };
        self.0 += &format!("{gap}{letter}{}={}", digest(key, 2), digest(value, 4));
    }

    /// A column that only one of the two files has says nothing.
    pub fn difference(&self, stored: &str) -> Difference {
        if self.0 == stored {
            return Difference::None;
        }
        let pieces = || self.0.split(' ').filter_map(|piece| piece.split_once('='));
        let differs = |(key, value): &(&str, &str)| {
            pieces().any(|(own, _)| own == *key) && !pieces().any(|own| own == (key, value))
        };
        let weight = |(key, _): (&str, &str)| match key.as_bytes().first() {
            Some(b'c') => Difference::Certain,
            Some(b'l') => Difference::Likely,
            _ => Difference::Slight,
        };
        stored
            .split(' ')
            .filter_map(|piece| piece.split_once('='))
            .filter(differs)
            .map(weight)
            .max()
            .unwrap_or(Difference::None)
    }
}
