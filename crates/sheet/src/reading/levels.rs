//! Choosing between real values and codes, for all of a sheet's factors together.

use std::collections::HashSet;

use dabs_campaign::words::listed;
use dabs_campaign::{Diagnostic, Factor, Level, Remedy, api_name, diagnostic};

use super::codes::{Agreement, Coding, LevelStyle, Misfit, code, without_codes};
use super::column::{Cells, Parsed};
use super::decimal::Notation;
use super::numbers::{DecimalMark, Numeral};
use crate::grid::Cell;

/// Fewer rows than this show no pattern.
const FEW_ROWS: usize = 4;
const MOST_EXAMPLES: usize = 5;

pub struct FactorColumn<'a> {
    pub cells: Cells<'a>,
    pub factor: &'a Factor,
    /// From the request.
    pub stated: Option<LevelStyle>,
}

/// A column with every reading that fits it.
struct Codings<'a> {
    column: &'a FactorColumn<'a>,
    cells: Vec<&'a Cell>,
    /// Each cell as a code, where it is one.
    codes: Vec<Option<f64>>,
    candidates: Vec<Coding>,
    misfits: Vec<(LevelStyle, Misfit)>,
    mixed: Option<Vec<Level>>,
    /// Whether the candidates put the sheet's centre points between the ends.
    fits_centres: bool,
}

/// What the columns together say.
struct Consensus {
    /// The styles in which all the telling columns can be read.
    styles: Vec<LevelStyle>,
    telling_columns: usize,
    /// The rows in which every numeric factor has a 0.
    zero_rows: Vec<bool>,
    counts_centre: bool,
    /// Whether some column counts its levels, and cannot be read as signs.
    surely_counts: bool,
    /// Whether dabs wrote the sheet, which it does with real values.
    is_own: bool,
}

/// `centres` marks the rows that the sheet calls centre points.
pub fn read_levels(
    columns: &[FactorColumn],
    centres: &[bool],
    is_own: bool,
    notation: &Notation,
) -> Result<Vec<Parsed<Level>>, Diagnostic> {
    let all_codings: Vec<Codings> =
        columns.iter().map(|column| Codings::new(column, centres, notation)).collect::<Result<_, _>>()?;
    let consensus = Consensus::gather(&all_codings, centres.len(), is_own);
    let chosen: Vec<Option<&Coding>> =
        all_codings.iter().map(|codings| codings.choose(&consensus)).collect::<Result<_, _>>()?;
    check_counted_centres(&all_codings, &chosen)?;
    let read = |(codings, candidate): (&Codings, Option<&Coding>)| match candidate {
        Some(candidate) => Parsed { values: candidate.values.clone(), how: codings.describe(candidate) },
        None => Parsed {
            values: codings.mixed.clone().unwrap_or_default(),
            how: "real values, and signs for low and high".into(),
        },
    };
    Ok(all_codings.iter().zip(chosen).map(read).collect())
}

/// Some labs write 1 and 2 for the levels, and 0 or 3 for the centre, which counting would take for an end.
fn check_counted_centres(all_codings: &[Codings], chosen: &[Option<&Coding>]) -> Result<(), Diagnostic> {
    let counted: Vec<&Codings> = all_codings
        .iter()
        .zip(chosen)
        .filter(|(_, chosen)| chosen.is_some_and(|chosen| chosen.counts_centre))
        .map(|(codings, _)| codings)
        .collect();
    let [first, _, ..] = counted[..] else { return Ok(()) };
    let is_shared = |code: f64| {
        let rows = |codings: &Codings| codings.codes.iter().map(|own| *own == Some(code)).collect::<Vec<_>>();
        counted.iter().all(|codings| rows(codings) == rows(first))
    };
    let odd = first.codes.iter().position(|code| matches!(code, Some(code @ (0.0 | 3.0)) if is_shared(*code)));
    match odd.filter(|_| !is_shared(1.0) && !is_shared(2.0) && first.column.stated.is_none()) {
        Some(index) => {
            Err(first.error_at(index, "this could be the centre or an end; write the levels as -1, 0 and 1"))
        }
        None => Ok(()),
    }
}

