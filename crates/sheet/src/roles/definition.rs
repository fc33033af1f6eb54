//! Factors and responses, from the columns that hold them.

use dabs_campaign::{
    Diagnostic, Factor, Level, MAX_LABELS, MAX_LEVELS, Remedy, Response, ResponseKind, check_text, diagnostic, folded,
    normalised,
};
use indexmap::IndexMap;
use serde::Deserialize;

use super::profile::{Distribution, Profile, are_padded_codes, are_signs, clusters, is_symmetric, tally, unrounded};
use super::units::{are_labels, unit_of_levels, unit_of_results};
use super::vocabulary::suggests_names;
use crate::grid::{Cell, shifted};
use crate::reading::{Cells, DecimalMark, Notation, Numeral, Outcome, code, flaw, marks, without_codes};

/// Labels that have an order, from low to high. Others are sorted by the alphabet.
const RISING: &str = "no n false off absent without none old before control low lo l small short slow cold \
    medium mid m high hi h large long fast hot new after with present on true y yes";

/// Punctuation that a finger or a sentence leaves around a label.
const STRAY_MARKS: [char; 6] = ['.', ',', ';', ':', '?', '!'];

/// What a request says that a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Measurement,
    Count,
    Proportion,
    /// A factor whose numbers are mere names.
    Categorical,
}

/// `centres` marks the rows in which every numeric factor lies between its ends.
pub fn factor_of(
    name: &str,
    cells: &Cells,
    kind: Option<Kind>,
    centres: &[bool],
    notation: &Notation,
) -> Result<Factor, Diagnostic> {
    let mut factor = Factor { unit: cells.unit.map(String::from), ..Factor::coded(name.into()) };
    let is_scattered = Profile::of(cells).shape == Distribution::Scattered;
    let present = |&(row, cell): &(usize, Option<&Cell>)| {
        cell.filter(|cell| !(is_scattered && marks::is_missing(cell))).cloned().ok_or_else(|| {
            let empty = diagnostic!(CellEmpty, "the cell is empty, and needs the run's level");
            cells.at_row(
                row,
                empty.remedy(Remedy::option(
                    "fill it in, or leave the column out",
                    "ignore",
                    format!("{:?}", cells.title),
                )),
            )
        })
    };
    let written: Vec<Cell> = cells.cells.iter().map(present).collect::<Result<_, _>>()?;
    let written = without_codes(&written.iter().collect::<Vec<_>>()).unwrap_or(written);
    let numerals: Vec<Numeral> = written.iter().filter_map(Numeral::of).collect();
    let has_two_words =
        written.iter().all(|cell| cell.text().chars().all(char::is_alphabetic) && code(cell) != Some(0.0));
    // As numbers, 3.1 and 3.10 would become one name, and 2E5 another.
    let loses_spelling = |cell: &Cell| {
        Numeral::of(cell).is_some_and(|own| own.preferring(DecimalMark::Point).to_string() != cell.text())
    };
    let are_names = kind == Some(Kind::Categorical) || suggests_names(cells.title);
    let are_spelt = are_padded_codes(&written.iter().collect::<Vec<_>>())
        || (are_names && !are_signs(cells) && written.iter().any(loses_spelling));
    let numbers: Option<Vec<f64>> = if are_spelt {
        None
    } else if are_signs(cells) && !has_two_words {
        written.iter().map(code).collect()
    } else if numerals.len() == written.len() && !are_labels(&numerals) {
        let unit = unit_of_levels(&numerals, cells.unit)
            .map_err(|index| suspect(cells, &written, index, "write it as the others are, in the same unit"))?;
        factor.unit = unit.map(String::from);
        let mark = notation.mark(cells)?;
        Some(
            unrounded(numerals.iter().map(|numeral| Some(numeral.preferring(mark))).collect())
                .into_iter()
                .flatten()
                .collect(),
        )
    } else {
        None
    };
    factor.categorical = kind == Some(Kind::Categorical) && numbers.is_some();
    factor.levels = match numbers {
        Some(numbers) if factor.categorical => {
            tally(numbers.into_iter()).iter().map(|(value, _)| Level::from_f64(*value)).collect()
        }
        Some(numbers) => {
            numeric_levels(&numbers, Profile::of(cells).shape, centres).into_iter().map(Level::from_f64).collect()
        }
        None => labels(cells, &written, kind.is_some() || are_spelt)?,
    };
    let most = if factor.is_numeric() { MAX_LEVELS } else { MAX_LABELS };
    match factor.levels.len() {
        ..2 => Err(diagnostic!(OneLevel, "the factor {name:?} has one level only").remedy(Remedy::option(
            "leave its column out",
            "ignore",
            format!("{name:?}"),
        ))),
        count if count > most => {
            Err(diagnostic!(TooManyLevels, "the factor {name:?} has {count} levels, over the limit of {most}")
                .remedy(Remedy::option("leave its column out", "ignore", format!("{name:?}"))))
        }
        _ => Ok(factor),
    }
}

