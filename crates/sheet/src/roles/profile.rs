//! What a column's values look like, and how they stand to those of other columns, with no regard to titles.

use std::collections::HashMap;

use dabs_campaign::MAX_LEVELS;
use statrs::distribution::{ContinuousCDF, FisherSnedecor};

use crate::grid::{Cell, shifted};
use crate::reading::{Cells, DecimalMark, Numeral, Outcome, code, flaw, is_rounding, marks, without_codes};

/// Measured settings scatter around their level by less than this share of the range.
const CLUSTER_WIDTH: f64 = 0.12;
/// The most that measured settings scatter where there are four or five levels, as in a composite design.
const NARROW_CLUSTER_WIDTH: f64 = 0.045;
/// Sweeps of backfitting, of which a balanced design needs only one.
const SWEEPS: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Distribution {
    Empty,
    Constant,
    /// Each of the numbers from 1 (or 0) to the number of rows.
    Counting,
    /// A few levels that recur.
    Levels,
    /// Numbers close to a few values.
    Clustered,
    /// Other numbers.
    Scattered,
    /// Limits, passes and fails, or shares of trials.
    Outcomes,
    /// Words that do not recur.
    Text,
}

#[derive(Clone)]
pub struct Profile {
    pub shape: Distribution,
    pub is_numeric: bool,
    /// Whether the levels only number things, as 1, 2, 3 or W1, W2 or A, B and dates do.
    pub is_serial: bool,
    pub filled: usize,
    /// Each row's number, or the place of its label among the labels.
    pub values: Vec<Option<f64>>,
    /// The distinct values, rising, each with its count.
    pub levels: Vec<(f64, usize)>,
    /// The place of each row's level or cluster, and the size of each.
    pub groups: Vec<Option<usize>>,
    pub sizes: Vec<usize>,
}

/// Whether the cells are signs such as + and -, of which the minus would otherwise mean "missing".
pub fn are_signs(cells: &Cells) -> bool {
    let all = || cells.cells.iter().filter_map(|(_, cell)| *cell);
    let is_step = |cell: &Cell| code(cell).is_some_and(|code| [-1.0, 0.0, 1.0].contains(&code));
    all().all(is_step) && all().any(|cell| marks::sign(cell) == Some(1.0)) && all().any(|cell| code(cell) == Some(-1.0))
}

/// Whether the cells are codes such as 007 and 120, which have one width and so are no quantities.
pub fn are_padded_codes(cells: &[&Cell]) -> bool {
    let width = cells.first().map_or(0, |cell| cell.text().len());
    let is_code = |cell: &&Cell| cell.text().len() == width && cell.text().chars().all(|c| c.is_ascii_digit());
    width > 2 && cells.iter().all(is_code) && cells.iter().any(|cell| cell.text().starts_with('0'))
}

pub fn tally(values: impl Iterator<Item = f64>) -> Vec<(f64, usize)> {
    let mut sorted: Vec<f64> = values.collect();
    sorted.sort_by(f64::total_cmp);
    sorted.chunk_by(|a, b| a == b).map(|equal| (equal[0], equal.len())).collect()
}

/// Values that differ only by rounding become the one with the fewest digits.
pub fn unrounded(values: Vec<Option<f64>>) -> Vec<Option<f64>> {
    let mut levels = tally(values.iter().flatten().copied());
    let range = levels.last().zip(levels.first()).map_or(0.0, |(high, low)| high.0 - low.0);
    let is_same = |a: f64, b: f64| {
        let is_close = b - a <= (1e-7 * b.abs()).max(2e-3 * range);
        is_close && (shifted(a, 0) == shifted(b, 0) || is_rounding(a, b) || is_rounding(b, a))
    };
    let mut shortest = HashMap::new();
    for same in levels.chunk_by_mut(|a, b| is_same(a.0, b.0)) {
        same.sort_by_key(|(value, _)| value.to_string().len());
        shortest.extend(same.iter().map(|(value, _)| (value.to_bits(), same[0].0)));
    }
    values.into_iter().map(|value| shortest.get(&value?.to_bits()).copied()).collect()
}

