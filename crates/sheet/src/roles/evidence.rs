//! How well each role suits a column. Scores are rough log odds against its being a response.

use dabs_campaign::constant_sums;

use super::profile::{Distribution, Profile, clusters, correlation, surprise};
use super::role::{Assigned, Role, cells_of};
use super::stated::Stated;
use super::vocabulary::{
    bookkeeping, has_word, is_trials_title, key, suggests_block, suggests_derived, suggests_result,
};
use crate::grid::Row;
use crate::layout::{Column, Repeat};
use crate::reading::marks;

/// What one clear sign is worth: a telling title, codes, or balance against the other columns.
const CLEAR: f64 = 3.0;
/// A dependence counts from here on, which is a p-value of 0.002.
pub const SIGNIFICANT: f64 = 6.2;
/// Fits take at most this many columns.
pub const MOST_FITTED: usize = 32;
/// A copy differs from its original by no more than rounding and measuring do.
pub const IDENTICAL: f64 = 0.99;

/// The columns of a table that belongs to no campaign, by their place.
pub struct Structure<'a> {
    pub columns: &'a [Column],
    pub rows: &'a [&'a Row],
    pub stated: &'a Stated,
    pub profiles: Vec<Profile>,
    /// The role of each column that only keeps the books.
    books: Vec<Option<Role>>,
    /// The columns that were clearly set by a design.
    pub design: Vec<usize>,
    /// The columns that are parts of a mixture.
    pub parts: Vec<usize>,
    /// The score of each column as a factor.
    pub as_factor: Vec<f64>,
}

/// The evidence in a column's own values that they were set and not measured.
fn own_evidence(profile: &Profile) -> f64 {
    let (levels, count) = (&profile.levels, profile.sizes.len() as f64);
    // The chance that groups come out even is what makes it evidence.
    let even = (0.5 * (count - 1.0) * (1.6 * profile.filled as f64 / (count - 1.0)).ln()).min(5.0);
    let balance = if profile.is_even(1) { even } else { CLEAR * f64::from(profile.is_mirrored()) };
    let gaps = if 4 * profile.filled < 3 * profile.values.len() { -2.0 } else { 0.0 };
    match profile.shape {
        Distribution::Levels if !profile.is_numeric => CLEAR + balance,
        Distribution::Levels if profile.looks_rounded() => gaps - 1.5,
        Distribution::Levels | Distribution::Scattered => {
            recurrence(levels) + balance + gaps + CLEAR * f64::from(profile.is_coded())
        }
        Distribution::Clustered => tightness(profile) + balance + gaps,
        _ => -2.0 * CLEAR,
    }
}

/// Results fall into loose clusters by chance, and the more seldom the more of them there are.
fn tightness(profile: &Profile) -> f64 {
    let width = |levels: &[(f64, usize)]| levels[levels.len() - 1].0 - levels[0].0;
    let groups = clusters(&profile.levels).unwrap_or_default();
    let covered = groups.len() as f64 * groups.iter().map(|group| width(group)).fold(0.0, f64::max);
    let surprise = (profile.filled - groups.len()) as f64 * (width(&profile.levels) / covered).ln();
    (surprise / 2.0 - 3.5).clamp(-1.5, CLEAR)
}

/// Measured values seldom recur, and then their neighbours in the last digit occur too.
fn recurrence(levels: &[(f64, usize)]) -> f64 {
    let decimals = |value: f64| value.to_string().split_once('.').map_or(0, |(_, digits)| digits.len() as i32);
    let step = 0.1_f64.powi(levels.iter().map(|(value, _)| decimals(*value)).max().unwrap_or_default());
    let gaps: Vec<f64> = levels.windows(2).map(|pair| pair[1].0 - pair[0].0).collect();
    // Results pile up at one value, such as 0 or 100%, so the commonest counts no more than the next.
    let mut counts: Vec<usize> = levels.iter().map(|(_, count)| *count).collect();
    counts.sort_unstable();
    let most = counts[counts.len().saturating_sub(2)].max(if levels.len() <= 3 { counts[counts.len() - 1] } else { 0 });
    let of_level = |(place, (_, count)): (usize, &(f64, usize))| {
        let gap = gaps[place.saturating_sub(1)..gaps.len().min(place + 1)].iter().copied().fold(f64::MAX, f64::min);
        if *count == 1 { -1.0 } else { (most.min(*count) - 1) as f64 * (0.7 * (gap / step).ln()).min(1.0) }
    };
    // Results that are rounded to fives or halves recur too.
    let finest = gaps.iter().copied().fold(f64::MAX, f64::min);
    let is_lattice = levels.len() > 3 && 2 * gaps.iter().filter(|gap| **gap < 1.2 * finest).count() > gaps.len();
    levels.iter().enumerate().map(of_level).sum::<f64>().clamp(-2.0, if is_lattice { 1.0 } else { 5.0 })
}