/// The rows in which at least two numeric columns lie well between their ends, and none at an end.
pub fn centre_rows(columns: &[Cells], rows: usize) -> Vec<bool> {
    let profiles: Vec<Profile> =
        columns.iter().map(Profile::of).filter(|profile| profile.is_numeric && profile.levels.len() > 2).collect();
    let is_inside = |profile: &Profile, row: usize| {
        let (low, high) = (profile.levels[0].0, profile.levels[profile.levels.len() - 1].0);
        profile.values[row].is_some_and(|value| (0.15..0.85).contains(&((value - low) / (high - low))))
    };
    (0..rows).map(|row| profiles.len() > 1 && profiles.iter().all(|profile| is_inside(profile, row))).collect()
}

/// The levels that further runs should use. Centre points and axial points are values, but no levels.
fn numeric_levels(numbers: &[f64], shape: Distribution, centres: &[bool]) -> Vec<f64> {
    let all = tally(numbers.iter().copied());
    let (low, high) = (all[0].0, all[all.len() - 1].0);
    if let Some(groups) = clusters(&all).filter(|_| shape == Distribution::Clustered) {
        let planned: Vec<f64> = groups.iter().map(|group| planned_level(group, 0.01 * (high - low))).collect();
        let aimed_at = |number: &f64| planned[groups.partition_point(|group| group[0].0 <= *number) - 1];
        return numeric_levels(&numbers.iter().map(aimed_at).collect::<Vec<_>>(), Distribution::Levels, centres);
    }
    if let [_, inner_low, centre, inner_high, _] = all[..]
        && is_symmetric(&all)
        && all[0].1 < inner_low.1
        && high - low <= 2.0 * (inner_high.0 - inner_low.0)
    {
        return vec![inner_low.0, centre.0, inner_high.0];
    }
    let corners = tally(numbers.iter().zip(centres).filter(|(_, is_centre)| !**is_centre).map(|(number, _)| *number));
    match shape {
        Distribution::Levels if corners.len() == 2 => vec![low, high],
        Distribution::Levels => all.iter().map(|(value, _)| *value).collect(),
        _ if low == high => vec![low],
        _ => vec![low, high],
    }
}

/// The value that measured settings were aiming at: the one that most of them hit, or the roundest among them.
fn planned_level(group: &[(f64, usize)], slack: f64) -> f64 {
    let count: usize = group.iter().map(|(_, count)| count).sum();
    if let Some((value, _)) = group.iter().find(|(_, own)| 2 * own > count) {
        return *value;
    }
    let (low, high) = (group[0].0, group[group.len() - 1].0);
    let middle = low / 2.0 + high / 2.0;
    let rounded = (0..15).filter_map(|digits| format!("{middle:.digits$e}").parse().ok());
    [0.0]
        .into_iter()
        .chain(rounded)
        .find(|value| (low - slack..=high + slack).contains(value))
        .unwrap_or(shifted(middle, 0))
}

/// The question about a cell that is either a slip or a label.
fn suspect(cells: &Cells, written: &[Cell], index: usize, mend: &str) -> Diagnostic {
    let kind = format!("{:?}", format!("{}:categorical", cells.title));
    let slip = diagnostic!(LabelSuspect, "{:?} is no level like the others", written[index].shown());
    let remedy = Remedy::option(format!("{mend}, or keep it as a label"), "kinds", kind);
    cells.at_row(cells.cells[index].0, slip.remedy(remedy))
}

