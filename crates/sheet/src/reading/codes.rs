//! The ways in which one column can hold a factor's levels.

use dabs_campaign::words::listed;
use dabs_campaign::{Factor, Level, folded};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::marks::{self, clock_time, unguarded};
use super::numbers::{DecimalMark, Numeral, is_rounding, same_unit};
use super::outcome::flaw;
use crate::grid::{Cell, shifted};

/// A number this close to a level, as a share of it, may be that level with its last digits dropped.
const ROUNDING: f64 = 1e-4;

/// How a sheet writes levels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum LevelStyle {
    /// The factor's own values.
    Real,
    /// -1, 0 and 1, - and +, or low and high.
    Coded,
    /// 0 for the first level, 1 for the second, and so on.
    ZeroOne,
    /// 1 for the first level, 2 for the second, and so on.
    Numbered,
}

/// How well a column bears out a style.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Agreement {
    /// Some values lie between or beyond the levels.
    Loose,
    /// Every value is a level or the centre.
    Exact,
    /// Two different levels occur.
    Full,
}

/// A column as one style reads it.
#[derive(Clone)]
pub struct Coding {
    pub style: LevelStyle,
    pub values: Vec<Level>,
    pub fit: Agreement,
    /// Whether counting gave a factor of two levels a centre between them.
    pub counts_centre: bool,
}

/// The index of the first cell that a style cannot read, and why.
pub type Misfit = (usize, String);

impl LevelStyle {
    pub const ALL: [Self; 4] = [Self::Real, Self::Coded, Self::ZeroOne, Self::Numbered];

    pub fn counts(self) -> bool {
        matches!(self, Self::ZeroOne | Self::Numbered)
    }
}

/// The real values of a column written as `140 (-1)` or `-1 (140)`.
pub fn without_codes(cells: &[&Cell]) -> Option<Vec<Cell>> {
    let split = |cell: &&Cell| {
        let text = cell.text();
        let (outer, inner) = text.strip_suffix(')')?.split_once('(')?;
        Some((Cell::Text(outer.trim().into()), Cell::Text(inner.trim().into())))
    };
    let (outer, inner): (Vec<Cell>, Vec<Cell>) = cells.iter().map(split).collect::<Option<_>>()?;
    let are_codes = |cells: &[Cell]| {
        let codes: Option<Vec<f64>> = cells.iter().map(code).collect();
        codes.is_some_and(|codes| codes.contains(&-1.0) && codes.contains(&1.0))
    };
    let real = if are_codes(&inner) { outer } else { are_codes(&outer).then_some(inner)? };
    real.iter().all(|cell| Numeral::of(cell).is_some()).then_some(real)
}

/// No code is a thousand, so 1.414 is a fraction.
pub fn code(cell: &Cell) -> Option<f64> {
    let number = Numeral::of(cell).filter(|numeral| numeral.unit.is_none());
    marks::sign(cell)
        .or(number.map(|numeral| numeral.preferring(numeral.doubtful_mark().unwrap_or(DecimalMark::Point))))
}

fn is_centre(factor: &Factor, value: &Level) -> bool {
    factor.is_numeric() && factor.code(value).abs() < 1e-9
}

impl Coding {
    fn new(style: LevelStyle, factor: &Factor, values: Vec<Level>) -> Self {
        let is_exact = values.iter().all(|value| factor.levels.contains(value) || is_centre(factor, value));
        let has_ends = [factor.low(), factor.high()].iter().all(|end| values.contains(end));
        let listed = factor.levels.iter().filter(|level| values.contains(level)).count();
        let fit = match style {
            // To hit both ends is no chance, whatever lies between and beyond them.
            _ if has_ends => Agreement::Full,
            _ if !is_exact => Agreement::Loose,
            LevelStyle::Real if listed > 1 => Agreement::Full,
            _ => Agreement::Exact,
        };
        Self { style, values, fit, counts_centre: false }
    }

