//! Whether the letters after a column's numbers are their unit.

use crate::reading::{DecimalMark, Numeral, same_unit};

fn units(numerals: &[Numeral]) -> impl Iterator<Item = &str> {
    numerals.iter().filter_map(|numeral| numeral.unit.as_deref())
}

fn value(numeral: &Numeral) -> f64 {
    numeral.preferring(DecimalMark::Point)
}

pub fn has_several_units(numerals: &[Numeral]) -> bool {
    units(numerals).zip(units(numerals).skip(1)).any(|(first, second)| !same_unit(first, second))
}

/// The letters that follow any of the numbers, unless they are an O for a zero, or name a compound as in 2a.
fn only_unit(numerals: &[Numeral]) -> Option<&str> {
    let is_no_unit =
        |unit: &str| ["a", "b"].contains(&unit) || unit.chars().all(|c| c.is_ascii_digit() || "Oo.,".contains(c));
    units(numerals).next().filter(|unit| !has_several_units(numerals) && !is_no_unit(unit))
}

/// The unit that most results carry. Letters in fewer cells are more likely slips.
pub fn unit_of_results(numerals: &[Numeral]) -> Option<&str> {
    only_unit(numerals).filter(|_| 2 * units(numerals).count() > numerals.len())
}

/// The unit of a factor whose title has the unit `titled`, or the place of a number that may be in another.
pub fn unit_of_levels<'a>(numerals: &'a [Numeral], titled: Option<&'a str>) -> Result<Option<&'a str>, usize> {
    let Some(first) = numerals.iter().position(|numeral| numeral.unit.is_some()) else { return Ok(titled) };
    let unit = only_unit(numerals).ok_or(first)?;
    // Zero is the same in any unit.
    let is_bare = |numeral: &Numeral| numeral.unit.is_none() && value(numeral) != 0.0;
    let has_unit = |numeral: &Numeral| numeral.unit.is_some();
    if !numerals.iter().any(is_bare) {
        return Ok(Some(unit));
    }
    if let Some(titled) = titled {
        return (same_unit(titled, unit) || (unit == "%" && titled.contains('%'))).then_some(Some(titled)).ok_or(first);
    }
    // The two spellings mean the same if one of them has no level of its own.
    let own_level = |is_own: &dyn Fn(&Numeral) -> bool| {
        let is_shared = |one: &Numeral| numerals.iter().any(|other| !is_own(other) && value(other) == value(one));
        numerals.iter().position(|one| is_own(one) && !is_shared(one))
    };
    match own_level(&is_bare).zip(own_level(&has_unit)) {
        Some((bare, _)) if 2 * units(numerals).count() > numerals.len() => Err(bare),
        Some((_, with_unit)) => Err(with_unit),
        None => Ok(Some(unit)),
    }
}
