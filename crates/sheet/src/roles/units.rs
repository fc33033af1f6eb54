//! Whether the letters after a column's numbers are their unit.

use crate::reading::{DecimalMark, Numeral, same_unit};

/// With these, a number names a compound, as in 2a.
const NAMING_LETTERS: [&str; 2] = ["a", "b"];

fn units(numerals: &[Numeral]) -> impl Iterator<Item = &str> {
    numerals.iter().filter_map(|numeral| numeral.unit.as_deref())
}

fn value(numeral: &Numeral) -> f64 {
    numeral.preferring(DecimalMark::Point)
}

/// Zero is the same in any unit, so it lacks none.
fn lacks_a_unit(numeral: &Numeral) -> bool {
    numeral.unit.is_none() && value(numeral) != 0.0
}

/// Whether the letters show that the numbers are not on one scale.
pub fn are_labels(numerals: &[Numeral]) -> bool {
    (most_have_a_unit(numerals) && units(numerals).any(|unit| NAMING_LETTERS.contains(&unit)))
        || units(numerals).zip(units(numerals).skip(1)).any(|(first, second)| !same_unit(first, second))
}

/// The letters that follow any of the numbers, unless they are an O for a zero.
fn only_unit(numerals: &[Numeral]) -> Option<&str> {
    let looks_like_digits = |unit: &str| unit.chars().all(|c| c.is_ascii_digit() || "Oo.,".contains(c));
    units(numerals).next().filter(|unit| !are_labels(numerals) && !looks_like_digits(unit))
}

fn most_have_a_unit(numerals: &[Numeral]) -> bool {
    units(numerals).count() > numerals.iter().filter(|numeral| lacks_a_unit(numeral)).count()
}

/// The unit that most results carry. Letters in fewer cells are more likely slips.
pub fn unit_of_results(numerals: &[Numeral]) -> Option<&str> {
    only_unit(numerals).filter(|_| most_have_a_unit(numerals))
}

/// The unit of a factor whose title has the unit `titled`, or the place of a number that may be in another.
pub fn unit_of_levels<'a>(numerals: &'a [Numeral], titled: Option<&'a str>) -> Result<Option<&'a str>, usize> {
    let Some(first) = numerals.iter().position(|numeral| numeral.unit.is_some()) else { return Ok(titled) };
    let unit = only_unit(numerals).ok_or(first)?;
    if let Some(titled) = titled.filter(|_| numerals.iter().any(lacks_a_unit)) {
        return (same_unit(titled, unit) || (unit == "%" && titled.contains('%'))).then_some(Some(titled)).ok_or(first);
    }
    if !most_have_a_unit(numerals) {
        return Err(first);
    }
    // A unit was merely forgotten where the same level has it in another row.
    let has_it_elsewhere =
        |one: &Numeral| numerals.iter().any(|other| other.unit.is_some() && value(other) == value(one));
    numerals.iter().position(|one| lacks_a_unit(one) && !has_it_elsewhere(one)).map_or(Ok(Some(unit)), Err)
}