    /// `number` gives a numeral's possible values, the likeliest first.
    pub fn real(
        cells: &[&Cell],
        factor: &Factor,
        unit: Option<&str>,
        number: &dyn Fn(&Numeral) -> Vec<f64>,
    ) -> Result<Self, Misfit> {
        let read = |percent_places: i32| {
            let values = each(cells, |cell| real_level(cell, factor, unit, percent_places, number))?;
            Ok(Self::new(LevelStyle::Real, factor, values))
        };
        let shown = read(0);
        if !cells.iter().any(|cell| Numeral::of(cell).is_some_and(|numeral| numeral.is_percent())) {
            return shown;
        }
        // A campaign may hold 5% as 0.05.
        match (shown, read(-2)) {
            (Ok(shown), Ok(fractions)) if fractions.fit > shown.fit => Ok(fractions),
            (Err(_), Ok(fractions)) => Ok(fractions),
            (shown, _) => shown,
        }
    }

    pub fn coded(cells: &[&Cell], factor: &Factor) -> Result<Self, Misfit> {
        // Elsewhere these letters are litres and hours.
        let letter = |cell: &Cell| [("L", -1.0), ("H", 1.0)].into_iter().find(|(letter, _)| cell.text() == *letter);
        let codes =
            each(cells, |cell| code(cell).or(letter(cell).map(|(_, code)| code)).ok_or_else(|| misfit(cell, factor)))?;
        let mut steps = codes.clone();
        steps.sort_by(f64::total_cmp);
        steps.dedup();
        // A central composite design has five levels, of which -1 and 1 are the inner ones.
        let is_composite = factor.levels.len() == 5 && matches!(steps[..], [_, -1.0, 0.0, 1.0, _]);
        let level = |code: f64| match code {
            _ if is_composite => Some(factor.levels[steps.partition_point(|step| *step < code)].clone()),
            -1.0 => Some(factor.low().clone()),
            1.0 => Some(factor.high().clone()),
            0.0 if factor.levels.len() == 3 => Some(factor.levels[1].clone()),
            _ if factor.is_numeric() && code.abs() <= 2.0 => Some(between(factor, code)),
            _ => None,
        };
        let values = codes
            .iter()
            .enumerate()
            .map(|(index, code)| level(*code).ok_or_else(|| (index, misfit(cells[index], factor))));
        Ok(Self::new(LevelStyle::Coded, factor, values.collect::<Result<_, _>>()?))
    }

    /// Levels by their place in the factor's list. With three steps for two numbers, the middle one is the centre.
    pub fn counted(cells: &[&Cell], factor: &Factor, style: LevelStyle) -> Result<Self, Misfit> {
        let first = if style == LevelStyle::ZeroOne { 0.0 } else { 1.0 };
        let may_have_centre = factor.is_numeric() && factor.levels.len() == 2;
        let most = if may_have_centre { 3 } else { factor.levels.len() };
        let places = each(cells, |cell| {
            let place = code(cell).filter(|_| marks::sign(cell).is_none()).map(|code| code - first);
            let place = place.filter(|place| place.fract() == 0.0 && (0.0..most as f64).contains(place));
            place.map(|place| place as usize).ok_or_else(|| misfit(cell, factor))
        })?;
        let counts_centre = may_have_centre && places.contains(&2);
        let levels = if counts_centre {
            vec![factor.low().clone(), between(factor, 0.0), factor.high().clone()]
        } else {
            factor.levels.clone()
        };
        let values = places.into_iter().map(|place| levels[place].clone()).collect();
        Ok(Self { counts_centre, ..Self::new(style, factor, values) })
    }

    /// Real levels in some rows and signs in others, where no cell could be both.
    pub fn mixed(
        cells: &[&Cell],
        factor: &Factor,
        unit: Option<&str>,
        number: &dyn Fn(&Numeral) -> Vec<f64>,
    ) -> Option<Vec<Level>> {
        let level = |cell: &&Cell| {
            let real = real_level(cell, factor, unit, 0, number).ok().filter(|level| factor.levels.contains(level));
            let coded = code(cell)
                .filter(|code| code.abs() == 1.0)
                .map(|code| if code < 0.0 { factor.low() } else { factor.high() });
            match (real, coded) {
                (Some(real), Some(coded)) if real != *coded => None,
                (real, coded) => real.or(coded.cloned()),
            }
        };
        cells.iter().map(level).collect()
    }
}