/// The first of the candidates, if they all read the column alike.
fn agreed<'a>(mut candidates: impl Iterator<Item = &'a Coding>) -> Option<&'a Coding> {
    candidates.next().filter(|first| candidates.all(|other| other.values == first.values))
}

impl Consensus {
    fn gather(all_codings: &[Codings], rows: usize, is_own: bool) -> Self {
        let mut telling: Vec<(&Codings, &Coding)> =
            all_codings.iter().filter_map(|codings| Some((codings, codings.clear()?))).collect();
        if telling.is_empty() {
            telling = all_codings.iter().filter_map(|codings| Some((codings, codings.plain_signs()?))).collect();
        }
        let fits_all = |style: &LevelStyle| {
            let reads_alike = |(codings, clear): &(&Codings, &Coding)| {
                codings.get(*style).is_some_and(|own| own.values == clear.values)
            };
            !telling.is_empty() && telling.iter().all(reads_alike)
        };
        let numeric = || all_codings.iter().filter(|codings| codings.column.factor.is_numeric());
        Self {
            styles: LevelStyle::ALL.into_iter().filter(fits_all).collect(),
            telling_columns: telling.len(),
            zero_rows: (0..rows).map(|row| numeric().all(|codings| codings.codes[row] == Some(0.0))).collect(),
            counts_centre: telling.iter().any(|(_, clear)| clear.counts_centre),
            surely_counts: telling.iter().any(|(codings, clear)| {
                clear.style.counts() && codings.get(LevelStyle::Coded).is_none_or(|coded| coded.fit == Agreement::Loose)
            }),
            is_own,
        }
    }

    fn shares(&self, style: LevelStyle) -> bool {
        self.styles.contains(&style) && self.telling_columns > 1
    }
}

impl<'a> Codings<'a> {
    fn new(column: &'a FactorColumn<'a>, centres: &[bool], notation: &Notation) -> Result<Self, Diagnostic> {
        let factor = column.factor;
        let filled = |&(row, cell): &(usize, Option<&'a Cell>)| {
            cell.ok_or_else(|| {
                column.cells.error_at(row, format!("the cell is empty; give {} or {}", factor.low(), factor.high()))
            })
        };
        let cells: Vec<&Cell> = column.cells.cells.iter().map(filled).collect::<Result<_, _>>()?;
        let bare = without_codes(&cells).filter(|_| factor.is_numeric());
        let real_cells: Vec<&Cell> = bare.as_ref().map_or_else(|| cells.clone(), |bare| bare.iter().collect());
        // A factor's range settles nearly every doubt about the decimal mark.
        let mark = notation.mark(&column.cells).unwrap_or(DecimalMark::Point);
        let number =
            |numeral: &Numeral| [mark, mark.other()].iter().filter_map(|mark| notation.value(numeral, *mark)).collect();
        let unit = factor.unit.as_deref().filter(|unit| !unit.is_empty()).or(column.cells.unit);

        let mut candidates = Vec::new();
        let mut misfits = Vec::new();
        for style in LevelStyle::ALL {
            let reading = match style {
                LevelStyle::Real => Coding::real(&real_cells, factor, unit, &number),
                LevelStyle::Coded => Coding::coded(&cells, factor),
                LevelStyle::ZeroOne | LevelStyle::Numbered => Coding::counted(&cells, factor, style),
            };
            match reading {
                Ok(candidate) => candidates.push(candidate),
                Err(misfit) => misfits.push((style, misfit)),
            }
        }
        let keeps_centres = |candidate: &Coding| {
            candidate.values.iter().zip(centres).all(|(value, is_centre)| !is_centre || factor.code(value).abs() < 1.0)
        };
        let has_centres = column.stated.is_none() && factor.is_numeric() && centres.contains(&true);
        let fits_centres = has_centres && candidates.iter().any(keeps_centres);
        if fits_centres {
            candidates.retain(keeps_centres);
        }
        let mixed = Coding::mixed(&cells, factor, unit, &number);
        let codes = cells.iter().map(|cell| code(cell)).collect();
        Ok(Self { column, cells, codes, candidates, misfits, mixed, fits_centres })
    }