/// Unless the request `is_sure` that these are labels, a lone word among numbers is a slip and not a level.
/// So is a lone label that differs from a common one by a stray mark, and a number with a letter for a digit.
fn labels(cells: &Cells, written: &[Cell], is_sure: bool) -> Result<Vec<Level>, Diagnostic> {
    let among_numbers = 2 * written.iter().filter(|cell| Numeral::of(cell).is_some()).count() > written.len();
    let mut spellings: IndexMap<String, (String, usize, usize)> = IndexMap::new();
    for (index, cell) in written.iter().enumerate() {
        let text = marks::unguarded(&cell.text()).split_whitespace().collect::<Vec<_>>().join(" ");
        spellings.entry(normalised(&text)).or_insert((text, 0, index)).1 += 1;
    }
    let mut labels: Vec<&str> = Vec::new();
    for (text, count, index) in spellings.values() {
        let cell = &written[*index];
        let row = cells.cells[*index].0;
        check_text("the label", text).map_err(|cause| cells.error_at(row, cause))?;
        if text.contains(char::REPLACEMENT_CHARACTER) {
            return Err(
                cells.error_at(row, format!("{text:?} has a letter in another encoding than the rest; retype it"))
            );
        }
        let bare = |label: &str| folded(label.trim_matches(STRAY_MARKS));
        let is_misspelt = || {
            spellings
                .values()
                .any(|(other, uses, _)| *uses > 1 && folded(other) != folded(text) && bare(other) == bare(text))
        };
        let in_digits = text.replace(['O', 'o'], "0").replace(['l', 'I'], "1");
        let has_letter_for_digit =
            in_digits != *text && in_digits.parse::<f64>().is_ok() && spellings.contains_key(&normalised(&in_digits));
        let is_lone_slip = *count == 1
            && (marks::is_missing(cell)
                || (spellings.len() <= 2 * MAX_LEVELS && is_misspelt())
                || (among_numbers && Numeral::of(cell).is_none_or(|numeral| numeral.unit.is_some())));
        if let Some(cause) = flaw(cell) {
            return Err(cells.error_at(row, cause));
        }
        if !is_sure && (is_lone_slip || has_letter_for_digit) {
            return Err(suspect(cells, written, *index, "correct it"));
        }
        // "Old" beside "old" is a slip, while "Aa" that is as common as "aa" is a level.
        let yields_to = |(other, other_count, other_index): &(String, usize, usize)| {
            folded(other) == folded(text)
                && (other_count > count || (*other_count == 1 && *count == 1 && other_index < index))
        };
        if spellings.len() > 2 * MAX_LEVELS || spellings.len() == 2 || !spellings.values().any(yields_to) {
            labels.push(text);
        }
    }
    let rank = |label: &str| RISING.split(' ').position(|word| word == folded(label));
    let all_ranked = labels.iter().all(|label| rank(label).is_some());
    labels.sort_by_cached_key(|label| {
        // Digits count as a number, so that "lot 2" comes before "lot 10".
        let stem = label.trim_end_matches(|c: char| c.is_ascii_digit());
        let is_nothing = ["none", "control"].contains(&&*folded(label));
        (rank(label).filter(|_| all_ranked), !is_nothing, marks::clock_time(label), folded(stem), label.len(), *label)
    });
    Ok(labels.into_iter().map(|label| Level::Label(label.into())).collect())
}

/// A response from the columns of its readings.
pub fn response_of(name: &str, columns: &[Cells], kind: Option<Kind>, has_trials: bool) -> Response {
    let filled =
        || columns.iter().flat_map(Cells::filled).map(|(_, cell)| cell).filter(|cell| !marks::is_awaited(cell));
    let has_numbers = filled().any(|cell| Numeral::of(cell).is_some());
    let results = || filled().filter(|cell| !(has_numbers && marks::is_failure(cell)));
    let outcomes: Vec<Outcome> = results().filter_map(Outcome::of).collect();
    let numerals: Vec<Numeral> = outcomes.iter().filter_map(Outcome::numeral).cloned().collect();
    let is_binary = |cell: &Cell| code(cell).is_some_and(|value| value == 0.0 || value == 1.0);
    let are_binary = numerals.len() > 2 && results().all(is_binary);
    let kind = match kind {
        Some(Kind::Count) => ResponseKind::Count,
        Some(Kind::Proportion) => ResponseKind::Proportion,
        None if has_trials || are_binary || 2 * numerals.len() < outcomes.len() => ResponseKind::Proportion,
        _ => ResponseKind::Measurement,
    };
    let unit = columns.first().and_then(|cells| cells.unit).or(unit_of_results(&numerals)).map(String::from);
    Response { unit, kind, ..Response::named(name) }
}
