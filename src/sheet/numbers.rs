//! Numbers as they are typed around the world, without ever guessing between 1.234 and 1234.

use serde::Deserialize;
use utoipa::ToSchema;

use super::table::Cell;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum DecimalMark {
    Point,
    Comma,
}

/// How a file writes its numbers.
#[derive(Clone, Copy)]
pub struct Notation {
    /// Known from the request or from the file's own numbers.
    pub mark: Option<DecimalMark>,
    /// The mark that goes with the file's delimiter.
    pub usual: Option<DecimalMark>,
    /// Whether `mark` came from the request, and so allows no other.
    pub stated: bool,
}

pub enum Parsed {
    Number(f64),
    /// The value with a decimal point, and with a decimal comma.
    Ambiguous(f64, f64),
    NoNumber,
}

impl DecimalMark {
    fn character(self) -> char {
        if self == Self::Point { '.' } else { ',' }
    }

    /// Reads a number with this mark, and with thousands in groups of three if at all.
    fn read(self, text: &str) -> Option<f64> {
        let text = text.replace(['\u{2212}', '\u{2013}'], "-");
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((&text, "0"));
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
        format!("{sign}0{digits}.{fraction}0e{exponent}")
            .parse()
            .ok()
            .filter(|number: &f64| number.is_finite())
            .map(|number| number + 0.0)
    }
}

impl Notation {
    /// Learns the decimal mark from the cells that can be read in one way only, if they agree.
    pub fn learn<'a>(
        cells: impl Iterator<Item = &'a Cell>,
        delimiter: Option<u8>,
        stated: Option<DecimalMark>,
    ) -> Self {
        let (mut point, mut comma) = (false, false);
        for cell in cells {
            if let Cell::Text(text) = cell {
                let text = text.trim_end_matches('%').trim_end();
                let readable = [DecimalMark::Point, DecimalMark::Comma].map(|mark| mark.read(text).is_some());
                (point, comma) = (point || readable == [true, false], comma || readable == [false, true]);
            }
        }
        let shown = (point != comma).then_some(if point { DecimalMark::Point } else { DecimalMark::Comma });
        let usual = (!(point && comma)).then_some(if delimiter == Some(b';') {
            DecimalMark::Comma
        } else {
            DecimalMark::Point
        });
        Self { mark: stated.or(shown), usual, stated: stated.is_some() }
    }

    pub fn parse(self, text: &str) -> Parsed {
        let with = |mark: DecimalMark| mark.read(text).map_or(Parsed::NoNumber, Parsed::Number);
        match (DecimalMark::Point.read(text), DecimalMark::Comma.read(text), self.mark) {
            (.., Some(mark)) if self.stated => with(mark),
            (Some(point), Some(comma), None) if point != comma => match self.usual {
                Some(usual) if text.contains(usual.character()) => with(usual),
                _ => Parsed::Ambiguous(point, comma),
            },
            (Some(_), Some(_), Some(mark)) => with(mark),
            (point, comma, _) => point.or(comma).map_or(Parsed::NoNumber, Parsed::Number),
        }
    }
}