    fn get(&self, style: LevelStyle) -> Option<&Coding> {
        self.candidates.iter().find(|candidate| candidate.style == style)
    }

    fn full(&self) -> impl Iterator<Item = &Coding> {
        self.candidates.iter().filter(|candidate| candidate.fit == Agreement::Full)
    }

    /// The reading that the column shows by itself.
    fn clear(&self) -> Option<&Coding> {
        let is_plausible = |candidate: &&Coding| {
            candidate.style == LevelStyle::Real
                || (candidate.style == LevelStyle::Coded && self.plain_signs().is_some())
        };
        agreed(self.full()).or_else(|| agreed(self.candidates.iter()).filter(is_plausible))
    }

    /// Signs, where the cells are no real levels and are not merely zeros.
    fn plain_signs(&self) -> Option<&Coding> {
        let has = |code: f64| self.codes.contains(&Some(code));
        let is_real = self.get(LevelStyle::Real).is_some_and(|real| real.fit > Agreement::Loose);
        self.get(LevelStyle::Coded).filter(|coded| coded.fit > Agreement::Loose && !is_real && (has(-1.0) || !has(0.0)))
    }

    /// None stands for the mixed reading.
    fn choose(&self, consensus: &Consensus) -> Result<Option<&Coding>, Diagnostic> {
        let real = self.get(LevelStyle::Real);
        let exactly_real = real.filter(|real| real.fit > Agreement::Loose);
        if let Some(stated) = self.column.stated {
            // A style that is stated for the whole sheet leaves its columns of labels as they are.
            return self.get(stated).or(exactly_real).map(Some).ok_or_else(|| self.misfit(Some(stated)));
        }
        let is_negative_code = self.codes.contains(&Some(-1.0))
            && self.column.factor.levels.iter().all(|level| level.number().is_none_or(|number| number >= 0.0));
        let fits_well = self.candidates.iter().any(|candidate| candidate.fit > Agreement::Loose);
        let is_mixed =
            if real.is_some() { is_negative_code && self.get(LevelStyle::Coded).is_none() } else { !fits_well };
        if is_mixed && self.mixed.is_some() {
            return Ok(None);
        }
        if let Some(candidate) =
            agreed(self.candidates.iter()).filter(|only| self.fits_centres && only.fit > Agreement::Loose)
        {
            return Ok(Some(candidate));
        }
        let is_retyped_as_signs = self.plain_signs().is_some() && self.codes.contains(&Some(-1.0));
        if consensus.is_own && real.is_some() && !is_retyped_as_signs {
            return Ok(real);
        }
        let chosen =
            if self.full().next().is_some() { self.choose_full(consensus) } else { self.choose_partial(consensus) };
        chosen.map(Some).ok_or_else(|| if fits_well || real.is_some() { self.doubt() } else { self.misfit(None) })
    }

    /// For a column in which some style finds two levels.
    fn choose_full(&self, consensus: &Consensus) -> Option<&Coding> {
        let real = self.get(LevelStyle::Real);
        let coded = self.get(LevelStyle::Coded);
        let Some(best) = agreed(self.full()) else {
            // The levels are the numbers of a code, in another order.
            let is_rival = |other: &Coding| {
                other.style == LevelStyle::Coded || (other.style.counts() && consensus.styles.contains(&other.style))
            };
            let is_real = consensus.styles == [LevelStyle::Real] || !self.full().any(is_rival);
            return real.filter(|real| real.fit == Agreement::Full && is_real);
        };
        if !best.style.counts() {
            return Some(best);
        }
        let has_centre_left_out = consensus.counts_centre
            && !best.counts_centre
            && self.column.factor.is_numeric()
            && self.column.factor.levels.len() == 2;
        if has_centre_left_out {
            return None;
        }
        // As a code, 0 is the centre; counted, it is the low level.
        if let Some(coded) = coded.filter(|coded| coded.fit > Agreement::Loose && coded.values != best.values) {
            let mut zeros = self.codes.iter().zip(&consensus.zero_rows).filter(|(code, _)| **code == Some(0.0));
            let only_in_zero_rows = zeros.all(|(_, is_zero_row)| *is_zero_row);
            let could_be_centres = (only_in_zero_rows || self.cells.len() < FEW_ROWS) && !consensus.surely_counts;
            if could_be_centres && real.is_some_and(|real| real.values == coded.values) {
                return real;
            }
            return (consensus.shares(best.style) && !could_be_centres).then_some(best);
        }
        (real.is_none() || consensus.shares(best.style)).then_some(best)
    }

