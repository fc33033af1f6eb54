//! Whether the letters after a column's numbers are their unit.

use crate::reading::{DecimalMark, Numeral, same_unit};

fn units(numerals: &[Numeral]) -> impl Iterator<Item = &str> {
    numerals.iter().filter_map(|numeral| numeral.unit.as_deref())
}

/// The numbers that might be in another unit than the rest. Zero is the same in any.
fn bare_count(numerals: &[Numeral]) -> usize {
    numerals.iter().filter(|numeral| numeral.unit.is_none() && numeral.preferring(DecimalMark::Point) != 0.0).count()
}

pub fn has_several_units(numerals: &[Numeral]) -> bool {
    units(numerals).zip(units(numerals).skip(1)).any(|(first, second)| !same_unit(first, second))
}

/// The unit that most of the numbers carry. Letters in fewer cells are more likely slips, and so is an O for a zero.
pub fn common_unit(numerals: &[Numeral]) -> Option<&str> {
    let is_common = !has_several_units(numerals) && units(numerals).count() > bare_count(numerals);
    let looks_like_digits = |unit: &str| unit.chars().all(|c| c.is_ascii_digit() || "Oo.,".contains(c));
    units(numerals).next().filter(|unit| is_common && !looks_like_digits(unit))
}

/// The unit of a factor whose title has the unit `titled`, or the place of the first number that is not in it.
pub fn unit_of_levels<'a>(numerals: &'a [Numeral], titled: Option<&'a str>) -> Result<Option<&'a str>, usize> {
    // A bare number is in the title's unit, so the cells overrule the title only if none is bare.
    let unit = common_unit(numerals).filter(|_| titled.is_none() || bare_count(numerals) == 0).or(titled);
    let is_in_it = |own: &str| unit.is_some_and(|unit| same_unit(unit, own) || (own == "%" && unit.contains('%')));
    numerals.iter().position(|numeral| !numeral.unit.as_deref().is_none_or(is_in_it)).map_or(Ok(unit), Err)
}