fn each<T>(cells: &[&Cell], read: impl Fn(&Cell) -> Result<T, String>) -> Result<Vec<T>, Misfit> {
    cells.iter().enumerate().map(|(index, cell)| read(cell).map_err(|cause| (index, cause))).collect()
}

fn between(factor: &Factor, code: f64) -> Level {
    let [low, high] = [factor.low(), factor.high()].map(|end| end.number().unwrap_or_default() / 2.0);
    let value = Level::from_f64(shifted(high + low + code * (high - low), 0).clamp(f64::MIN, f64::MAX));
    let is_same = |level: &&Level| (factor.code(level) - code).abs() < 1e-9;
    factor.levels.iter().find(is_same).cloned().unwrap_or(value)
}

fn misfit(cell: &Cell, factor: &Factor) -> String {
    flaw(cell).unwrap_or_else(|| match &factor.levels[..] {
        [low, high] => format!("{:?} is neither level; give {low} or {high}, or -1/1, -/+ or low/high", cell.shown()),
        levels => format!("{:?} is none of the levels {}; give one of them", cell.shown(), listed(levels)),
    })
}

fn real_level(
    cell: &Cell,
    factor: &Factor,
    unit: Option<&str>,
    percent_places: i32,
    number: &dyn Fn(&Numeral) -> Vec<f64>,
) -> Result<Level, String> {
    let only = |test: &dyn Fn(&Level) -> bool| {
        let mut matches = factor.levels.iter().filter(|level| test(level));
        matches.next().filter(|_| matches.next().is_none()).cloned()
    };
    let whole = cell.text();
    let text = unguarded(&whole);
    let label = |test: &dyn Fn(&str) -> bool| only(&|level| matches!(level, Level::Label(label) if test(label.trim())));
    let squeezed = |text: &str| folded(text).replace(' ', "");
    let by_text = label(&|label| label == text)
        .or_else(|| label(&|label| folded(label) == folded(text) || folded(label) == folded(&whole)))
        .or_else(|| label(&|label| squeezed(label) == squeezed(text) && Numeral::parse(label).is_some()))
        .or_else(|| label(&|label| clock_time(label).is_some_and(|time| clock_time(text) == Some(time))))
        .or_else(|| label(&|label| label.strip_prefix("0:") == Some(text)));
    if let Some(level) = by_text {
        return Ok(level);
    }

    let has_its_unit = |numeral: &Numeral| match (numeral.unit.as_deref(), unit) {
        (Some("%"), unit) => unit.is_none_or(|unit| unit.contains('%')) || percent_places != 0,
        (Some(written), unit) => unit.is_some_and(|unit| same_unit(unit, written)),
        (None, _) => true,
    };
    let numeral = Numeral::of(cell).filter(has_its_unit).ok_or_else(|| misfit(cell, factor))?;
    let scaled = |value: f64| if numeral.is_percent() { shifted(value, percent_places) } else { value };
    let numbers: Vec<f64> = number(&numeral).into_iter().map(scaled).collect();
    let value = |level: &Level| level.number().or_else(|| level.to_string().trim().parse().ok());
    let is_rounded =
        |number: f64, level: f64| is_rounding(number, level) && (number - level).abs() <= ROUNDING * level.abs();
    let listed = numbers.iter().find_map(|&number| {
        only(&|level| value(level) == Some(number))
            .or_else(|| only(&|level| value(level).is_some_and(|level| is_rounded(number, level))))
    });
    if let Some(level) = listed {
        return Ok(level);
    }
    let measured = numbers.iter().map(|&number| factor.accept(&Level::from_f64(number)));
    match measured.reduce(Result::or).filter(|_| factor.is_numeric()) {
        Some(accepted) => accepted.map_err(|error| error.to_string()),
        None => Err(misfit(cell, factor)),
    }
}

/// The number in `3`, `Run 3` or `#3`.
pub fn run_number(cell: &Cell) -> Option<usize> {
    let word = marks::word(cell);
    let number: f64 =
        word.trim_start_matches("run").trim_start_matches([' ', '#', '_']).replace(',', ".").parse().ok()?;
    (number >= 1.0 && number.fract() == 0.0).then_some(number as usize)
}
