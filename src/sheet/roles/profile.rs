//! What a column's values look like, with no regard to its title.

use std::collections::HashMap;

use crate::campaign::MAX_LEVELS;
use crate::sheet::grid::Cell;
use crate::sheet::reading::{Cells, DecimalMark, Outcome, code, marks, without_codes};

/// Measured settings scatter around their level by less than this share of the range.
const CLUSTER_WIDTH: f64 = 0.12;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Empty,
    Constant,
    /// Each of the numbers from 1 (or 0) to the number of rows.
    Counting,
    /// A few levels that occur as evenly as a design makes them.
    Balanced,
    /// A few levels that recur.
    Levels,
    /// Numbers close to two or three values.
    Clustered,
    /// Other numbers.
    Scattered,
    /// Limits, passes and fails, or shares of trials.
    Outcomes,
    /// Words that do not recur.
    Text,
}

pub struct Profile {
    pub shape: Shape,
    pub is_numeric: bool,
    pub filled: usize,
    /// Each row's number, or the place of its label among the labels.
    pub values: Vec<Option<f64>>,
    /// The distinct values, rising, each with its count.
    pub levels: Vec<(f64, usize)>,
}

/// Whether the cells are signs such as + and -, of which the minus would otherwise mean "missing".
pub fn are_signs(cells: &Cells) -> bool {
    let all = || cells.cells.iter().filter_map(|(_, cell)| *cell);
    let is_step = |cell: &Cell| code(cell).is_some_and(|code| [-1.0, 0.0, 1.0].contains(&code));
    all().all(is_step) && all().any(|cell| marks::sign(cell) == Some(1.0)) && all().any(|cell| code(cell) == Some(-1.0))
}

pub fn tally(values: impl Iterator<Item = f64>) -> Vec<(f64, usize)> {
    let mut sorted: Vec<f64> = values.collect();
    sorted.sort_by(f64::total_cmp);
    sorted.chunk_by(|a, b| a == b).map(|equal| (equal[0], equal.len())).collect()
}

/// The groups of values that lie close together, if there are two or three.
pub fn clusters(levels: &[(f64, usize)]) -> Option<Vec<&[(f64, usize)]>> {
    let width = CLUSTER_WIDTH * (levels.last()?.0 - levels.first()?.0);
    let groups: Vec<_> = levels.chunk_by(|a, b| b.0 - a.0 <= width).collect();
    let is_tight = groups.iter().all(|group| group[group.len() - 1].0 - group[0].0 <= width);
    let size = |group: &[(f64, usize)]| group.iter().map(|(_, count)| count).sum::<usize>();
    let ends_recur = size(groups[0]) > 1 && size(groups[groups.len() - 1]) > 1;
    (is_tight && ends_recur && (2..=3).contains(&groups.len())).then_some(groups)
}

/// Whether the levels mirror each other around their centre, as those of designs with centre and axial points do.
pub fn is_symmetric(levels: &[(f64, usize)]) -> bool {
    let (low, high) = (levels[0].0, levels[levels.len() - 1].0);
    let mirrors =
        |(a, b): (&(f64, usize), &(f64, usize))| (a.0 + b.0 - low - high).abs() <= 0.02 * (high - low) && a.1 == b.1;
    levels.iter().zip(levels.iter().rev()).all(mirrors)
}

impl Profile {
    pub fn of(cells: &Cells) -> Self {
        let present: Vec<&Cell> = cells.cells.iter().filter_map(|(_, cell)| *cell).collect();
        let bare = without_codes(&present).filter(|bare| bare.len() == cells.cells.len());
        let is_signs = are_signs(cells);
        let cell_at = |index: usize| {
            bare.as_ref()
                .map(|bare| &bare[index])
                .or(cells.cells[index].1)
                .filter(|cell| is_signs || !marks::is_missing(cell))
        };
        let column: Vec<Option<&Cell>> = (0..cells.cells.len()).map(cell_at).collect();
        let filled = column.iter().flatten().count();
        let outcomes: Vec<Option<Outcome>> = column.iter().map(|cell| Outcome::of((*cell)?)).collect();
        let number = |outcome: &Option<Outcome>| {
            let numeral = outcome.as_ref()?.numeral()?;
            Some(numeral.preferring(numeral.doubtful_mark().unwrap_or(DecimalMark::Point)))
        };
        let mut values: Vec<Option<f64>> = if is_signs {
            column.iter().map(|cell| code((*cell)?)).collect()
        } else {
            outcomes.iter().map(number).collect()
        };
        let uncalculated = column.iter().flatten().filter(|cell| matches!(cell, Cell::Uncalculated(_))).count();
        let is_numeric = 2 * (values.iter().flatten().count() + uncalculated) > filled;
        if !is_numeric {
            let mut places = HashMap::new();
            let mut place = |cell: &Cell| {
                let next = places.len();
                *places.entry(marks::word(cell)).or_insert(next) as f64
            };
            values = column.iter().map(|cell| cell.map(&mut place)).collect();
        }
        let levels = tally(values.iter().flatten().copied());
        let mut profile = Self { shape: Shape::Empty, is_numeric, filled, values, levels };
        if filled > 0 {
            profile.shape = if uncalculated > 0 || are_outcomes(&column, &outcomes, &profile) {
                Shape::Outcomes
            } else {
                profile.pattern()
            };
        }
        profile
    }

