//! Numbers as they are typed around the world.

use std::sync::LazyLock;

use dabs_campaign::folded;
use regex::{Captures, Regex};
use serde::Deserialize;
use utoipa::ToSchema;

use super::marks::unguarded;
use crate::grid::{Cell, RAISED};

/// From the full-width forms of East Asian keyboards to ASCII.
const FULL_WIDTH_OFFSET: u32 = 0xfee0;
const UNIT_SPELLINGS: [&[&str]; 11] = [
    &["c", "degc", "degreesc", "celsius", "oc"],
    &["f", "degf", "degreesf"],
    &["%", "percent", "pct"],
    &["s", "sec", "secs", "second", "seconds"],
    &["min", "mins", "minute", "minutes"],
    &["h", "hr", "hrs", "hour", "hours"],
    &["d", "day", "days"],
    &["g", "gram", "grams"],
    &["l", "litre", "litres", "liter", "liters"],
    &["rpm", "1/min"],
    &["eq", "equiv", "equivalents"],
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, ToSchema, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum DecimalMark {
    Point,
    Comma,
}

/// A number as it is written, before the decimal mark is known.
#[derive(Clone, Debug, PartialEq)]
pub struct Numeral {
    /// The value if the decimal mark is a point, where it can be one.
    point: Option<f64>,
    comma: Option<f64>,
    /// What follows the digits.
    pub unit: Option<String>,
}

impl DecimalMark {
    pub fn character(self) -> char {
        if self == Self::Point { '.' } else { ',' }
    }

    pub fn other(self) -> Self {
        if self == Self::Point { Self::Comma } else { Self::Point }
    }

    pub fn name(self) -> &'static str {
        if self == Self::Point { "point" } else { "comma" }
    }

    /// Reads a number with this mark, and with thousands in groups of three if at all.
    fn read(self, text: &str) -> Option<f64> {
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let (whole, fraction) = mantissa.split_once(self.character()).unwrap_or((mantissa, ""));
        let unsigned = whole.strip_prefix(['+', '-']).unwrap_or(whole);
        let groups: Vec<&str> =
            unsigned.split(['.', ',', ' ', '\'', '\u{2019}', '\u{a0}', '\u{202f}', '\u{2009}']).collect();
        let grouped = (1..=3).contains(&groups[0].len())
            && !groups[0].starts_with('0')
            && groups[1..].iter().all(|group| group.len() == 3);
        let digits = groups.concat();
        let sound =
            (groups.len() == 1 || (grouped && mantissa.len() == text.len())) && digits.len() + fraction.len() > 0;
        if !sound || !digits.chars().chain(fraction.chars()).all(|c| c.is_ascii_digit()) {
            return None;
        }
        let sign = if whole.starts_with('-') { "-" } else { "" };
        let number: f64 = format!("{sign}0{digits}.{fraction}0e{exponent}").parse().ok()?;
        // Adding zero turns -0 into 0.
        number.is_finite().then_some(number + 0.0)
    }
}

impl Numeral {
    pub fn of(cell: &Cell) -> Option<Self> {
        match cell {
            Cell::Number(number) => Some(Self { point: Some(*number), comma: Some(*number), unit: None }),
            Cell::Percent(number) => Some(Self { point: Some(*number), comma: Some(*number), unit: Some("%".into()) }),
            Cell::Text(text) => Self::parse(unguarded(text)),
            Cell::Uncalculated(_) => None,
        }
    }