/// Whether a column's values rule out the role that its title gives it. Replicates are counted from 1, and nobody
/// excludes half of the runs.
fn contradicts(profile: &Profile, role: Role) -> bool {
    let is_full = profile.filled == profile.values.len();
    match role {
        Role::Replicate => {
            profile.is_numeric && profile.is_grouped() && !profile.is_serial && profile.levels[0].0 != 1.0
        }
        Role::Included | Role::Excluded => is_full && profile.filled > 6 && profile.is_even(1),
        _ => false,
    }
}

/// Whether the column numbers the combinations of others' levels, as treatments are numbered.
fn numbers_combinations(own: &Profile, profiles: &[Profile]) -> bool {
    let is_numbering = own.is_numeric && own.is_serial && own.levels.len() > 3 && own.levels[0].0 <= 1.0;
    let is_part =
        |other: &&Profile| other.is_grouped() && other.sizes.len() < own.sizes.len() && other.is_function_of(&[own]);
    let parts = || profiles.iter().filter(is_part).take(MOST_FITTED).collect::<Vec<_>>();
    is_numbering && own.shape != Distribution::Counting && own.is_function_of(&parts())
}

/// Whether the column holds something around the lab, which was measured and could not be set.
pub fn is_covariate(column: &Column, rows: &[&Row]) -> bool {
    let profile = || Profile::of(&cells_of(column, rows));
    has_word(column, "ambient room humidity rh covariate") && profile().shape == Distribution::Scattered
}

