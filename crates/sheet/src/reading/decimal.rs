//! Whether 1.234 is a fraction or a thousand. One cell never decides that for others.

use dabs_campaign::{Diagnostic, Remedy, diagnostic};

use super::column::Cells;
use super::numbers::{DecimalMark, Numeral};
use super::outcome::Outcome;
use crate::grid::{Cell, Separator};

/// A cell that can be read with one mark only.
struct Witness {
    mark: DecimalMark,
    place: String,
}

/// What is known of how a file writes its numbers.
pub struct Notation {
    /// From the request, and so allowing no other.
    stated: Option<DecimalMark>,
    /// The mark that goes with the file's separator.
    usual: DecimalMark,
    /// No spreadsheet writes bare decimal commas between commas, so there a comma is likely to mark thousands.
    comma_separated: bool,
    witnesses: Vec<Witness>,
}

fn numerals<'a>(column: &Cells<'a>) -> Vec<(usize, &'a Cell, Numeral)> {
    column.filled().filter_map(|(row, cell)| Some((row, cell, Outcome::of(cell)?.numeral()?.clone()))).collect()
}

fn witnesses(column: &Cells) -> Vec<Witness> {
    let witness = |(row, cell, numeral): (usize, &Cell, Numeral)| {
        Some(Witness {
            mark: numeral.shows()?,
            place: format!("{:?} in row {row}, column {:?}", cell.shown(), column.title),
        })
    };
    numerals(column).into_iter().filter_map(witness).collect()
}

fn count(witnesses: &[Witness], mark: DecimalMark) -> usize {
    witnesses.iter().filter(|witness| witness.mark == mark).count()
}

impl Notation {
    pub fn learn<'a>(
        columns: impl IntoIterator<Item = &'a Cells<'a>>,
        separator: Option<Separator>,
        stated: Option<DecimalMark>,
    ) -> Self {
        Self {
            stated,
            usual: if separator == Some(Separator::Character(b';')) { DecimalMark::Comma } else { DecimalMark::Point },
            comma_separated: separator == Some(Separator::Character(b',')),
            witnesses: columns.into_iter().flat_map(witnesses).collect(),
        }
    }

    /// The mark with which to add numbers to the file.
    pub fn own_mark(&self) -> DecimalMark {
        let is_other = count(&self.witnesses, self.usual.other()) > count(&self.witnesses, self.usual);
        self.stated.unwrap_or(if is_other { self.usual.other() } else { self.usual })
    }

    /// The value under the column's mark. Unless a mark was stated, a number that shows its own mark keeps it.
    pub fn value(&self, numeral: &Numeral, mark: DecimalMark) -> Option<f64> {
        if let Some(stated) = self.stated { numeral.with(stated) } else { Some(numeral.preferring(mark)) }
    }

    /// The column's decimal mark, or the question that its cells leave open.
    pub fn mark(&self, column: &Cells) -> Result<DecimalMark, Diagnostic> {
        if let Some(stated) = self.stated {
            return Ok(stated);
        }
        let numerals = numerals(column);
        let own = witnesses(column);
        let mut settled = None;
        for mark in [DecimalMark::Point, DecimalMark::Comma] {
            let Some((row, cell, numeral)) =
                numerals.iter().find(|(.., numeral)| numeral.doubtful_mark() == Some(mark))
            else {
                continue;
            };
            let found = if self.is_fraction(mark, &own) {
                Some(mark)
            } else {
                self.is_thousands(mark, &own, &numerals).then(|| mark.other())
            };
            if found.is_none() || settled.is_some_and(|settled| Some(settled) != found) {
                let [point, comma] = [DecimalMark::Point, DecimalMark::Comma].map(|mark| numeral.preferring(mark));
                let against = own.iter().chain(&self.witnesses).find(|witness| witness.mark != mark);
                let hint = against.map_or(String::new(), |Witness { place, mark }| {
                    format!(", as {place} has a decimal {}, so one of the two cells may be wrong", mark.name())
                });
                let doubt = diagnostic!(DecimalMarkAmbiguous, "{:?} could be {point} or {comma}{hint}", cell.shown())
                    .remedy(Remedy::option(format!("read it as {point}"), "decimal", "point"))
                    .remedy(Remedy::option(format!("as {comma}"), "decimal", "comma"));
                return Err(column.at_row(*row, doubt));
            }
            settled = found;
        }
        Ok(settled.or(own.first().map(|witness| witness.mark)).unwrap_or(self.usual))
    }

    /// Whether the doubtful cells that hold `mark` are fractions.
    fn is_fraction(&self, mark: DecimalMark, own: &[Witness]) -> bool {
        if !own.is_empty() {
            return count(own, mark.other()) == 0;
        }
        let needed = if mark == self.usual { 0 } else { 2 };
        count(&self.witnesses, mark.other()) == 0 && count(&self.witnesses, mark) >= needed
    }

    /// Whether the doubtful cells that hold `mark` are thousands. A mistake here does harm, so the other values
    /// in the column must bear it out.
    fn is_thousands(&self, mark: DecimalMark, own: &[Witness], numerals: &[(usize, &Cell, Numeral)]) -> bool {
        let decimal = mark.other();
        if count(own, mark) > 0 || (own.is_empty() && count(&self.witnesses, mark) > 0) {
            return false;
        }
        let sizes = |doubtful: bool| {
            let chosen = numerals.iter().filter(|(.., numeral)| numeral.doubtful_mark().is_some() == doubtful);
            chosen.map(|(.., numeral)| numeral.preferring(decimal).abs()).filter(|size| *size > 0.0).collect::<Vec<_>>()
        };
        let largest_plain = sizes(false).into_iter().reduce(f64::max);
        let smallest_doubtful = sizes(true).into_iter().reduce(f64::min).unwrap_or_default();
        let is_expected = self.comma_separated && mark == DecimalMark::Comma;
        let witnesses = count(&self.witnesses, decimal);
        // Halfway between the two readings, on a scale of logarithms.
        let in_line = largest_plain.map(|plain| plain > smallest_doubtful / 1000_f64.sqrt());
        match in_line {
            Some(in_line) => in_line && witnesses > 0,
            None => is_expected && witnesses > 1,
        }
    }
}