    /// For a column that shows at most one level, or measured values.
    fn choose_partial(&self, consensus: &Consensus) -> Option<&Coding> {
        let real = self.get(LevelStyle::Real);
        let coded = self.get(LevelStyle::Coded).filter(|coded| coded.fit > Agreement::Loose);
        let like_the_others =
            agreed(self.candidates.iter().filter(|candidate| consensus.styles.contains(&candidate.style)));
        if let Some(candidate) = like_the_others {
            // Among real values, a 1 that is no level could be a measured value or a sign.
            let could_be_signs = self.plain_signs().is_some_and(|signs| signs.values != candidate.values);
            return (candidate.style != LevelStyle::Real || !could_be_signs).then_some(candidate);
        }
        if let Some(signs) = self.plain_signs() {
            return Some(signs);
        }
        let all_zero = self.codes.iter().all(|code| *code == Some(0.0));
        let is_low_at_zero =
            |real: &Coding| all_zero && real.fit > Agreement::Loose && consensus.zero_rows.contains(&false);
        real.filter(|real| coded.is_none_or(|coded| coded.values == real.values) || is_low_at_zero(real))
    }

    fn error_at(&self, index: usize, cause: impl std::fmt::Display) -> Diagnostic {
        self.column.cells.error_at(self.column.cells.cells[index].0, cause)
    }

    /// Blames the cell at which the stated style fails, or else the style that got furthest.
    fn misfit(&self, stated: Option<LevelStyle>) -> Diagnostic {
        let relevant =
            self.misfits.iter().filter(|(style, _)| stated.map_or(!style.counts(), |stated| *style == stated));
        match relevant.rev().max_by_key(|(_, (index, _))| *index) {
            Some((_, (index, cause))) => self.error_at(*index, cause),
            None => self.doubt(),
        }
    }

    fn doubt(&self) -> Diagnostic {
        let is_likely = |candidate: &&Coding| candidate.style == LevelStyle::Real || candidate.fit > Agreement::Loose;
        let likely: Vec<&Coding> = self.candidates.iter().filter(is_likely).collect();
        let differs = |&index: &usize| likely.iter().any(|other| other.values[index] != likely[0].values[index]);
        let index = (0..self.cells.len()).find(differs).unwrap_or_default();
        let meaning = |candidate: &&Coding| {
            Remedy::option(format!("read it as {}", candidate.values[index]), "levels", api_name(candidate.style))
        };
        let doubt = diagnostic!(LevelCodingAmbiguous, "{} could be a real value or a code", self.cells[index].shown());
        let cells = &self.column.cells;
        cells.at_row(cells.cells[index].0, Diagnostic { remedies: likely.iter().map(meaning).collect(), ..doubt })
    }

    fn describe(&self, candidate: &Coding) -> String {
        if candidate.style == LevelStyle::Real {
            let others = candidate.values.iter().filter(|value| !self.column.factor.levels.contains(value)).count();
            let measured = if others == 0 { String::new() } else { format!("; {others} between or beyond the levels") };
            return format!("real values{measured}");
        }
        let mut pairs: Vec<(f64, &Cell, &Level)> = (0..self.cells.len())
            .map(|index| (self.codes[index].unwrap_or_default(), self.cells[index], &candidate.values[index]))
            .collect();
        pairs.sort_by(|first, second| first.0.total_cmp(&second.0));
        let mut seen = HashSet::new();
        pairs.retain(|(.., level)| seen.insert(level.to_string()));
        let examples = pairs.iter().take(MOST_EXAMPLES).map(|(_, cell, level)| format!("{} is {level}", cell.shown()));
        format!("{}: {}", api_name(candidate.style), listed(examples))
    }
}