impl<'a> Structure<'a> {
    pub fn of(columns: &'a [Column], rows: &'a [&'a Row], stated: &'a Stated) -> Self {
        let profiles: Vec<Profile> = columns.iter().map(|column| Profile::of(&cells_of(column, rows))).collect();
        let by_title = bookkeeping(&columns.iter().collect::<Vec<_>>(), rows).into_iter().zip(&profiles);
        let books = by_title
            .map(|(role, profile)| match role {
                Some(role) => (!contradicts(profile, role)).then_some(role),
                None => numbers_combinations(profile, &profiles).then_some(Role::Ignored),
            })
            .collect();
        let mut table = Self {
            columns,
            rows,
            stated,
            profiles,
            books,
            design: Vec::new(),
            parts: Vec::new(),
            as_factor: Vec::new(),
        };
        let places = || (0..columns.len()).filter(|&place| !columns[place].aside);
        let mut scores: Vec<f64> = (0..columns.len())
            .map(|place| own_evidence(&table.profiles[place]) + table.title_evidence(place))
            .collect();
        let is_set = |place: usize, score: f64| match stated.roles.get(&columns[place].index) {
            Some(role) => matches!(role, Role::Factor | Role::Block),
            None => {
                score > 1.0
                    && table.profiles[place].is_grouped()
                    && table.books[place].is_none_or(|role| role == Role::Block)
            }
        };
        let likely: Vec<usize> = places().filter(|&place| is_set(place, scores[place])).take(MOST_FITTED).collect();
        let balance: Vec<(f64, bool)> = (0..columns.len()).map(|place| table.balance(place, &likely)).collect();
        let is_balanced_design = likely.iter().filter(|&&place| balance[place].1).count() > 1;
        for (place, (evidence, is_balanced)) in balance.into_iter().enumerate() {
            let profile = &table.profiles[place];
            let is_regular = profile.is_even(1) || profile.is_mirrored();
            let is_unlike = is_balanced_design && !is_balanced && profile.is_grouped() && !is_regular;
            scores[place] += evidence - f64::from(is_unlike) * if profile.is_numeric { CLEAR } else { CLEAR / 2.0 };
        }
        let design = likely.into_iter().filter(|&place| is_set(place, scores[place])).collect();
        table.design = design;
        table.parts = table.parts_of_mixtures();
        let open: Vec<usize> =
            places().filter(|&place| table.could_be_result(place) && !table.design.contains(&place)).collect();
        let design = table.profiles_of(&table.design);
        let remainders: Vec<_> = open.iter().map(|&place| table.profiles[place].remainder(&design)).collect();
        for (&place, (own, freedom)) in
            open.iter().zip(&remainders).filter(|(place, _)| table.profiles[**place].shape != Distribution::Outcomes)
        {
            let explains = |(other, (rest, _)): (&usize, &(Vec<Option<f64>>, f64))| {
                let share = correlation(own, rest).powi(2).min(1.0 - 1e-12);
                *other != place
                    && !suggests_derived(&columns[*other])
                    && !table.is_covariate(*other)
                    && surprise(share / (1.0 - share) * (freedom - 1.0), 1.0, freedom - 1.0) > SIGNIFICANT
            };
            // A setting that explains a result cannot be told from a result that goes with it.
            if open.iter().zip(&remainders).take(MOST_FITTED).any(explains) {
                scores[place] = scores[place].max(table.title_evidence(place));
            }
        }
        table.as_factor =
            scores.iter().enumerate().map(|(place, score)| table.less_if_explained(place, *score)).collect();
        let originals = table.behind_the_codes();
        for (place, score) in table.as_factor.iter_mut().enumerate().filter(|_| !originals.is_empty()) {
            if originals.contains(&place) {
                *score = score.max(1.5 * CLEAR);
            } else if table.profiles[place].shape == Distribution::Clustered {
                // The codes name all the factors, so these clusters are chance.
                *score = score.min(0.0);
            }
        }
        for &place in &table.parts {
            table.as_factor[place] = table.as_factor[place].max(1.5 * CLEAR);
        }
        table
    }

    /// The columns of mixtures that a result follows. After a design, such columns are a measured make-up.
    fn parts_of_mixtures(&self) -> Vec<usize> {
        let is_amount = |&place: &usize| self.could_be_result(place) && self.profiles[place].is_numeric;
        let amounts = (0..self.columns.len()).filter(is_amount);
        let sums = constant_sums(amounts.map(|place| (place, self.profiles[place].values.clone())));
        let is_set = |parts: &Vec<usize>| {
            self.design.iter().filter(|&&place| place < parts[0]).count() < 2
                && (parts[parts.len() - 1] + 1..self.columns.len()).any(|place| self.could_be_result(place))
        };
        sums.into_iter().map(|(parts, _)| parts).filter(is_set).flatten().collect()
    }

    /// Where each code of a design has a column that says the same in real values: those columns.
    fn behind_the_codes(&self) -> Vec<usize> {
        let is_code = |place: &usize| self.profiles[*place].is_coded();
        let real: Vec<usize> = (0..self.columns.len()).filter(|place| !is_code(place)).collect();
        let original = |code: usize| {
            let code = &self.profiles[code];
            let likeness = |place: &usize| match &self.profiles[*place] {
                own if own.is_numeric => correlation(&own.values, &code.values).abs(),
                own => f64::from(own.is_function_of(&[code]) && code.is_function_of(&[own])),
            };
            let closest = real.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
            closest.filter(|place| likeness(place) > IDENTICAL).copied()
        };
        let codes = self.design.iter().copied().filter(is_code).take(MOST_FITTED);
        let originals: Vec<usize> = codes.map(original).collect::<Option<_>>().unwrap_or_default();
        let leaves_a_result = real.iter().any(|place| self.could_be_result(*place) && !originals.contains(place));
        if originals.len() > 1 && leaves_a_result { originals } else { Vec::new() }
    }

    pub fn profiles_of(&self, places: &[usize]) -> Vec<&Profile> {
        places.iter().take(MOST_FITTED).map(|&place| &self.profiles[place]).collect()
    }

    pub fn numbers_combinations(&self, place: usize) -> bool {
        self.books[place] == Some(Role::Ignored)
    }

    pub fn has_title_of_a_result(&self, place: usize) -> bool {
        self.title_evidence(place) < 0.0
    }

    pub fn is_covariate(&self, place: usize) -> bool {
        is_covariate(&self.columns[place], self.rows)
    }

    pub fn could_be_result(&self, place: usize) -> bool {
        let (profile, cells) = (&self.profiles[place], cells_of(&self.columns[place], self.rows));
        let is_readable = profile.is_numeric
            || profile.shape == Distribution::Outcomes
            || cells.filled().all(|(_, cell)| marks::truth(cell).is_some());
        is_readable
            && self.books[place].is_none()
            && !matches!(profile.shape, Distribution::Empty | Distribution::Constant | Distribution::Counting)
    }

    pub fn title_evidence(&self, place: usize) -> f64 {
        let column = &self.columns[place];
        let repeat = Repeat::of(&column.name).filter(|_| self.profiles[place].shape == Distribution::Scattered);
        let symbol = key(&column.name).trim_end_matches(|c: char| c.is_ascii_digit()).to_owned();
        match column.group.split([' ', ':']).next().unwrap_or_default() {
            "response" | "responses" => -2.0 * CLEAR,
            "factor" if column.group != "factor" => 2.0 * CLEAR,
            _ if self.stated.with_goals.contains(&column.index) => -CLEAR,
            _ if symbol == "x" && repeat.is_some() => 2.0 * CLEAR,
            _ if !self.profiles[place].is_numeric => 0.0,
            _ if symbol == "y" || suggests_result(column) || suggests_derived(column) => -CLEAR,
            _ if repeat.is_some() && self.profiles.iter().any(|other| other.shape == Distribution::Levels) => -CLEAR,
            _ => 0.0,
        }
    }

    /// The evidence from a column's likeness to the others of the design, and whether it is balanced against them.
    fn balance(&self, place: usize, design: &[usize]) -> (f64, bool) {
        let own = &self.profiles[place];
        let others: Vec<&Profile> =
            design.iter().filter(|&&other| other != place).map(|&other| &self.profiles[other]).collect();
        let is_twin = |other: &&&Profile| own.is_function_of(&[other]) && other.is_function_of(&[own]);
        let twins = others.iter().filter(is_twin).count();
        let orthogonal = others.iter().filter(|other| own.is_grouped() && own.is_orthogonal_to(other)).count();
        let is_regular = own.is_even(0) || (own.is_grouped() && own.sizes.iter().eq(own.sizes.iter().rev()));
        let needed = if is_regular && own.shape == Distribution::Levels && !own.looks_rounded() { 1 } else { 3 };
        let is_balanced = orthogonal > 0 && orthogonal >= (others.len() - twins).min(needed);
        let values = |profile: &Profile| profile.levels.iter().map(|(value, _)| *value).collect::<Vec<_>>();
        let is_alike = |other: &Profile| !std::ptr::eq(own, other) && other.is_numeric && values(other) == values(own);
        let has_the_same_codes =
            own.shape == Distribution::Levels && own.is_numeric && others.iter().any(|other| is_alike(other));
        // Passes and fails come out even where they follow one factor alone.
        let could_be_passes =
            values(own) == [0.0, 1.0] && own.is_numeric && !has_the_same_codes && (twins > 0 || !own.is_even(1));
        let signs = f64::from(is_balanced && is_regular) + f64::from(has_the_same_codes) - f64::from(could_be_passes);
        (CLEAR * signs, is_balanced)
    }

    /// How surely the column depends on the others, together or on one of them.
    pub fn explanation(&self, place: usize, others: &[usize]) -> f64 {
        let own = &self.profiles[place];
        let others = self.profiles_of(&others.iter().copied().filter(|&other| other != place).collect::<Vec<_>>());
        let best = others.iter().map(|other| own.dependence(&[other], &[])).fold(0.0, f64::max);
        own.dependence(&others, &[]).max(best - (others.len().max(1) as f64).ln())
    }

    /// What the design explains was measured.
    fn less_if_explained(&self, place: usize, score: f64) -> f64 {
        let profile = &self.profiles[place];
        let beyond_chance =
            |others: &[usize]| (self.explanation(place, others) - SIGNIFICANT + 1.5).clamp(0.0, CLEAR) / CLEAR;
        let exact: Vec<usize> =
            self.design.iter().copied().filter(|&other| self.profiles[other].shape == Distribution::Levels).collect();
        let is_its_twin = |other: usize| {
            other != place
                && profile.is_function_of(&[&self.profiles[other]])
                && self.profiles[other].is_function_of(&[profile])
        };

        match profile.shape {
            _ if !self.could_be_result(place) => score,
            Distribution::Clustered if exact.iter().any(|&other| is_its_twin(other)) || beyond_chance(&exact) > 0.5 => {
                score.min(-2.0 * CLEAR)
            }
            Distribution::Clustered if self.design.iter().any(|&other| is_its_twin(other)) => {
                self.title_evidence(place)
            }
            Distribution::Scattered => score - 1.5 * CLEAR * beyond_chance(&self.design),
            Distribution::Levels if !profile.is_even(1) && !profile.is_coded() => {
                let set: Vec<usize> = self.design.iter().copied().filter(|&other| !is_its_twin(other)).collect();
                score - 1.5 * CLEAR * beyond_chance(if profile.is_serial { &set } else { &exact })
            }
            _ => score,
        }
    }

    /// The roles that a column could have, each with its score.
    pub fn choices(&self, place: usize) -> Vec<(Assigned, f64)> {
        let (column, profile, factor) = (&self.columns[place], &self.profiles[place], self.as_factor[place]);
        let role = |role: Role, score: f64| (Assigned::new(column, role), score);
        let ignored = |reason: &str, score: f64| (Assigned::ignored(column, reason), score);
        let is_untitled = column.title.is_empty() && !self.stated.names.contains_key(&column.index);
        let is_grouping = (2..=self.rows.len() / 2).contains(&profile.levels.len());
        let is_wanted = self.has_title_of_a_result(place) && !suggests_derived(column);
        let book = if suggests_block(column) && is_grouping { Some(Role::Block) } else { self.books[place] };
        match (self.stated.roles.get(&column.index), book, profile.shape) {
            (Some(Role::Ignored), ..) => vec![ignored("as asked", 0.0)],
            (Some(stated), ..) => vec![role(*stated, 0.0)],
            _ if column.aside => vec![ignored("it belongs to another table", 0.0)],
            _ if is_untitled && place == 0 && !profile.is_even(0) => vec![role(Role::Counter, 0.0)],
            _ if is_untitled => vec![ignored("it has no title", 0.0)],
            (_, Some(Role::Block), _) if !is_grouping => vec![ignored("it does not divide the runs into blocks", 0.0)],
            (_, Some(Role::Ignored), _) => vec![ignored("it numbers the combinations of the factors", 0.0)],
            (_, Some(book), _) => {
                // Days 1, 2 and 3 are blocks, and days 3 and 7 the levels of a factor. Nobody writes notes by design.
                let is_contradicted = match book {
                    Role::Block => self.books[place].is_none() && !profile.is_serial,
                    Role::Note => profile.is_even(0) && profile.filled == self.rows.len() && factor > 2.0 * CLEAR,
                    _ => false,
                };
                vec![role(if is_contradicted { Role::Factor } else { book }, 0.0)]
            }
            _ if is_trials_title(column) && self.counts_trials(place) => vec![role(Role::Trials, 0.0)],
            (.., Distribution::Empty) => vec![ignored("it is empty", 0.0), role(Role::Response, -0.1)],
            (.., Distribution::Constant) if is_wanted => vec![role(Role::Response, 0.0)],
            (.., Distribution::Constant) => vec![ignored("it has one value only", 0.0)],
            (.., Distribution::Text) if place == 0 && profile.levels.len() == self.rows.len() => {
                vec![role(Role::Label, 0.0)]
            }
            (.., Distribution::Text) => vec![ignored("it holds text that does not recur", 0.0)],
            // The numbers from 1 up may also be ranks.
            (.., Distribution::Counting) if profile.values.is_sorted() && !is_wanted => vec![role(Role::Counter, 0.0)],
            (.., Distribution::Counting) => {
                vec![role(Role::Counter, if is_wanted { -CLEAR } else { 2.0 }), role(Role::Response, 0.0)]
            }
            _ if !self.could_be_result(place) => {
                vec![role(Role::Factor, factor), ignored("it holds words, and follows the results", 0.0)]
            }
            _ if column.name == "n" => vec![
                role(Role::Factor, factor),
                role(Role::Response, 0.0),
                ignored("it counts readings", (factor - 1.5).max(1.5)),
            ],
            _ => vec![role(Role::Response, 0.0), role(Role::Factor, factor)],
        }
    }

    /// Whether the column stands beside whole numbers that could be its successes.
    fn counts_trials(&self, place: usize) -> bool {
        let own = &self.profiles[place];
        let is_success = |(count, trials): (&Option<f64>, &Option<f64>)| {
            count.zip(*trials).is_none_or(|(count, trials)| count.fract() == 0.0 && (0.0..=trials).contains(&count))
        };
        let fits = |other: usize| {
            let profile =
                self.profiles.get(other).filter(|profile| profile.is_numeric && !self.design.contains(&other));
            profile.is_some_and(|profile| profile.values.iter().zip(&own.values).all(is_success))
        };
        own.is_numeric && own.shape != Distribution::Counting && (fits(place.wrapping_sub(1)) || fits(place + 1))
    }
}