    fn pattern(&self) -> Shape {
        let levels = &self.levels;
        let rows = self.values.len();
        let fewest = levels.iter().map(|(_, count)| *count).min().unwrap_or_default();
        let most = levels.iter().map(|(_, count)| *count).max().unwrap_or_default();
        if levels.len() == 1 {
            return if self.filled == rows || self.is_numeric { Shape::Constant } else { Shape::Text };
        }
        let is_even = fewest > 1 && most - fewest <= usize::from(fewest > 2) && levels.len() <= MAX_LEVELS;
        if !self.is_numeric {
            let recur = 2 * levels.len() <= rows + 2 && levels.len() < self.filled && 4 * self.filled >= 3 * rows;
            return match (recur, is_even) {
                (true, true) => Shape::Balanced,
                (true, false) => Shape::Levels,
                (false, _) => Shape::Text,
            };
        }
        let counts = |start: usize| levels.iter().zip(start..).all(|((value, _), place)| *value == place as f64);
        let is_coded = self.has(-1.0) && self.has(1.0) && levels.len() <= 5 && (levels.len() <= 3 || self.has(0.0));
        if levels.len() == rows && rows > 3 && (counts(0) || counts(1)) {
            Shape::Counting
        } else if is_even || is_coded || (levels.len() <= 7 && levels.len() < self.filled && is_symmetric(levels)) {
            Shape::Balanced
        } else if levels.len() == 2
            || (levels.len() == 3 && rows > 5 && clusters(levels).is_none_or(|groups| groups.len() == 3))
        {
            Shape::Levels
        } else if clusters(levels).is_some() {
            Shape::Clustered
        } else if levels.len() <= 8 && 4 * levels.len() <= rows && fewest > 1 {
            Shape::Levels
        } else {
            Shape::Scattered
        }
    }

    pub fn has(&self, value: f64) -> bool {
        self.levels.iter().any(|(level, _)| *level == value)
    }

    /// Whether the values are small whole numbers from 0 or 1 up, as counts and scores are.
    pub fn could_be_counts(&self) -> bool {
        let is_small = |(value, _): &(f64, usize)| value.fract() == 0.0 && (0.0..10.0).contains(value);
        self.is_numeric && self.levels.iter().all(is_small) && self.has(1.0) && (self.has(0.0) || self.levels.len() > 2)
    }

    /// Over the rows that both columns fill. Labels have none unless there are just two.
    pub fn correlation(&self, other: &Self) -> f64 {
        if [self, other].iter().any(|profile| !profile.is_numeric && profile.levels.len() > 2) {
            return 0.0;
        }
        let pairs: Vec<(f64, f64)> = self.values.iter().zip(&other.values).filter_map(|(x, y)| x.zip(*y)).collect();
        let mean = |pick: &dyn Fn(&(f64, f64)) -> f64| pairs.iter().map(pick).sum::<f64>() / pairs.len() as f64;
        let mean_x = mean(&|pair| pair.0);
        let mean_y = mean(&|pair| pair.1);
        let spread = (mean(&|pair| (pair.0 - mean_x).powi(2)) * mean(&|pair| (pair.1 - mean_y).powi(2))).sqrt();
        if spread > 0.0 { mean(&|pair| (pair.0 - mean_x) * (pair.1 - mean_y)) / spread } else { 0.0 }
    }
}

/// Yes and no may be a factor's levels, and so may "<5" and ">5" or the ratios 1/2 and 1/4; a pass is not.
fn are_outcomes(column: &[Option<&Cell>], outcomes: &[Option<Outcome>], profile: &Profile) -> bool {
    let count = |test: &dyn Fn(&Outcome) -> bool| outcomes.iter().flatten().filter(|outcome| test(outcome)).count();
    let limits = count(&|outcome| matches!(outcome, Outcome::Below(_) | Outcome::Above(_) | Outcome::Mean(_)));
    let shares = count(&|outcome| matches!(outcome, Outcome::Trials { .. }));
    let is_verdict =
        |cell: &&Cell| ["pass", "fail", "succ", "nok"].iter().any(|start| marks::word(cell).starts_with(start));
    let verdicts = 2 * count(&|outcome| matches!(outcome, Outcome::Truth(_))) > profile.filled
        && column.iter().flatten().any(is_verdict);
    let has_few_levels = profile.levels.len() <= 2;
    verdicts
        || (2 * shares > profile.filled && !has_few_levels)
        || (limits > 0 && profile.is_numeric && !(has_few_levels && limits == profile.filled))
}