/// The groups of values that lie close together, if there are two to five.
pub fn clusters(levels: &[(f64, usize)]) -> Option<Vec<&[(f64, usize)]>> {
    let range = levels.last()?.0 - levels.first()?.0;
    let tight_groups = |share: f64| {
        let groups: Vec<_> = levels.chunk_by(|a, b| b.0 - a.0 <= share * range).collect();
        groups.iter().all(|group| group[group.len() - 1].0 - group[0].0 <= share * range).then_some(groups)
    };
    let size = |group: &[(f64, usize)]| group.iter().map(|(_, count)| count).sum::<usize>();
    let ends_recur = |groups: &[&[(f64, usize)]]| size(groups[0]) > 1 && size(groups[groups.len() - 1]) > 1;
    let most_recur = |groups: &[&[(f64, usize)]]| groups.iter().filter(|group| size(group) > 2).count() > 2;
    let few = tight_groups(CLUSTER_WIDTH).filter(|groups| (2..=3).contains(&groups.len()) && ends_recur(groups));
    few.or_else(|| tight_groups(NARROW_CLUSTER_WIDTH).filter(|groups| groups.len() <= 5 && most_recur(groups)))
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
        let has_numbers = present.iter().any(|cell| Numeral::of(cell).is_some());
        let is_no_value = |cell: &Cell| {
            marks::is_missing(cell) || marks::is_awaited(cell) || (has_numbers && marks::is_failure(cell))
        };
        let cell_at = |index: usize| {
            bare.as_ref()
                .map(|bare| &bare[index])
                .or(cells.cells[index].1)
                .filter(|cell| is_signs || !is_no_value(cell))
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
            unrounded(outcomes.iter().map(number).collect())
        };
        let flawed = column.iter().flatten().filter(|cell| flaw(cell).is_some()).count();
        let is_numeric = 2 * (values.iter().flatten().count() + flawed) > filled && !are_padded_codes(&present);
        if !is_numeric {
            let mut places = HashMap::new();
            let mut place = |cell: &Cell| {
                let next = places.len();
                *places.entry(marks::word(cell)).or_insert(next) as f64
            };
            values = column.iter().map(|cell| cell.map(&mut place)).collect();
        }
        let levels = tally(values.iter().flatten().copied());
        let is_serial = if is_numeric {
            levels.iter().zip(0..).all(|((value, _), step)| *value == levels[0].0.max(0.0).round() + f64::from(step))
        } else {
            let stems: Vec<String> = column.iter().flatten().map(|cell| stem(cell)).collect();
            stems.windows(2).all(|pair| pair[0] == pair[1])
        };
        let (groups, sizes) = (Vec::new(), Vec::new());
        let mut profile =
            Self { shape: Distribution::Empty, is_numeric, is_serial, filled, values, levels, groups, sizes };
        if filled > 0 {
            let is_unreadable = is_numeric && profile.levels.len() < 2 && flawed > 0;
            profile.shape = if is_unreadable || are_outcomes(&column, &outcomes, &profile) {
                Distribution::Outcomes
            } else {
                profile.pattern()
            };
        }
        let levels = &profile.levels;
        let groups = clusters(levels)
            .filter(|_| profile.shape == Distribution::Clustered)
            .unwrap_or_else(|| levels.chunks(1).collect());
        profile.groups = profile
            .values
            .iter()
            .map(|value| value.map(|value| groups.partition_point(|group| group[0].0 <= value) - 1))
            .collect();
        profile.sizes = groups.iter().map(|group| group.iter().map(|(_, count)| count).sum()).collect();
        profile
    }

    fn pattern(&self) -> Distribution {
        let (levels, rows) = (&self.levels, self.values.len());
        let singles = levels.iter().filter(|(_, count)| *count == 1).count();
        let is_mirrored = levels.len() <= 7 && levels.len() < self.filled && self.is_numeric && is_symmetric(levels);
        match levels.len() {
            1 if self.filled == rows || self.is_numeric => Distribution::Constant,
            count if !self.is_numeric => {
                let recur = count > 1 && 2 * count <= rows + 2 && count < self.filled && 4 * self.filled >= 3 * rows;
                if recur { Distribution::Levels } else { Distribution::Text }
            }
            count if count == rows && rows > 3 && self.is_serial && levels[0].0 <= 1.0 => Distribution::Counting,
            count if count == 2 || is_mirrored || self.is_coded() || (singles == 0 && count <= MAX_LEVELS) => {
                Distribution::Levels
            }
            count if clusters(levels).is_some_and(|groups| groups.len() < count) => Distribution::Clustered,
            count if 2 * count <= rows && (3 * singles <= count || (count, singles) == (5, 2)) && count <= 8 => {
                Distribution::Levels
            }
            _ => Distribution::Scattered,
        }
    }

    pub fn has(&self, value: f64) -> bool {
        self.is_numeric && self.levels.iter().any(|(level, _)| *level == value)
    }

    /// Whether the levels are -1 and 1, or a few that lie evenly around 0.
    pub fn is_coded(&self) -> bool {
        let mirrors = self.levels.iter().all(|(level, _)| level.abs() < 3.0 && self.has(-level));
        let most = if self.has(0.0) && !self.has(2.0) { 4 } else { 3 };
        self.levels.len() > 1
            && self.levels.len() <= 7
            && (mirrors || (self.levels.len() <= most && self.has(-1.0) && self.has(1.0)))
    }

    /// Whether the values are several neighbouring whole numbers in uneven shares, as those of a rounded result are.
    pub fn looks_rounded(&self) -> bool {
        let is_whole = self.is_numeric && self.levels.iter().all(|(level, _)| level.fract() == 0.0);
        let neighbours = self.levels.windows(2).filter(|pair| pair[1].0 - pair[0].0 == 1.0).count();
        is_whole && self.levels.len() > 3 && 2 * neighbours >= self.levels.len() && !self.is_even(1) && !self.is_coded()
    }

    pub fn is_grouped(&self) -> bool {
        matches!(self.shape, Distribution::Levels | Distribution::Clustered)
    }

    /// Whether the groups differ in size by at most `slack`. In a short column that would mean nothing.
    pub fn is_even(&self, slack: usize) -> bool {
        let sizes = self.sizes.iter().min().zip(self.sizes.iter().max());
        let slack = if self.filled > 6 && self.filled + 4 >= 4 * self.sizes.len() { slack } else { 0 };
        self.is_grouped() && sizes.is_some_and(|(least, most)| *least > 1 && most - least <= slack)
    }

    /// Whether three to five groups lie as a design's corners, centre and axial points do, even with one run lost.
    pub fn is_mirrored(&self) -> bool {
        let centre_of = |group: usize| {
            let rows = self.values.iter().zip(&self.groups).filter(|(_, own)| **own == Some(group));
            mean(rows.filter_map(|(value, _)| *value))
        };
        if !self.is_numeric || !self.is_grouped() || !(3..=5).contains(&self.sizes.len()) || self.looks_rounded() {
            return false;
        }
        let groups: Vec<(f64, usize)> = (0..self.sizes.len()).map(centre_of).zip(self.sizes.iter().copied()).collect();
        let has_one_more = |place: usize| {
            let mut groups = groups.clone();
            groups[place].1 += 1;
            is_symmetric(&groups)
        };
        let may_have_lost_one = self.filled >= 10;
        let lost_an_axial_point = |rest: &[(f64, usize)], lone: &(f64, usize)| lone.1 == 1 && is_symmetric(rest);
        is_symmetric(&groups)
            || (may_have_lost_one
                && match &groups[..] {
                    [first, .., last] if groups.len() == 4 => {
                        lost_an_axial_point(&groups[1..], first) || lost_an_axial_point(&groups[..3], last)
                    }
                    _ => (0..groups.len()).any(has_one_more),
                })
    }

    /// Whether rows that agree in all of `others` agree in this column too.
    pub fn is_function_of(&self, others: &[&Self]) -> bool {
        let mut seen = HashMap::new();
        self.groups.iter().enumerate().all(|(row, own)| {
            *seen.entry(others.iter().map(|other| other.groups[row]).collect::<Vec<_>>()).or_insert(own) == own
        })
    }

    /// Whether a design would have laid these two columns out so: each says nothing of the other.
    pub fn is_orthogonal_to(&self, other: &Self) -> bool {
        let planned = |profile: &Self| -> Vec<Option<f64>> {
            profile.groups.iter().map(|group| group.map(|group| group as f64)).collect()
        };
        correlation(&planned(self), &planned(other)).abs() < 1e-9
            || correlation(&self.values, &other.values).abs() < 1e-9
    }

    /// What least squares on the main effects of `others` leaves of the values, and its degrees of freedom.
    pub fn remainder(&self, others: &[&Self]) -> (Vec<Option<f64>>, f64) {
        let centre = mean(self.values.iter().flatten().copied());
        let mut rest: Vec<Option<f64>> = self.values.iter().map(|value| Some((*value)? - centre)).collect();
        let by_group =
            |other: &Self| other.shape == Distribution::Levels && (!other.is_numeric || other.sizes.len() <= 5);
        for other in others.iter().cycle().take(SWEEPS * others.len()) {
            let pairs = || {
                rest.iter()
                    .zip(&other.values)
                    .zip(&other.groups)
                    .filter_map(|((y, x), group)| Some(((*y)?, (*x)?, (*group)?)))
            };
            let middle = mean(pairs().map(|(_, x, _)| x));
            // Each group has a level of its own, or else all rows share a slope.
            let term = |x: f64, group: usize| if by_group(other) { (group, 1.0) } else { (0, x - middle) };
            let mut sums = vec![(0.0, f64::MIN_POSITIVE); other.sizes.len()];
            for (y, (place, x)) in pairs().map(|(y, x, group)| (y, term(x, group))) {
                sums[place] = (sums[place].0 + x * y, sums[place].1 + x * x);
            }
            for (y, (x, group)) in rest.iter_mut().zip(other.values.iter().zip(&other.groups)) {
                if let (Some(y), Some((place, x))) = (y, x.zip(*group).map(|(x, group)| term(x, group))) {
                    *y -= x * sums[place].0 / sums[place].1;
                }
            }
        }
        let spent: usize = others.iter().map(|other| if by_group(other) { other.sizes.len() - 1 } else { 1 }).sum();
        (rest, self.values.iter().flatten().count() as f64 - 1.0 - spent as f64)
    }

    /// How surely `added` explain what `given` leave of the values: minus the logarithm of an F-test's p-value.
    pub fn dependence(&self, added: &[&Self], given: &[&Self]) -> f64 {
        let squares =
            |(rest, freedom): (Vec<Option<f64>>, f64)| (rest.iter().flatten().map(|y| y * y).sum::<f64>(), freedom);
        let [(before, more), (after, fewer)] =
            [given, &[given, added].concat()].map(|others| squares(self.remainder(others)));
        if fewer < 1.0 && !given.is_empty() {
            return self.dependence(added, &[]);
        }
        let floor = 1e-12 * squares(self.remainder(&[])).0;
        surprise((before - after) / (more - fewer) / (after.max(floor) / fewer), more - fewer, fewer)
    }
}

