//! Labels, numbers and dates that tell two runs with the same settings and results apart.

use chrono::{Datelike, NaiveDate};
use sha2::{Digest, Sha256};

use crate::campaign::folded;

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

/// What a row says of itself beside its settings and results: pieces of the form `KEY=VALUE`, with spaces between
/// them. The first letter of a key says what a difference means. Tags are stored, so a key's recipe must not change.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tag(pub String);

pub fn digest(text: &str, bytes: usize) -> String {
    hex::encode(&Sha256::digest(text)[..bytes])
}

/// The numbers of a date. One with its month's name is put in the order of year, month and day.
fn date_parts(text: &str) -> Option<Vec<u32>> {
    let text = text.trim_end_matches(" 00:00:00").trim_end_matches(" 00:00");
    match ["%d-%b-%y", "%d-%b-%Y", "%d %b %Y"].iter().find_map(|form| NaiveDate::parse_from_str(text, form).ok()) {
        Some(date) => Some(vec![date.year_ce().1, date.month(), date.day()]),
        None => text.split(['-', '/', '.']).map(|part| part.parse().ok()).collect(),
    }
}

/// What stays of a label when a spreadsheet saves it and changes its case, its leading zeros or the form of a date.
/// Each aspect comes with every value that it could have.
fn aspects(label: &str) -> Vec<(&'static str, String)> {
    let text = folded(label);
    let parts = date_parts(&text);
    let Some(&[first, second, third]) = parts.as_deref() else {
        return vec![("", text.replace(',', ".").parse::<f64>().map_or(text, |number| number.to_string()))];
    };
    let [a, b, c] = [first, second, third].map(|number| number % 100);
    let mut sorted = [a, b, c];
    sorted.sort_unstable();
    // Year, month and day. Only a slash leaves open whether the day comes first.
    let days = match first {
        32.. => vec![[a, b, c]],
        _ if third > 31 && text.contains('.') => vec![[c, b, a]],
        _ if third > 31 => vec![[c, b, a], [c, a, b]],
        _ => vec![[c, b, a], [c, a, b], [a, b, c]],
    };
    let mut aspects = vec![("", format!("{sorted:?}"))];
    // Two dates that could each be read both ways come from one lab, which writes them in one way.
    if days.len() > 1 && a <= 12 && b <= 12 {
        aspects.push((" as written", format!("{a} {b} {c}")));
    }
    aspects.extend(days.iter().map(|day| (" as a day", format!("{day:?}"))));
    aspects
}

/// The keys that both lists have, but with no value in common.
fn differing<'a, V: PartialEq>(own: &'a [(&str, V)], other: &'a [(&str, V)]) -> impl Iterator<Item = &'a str> {
    let is_shared = |key: &str| own.iter().any(|piece| piece.0 == key && other.contains(piece));
    let keys = own.iter().map(|(key, _)| *key);
    keys.filter(move |key| other.iter().any(|piece| piece.0 == *key) && !is_shared(key))
}

pub fn same_label(first: &str, second: &str) -> bool {
    first == second || differing(&aspects(first), &aspects(second)).next().is_none()
}

impl Tag {
    pub fn add(&mut self, weight: Difference, key: &str, label: &str) {
        let letter = match weight {
            Difference::Certain => 'c',
            Difference::Likely => 'l',
            Difference::Slight | Difference::None => 's',
        };
        for (aspect, value) in aspects(label) {
            let gap = if self.0.is_empty() { "" } else { " " };
            self.0 += &format!("{gap}{letter}{}={}", digest(&format!("{key}{aspect}"), 2), digest(&value, 4));
        }
    }

    /// A column that only one of the two files has says nothing.
    pub fn difference(&self, stored: &str) -> Difference {
        if self.0 == stored {
            return Difference::None;
        }
        let [own, stored] =
            [&*self.0, stored].map(|tag| tag.split(' ').filter_map(|piece| piece.split_once('=')).collect::<Vec<_>>());
        let weight = |key: &str| match key.as_bytes().first() {
            Some(b'c') => Difference::Certain,
            Some(b'l') => Difference::Likely,
            _ => Difference::Slight,
        };
        differing(&own, &stored).map(weight).max().unwrap_or(Difference::None)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_date_is_the_same_in_another_form_but_not_with_its_day_and_month_swapped() {
        let cases = [
            ("2025-03-04", "04.03.2025", true),
            ("2025-03-04", "3/4/2025", true),
            ("2025-03-04", "04/03/25", true),
            ("13/04/2025", "4/13/2025", true),
            ("2025-03-04", "04-Mar-25", true),
            ("2025-03-04", "2025-03-04 00:00:00", true),
            ("2025-04-03", "4 Mar 2025", false),
            ("007", "7", true),
            ("Mon", "mon", true),
            ("2025-03-04", "2025-04-03", false),
            ("2025-03-04", "03.04.2025", false),
            ("03/04/2025", "04/03/2025", false),
            ("1.2.3", "3.2.1", false),
        ];
        for (first, second, is_same) in cases {
            let [mut one, mut other] = [Tag::default(), Tag::default()];
            one.add(Difference::Likely, "date", first);
            other.add(Difference::Likely, "date", second);
            assert_eq!(same_label(first, second), is_same, "{first} and {second}");
            assert_eq!(one.difference(&other.0) == Difference::None, is_same, "{first} and {second}");
        }
    }

    #[test]
    fn a_stored_tag_that_has_only_the_sorted_parts_of_a_date_still_matches() {
        let stored = format!("l{}={}", digest("date", 2), digest("[3, 4, 25]", 4));
        for (date, difference) in [("2025-03-04", Difference::None), ("2025-03-05", Difference::Likely)] {
            let mut tag = Tag::default();
            tag.add(Difference::Likely, "date", date);
            assert_eq!(tag.difference(&stored), difference);
        }
    }
}