    pub fn parse(text: &str) -> Option<Self> {
        static FORM: LazyLock<Regex> = LazyLock::new(|| {
            let digits = r"[-+]?[.,]?[0-9](?:[0-9.,'’\s]*[0-9])?[.,]?(?:[eE][-+]?[0-9]+)?";
            let unit = r"[\p{L}°%‰℃]\S*(?: [\p{L}/%.]+)*";
            Regex::new(&format!(r"^({digits})\s*({unit})?$")).expect("it is sound")
        });
        static POWER: LazyLock<Regex> = LazyLock::new(|| {
            Regex::new(r"^([-+]?)(?:([0-9.,]+) ?[x×·*] ?)?10(?:\^([-+]?[0-9]+)|([⁺⁻]?[⁰¹²³⁴-⁹]+))")
                .expect("it is sound")
        });
        let exponent = |parts: &Captures| {
            let lower =
                |c: char| RAISED[1].chars().zip(RAISED[0].chars()).find(|pair| pair.0 == c).map_or(c, |pair| pair.1);
            let power: String =
                parts.get(3).or(parts.get(4)).iter().flat_map(|power| power.as_str().chars()).map(lower).collect();
            format!("{}{}e{power}", &parts[1], parts.get(2).map_or("1", |digits| digits.as_str()))
        };
        let narrow = |character: char| match character {
            '\u{2212}' | '\u{2013}' => '-',
            '\u{ff01}'..='\u{ff5e}' => char::from_u32(character as u32 - FULL_WIDTH_OFFSET).unwrap_or(character),
            _ => character,
        };
        let text: String = text.trim().chars().map(narrow).collect();
        let text = POWER.replace(&text, exponent);
        let parts = FORM.captures(&text)?;
        let point = DecimalMark::Point.read(&parts[1]);
        let comma = DecimalMark::Comma.read(&parts[1]);
        let unit = parts.get(2).map(|unit| unit.as_str().to_owned());
        point.or(comma).map(|_| Self { point, comma, unit })
    }

    pub fn with(&self, mark: DecimalMark) -> Option<f64> {
        if mark == DecimalMark::Point { self.point } else { self.comma }
    }

    /// The value with this mark, or else with the only mark that it can have.
    pub fn preferring(&self, mark: DecimalMark) -> f64 {
        self.with(mark).or(self.with(mark.other())).unwrap_or_default()
    }

    /// The mark, if the number can be read with one only.
    pub fn shows(&self) -> Option<DecimalMark> {
        match (self.point, self.comma) {
            (Some(_), None) => Some(DecimalMark::Point),
            (None, Some(_)) => Some(DecimalMark::Comma),
            _ => None,
        }
    }

    /// For a number such as 1.234, which could be 1234: the mark that makes it a fraction.
    pub fn doubtful_mark(&self) -> Option<DecimalMark> {
        let (point, comma) = self.point.zip(self.comma).filter(|(point, comma)| point != comma)?;
        Some(if point.abs() < comma.abs() { DecimalMark::Point } else { DecimalMark::Comma })
    }

    pub fn is_percent(&self) -> bool {
        self.unit.as_deref() == Some("%")
    }
}

/// Case does not matter, but for the capital M of mega and of molar.
pub fn same_unit(first: &str, second: &str) -> bool {
    static CAPITAL: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"\bM((?i)pa|[wvjnsaΩ]|wh|hz|ohm|ev|bq|gy)\b|\b([mµμunp]?)M\b").expect("it is sound")
    });
    let plain = |unit: &str| {
        // Folding makes an o of the ordinal sign, which is often typed for degrees.
        let unit = folded(&CAPITAL.replace_all(unit, "${2}capital m${1}").replace('º', ""))
            .replace(['°', ' ', '.'], "")
            .replace('μ', "u");
        UNIT_SPELLINGS
            .iter()
            .find(|spellings| spellings.contains(&&*unit))
            .map_or(unit, |spellings| spellings[0].into())
    };
    plain(first) == plain(second)
}

/// Whether `shown` is what a spreadsheet leaves of `exact` when it keeps fewer digits.
pub fn is_rounding(shown: f64, exact: f64) -> bool {
    /// From this size on, spreadsheets write an exponent and drop digits before the decimal mark.
    const LARGE: f64 = 1e11;
    let written = format!("{:e}", shown.abs());
    let (digits, exponent) = written.split_once('e').unwrap_or_default();
    let last_place = exponent.parse::<i32>().unwrap_or_default() - digits.len().saturating_sub(2) as i32;
    let last_place = if shown.abs() < LARGE { last_place.min(0) } else { last_place };
    (shown - exact).abs() <= 0.500_001 * 10_f64.powi(last_place) + 1e-14 * exact.abs()
}