/// Minus the logarithm of the chance of so large an F.
pub fn surprise(ratio: f64, added: f64, left: f64) -> f64 {
    let distribution = FisherSnedecor::new(added, left).ok().filter(|_| ratio > 0.0 && ratio.is_finite());
    distribution.map_or(0.0, |distribution| -distribution.sf(ratio).max(1e-30).ln())
}

pub fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / f64::max(count, 1.0)
}

/// Over the rows that both columns fill.
pub fn correlation(first: &[Option<f64>], second: &[Option<f64>]) -> f64 {
    let pairs = || first.iter().zip(second).filter_map(|(x, y)| x.zip(*y));
    let (mean_x, mean_y) = (mean(pairs().map(|pair| pair.0)), mean(pairs().map(|pair| pair.1)));
    let moment = |x_power, y_power| mean(pairs().map(|(x, y)| (x - mean_x).powi(x_power) * (y - mean_y).powi(y_power)));
    Some(moment(1, 1) / (moment(2, 0) * moment(0, 2)).sqrt()).filter(|ratio| ratio.is_finite()).unwrap_or_default()
}

/// What is left of a label without the number, letter or weekday that counts it.
fn stem(cell: &Cell) -> String {
    let text = marks::word(cell);
    let is_day = |word: &str| {
        "monday tuesday wednesday thursday friday saturday sunday".split(' ').any(|day| day.starts_with(word))
    };
    let counts = |word: &&str| word.len() < 2 || is_day(word) || word.chars().all(|c| "ivx".contains(c));
    text.split(|c: char| !c.is_alphabetic()).filter(|word| !counts(word)).collect()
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
