//! The roles of the columns of a sheet that belongs to no campaign yet.

use super::profile::{Profile, Shape};
use super::stated::Stated;
use super::vocabulary::{bookkeeping, is_trials_title, key, suggests_block, suggests_derived, suggests_result};
use super::{Assigned, Role, cells_of};
use crate::campaign::{folded, normalised};
use crate::sheet::grid::Row;
use crate::sheet::layout::{Column, Header, Repeat};
use crate::sheet::reading::{Outcome, marks};

/// A measured setting is not explained this well by another factor, while a result may be.
const EXPLAINED: f64 = 0.7;
const IDENTICAL: f64 = 0.999;

struct Guesser<'a> {
    columns: &'a [Column],
    rows: &'a [&'a Row],
    stated: &'a Stated,
    profiles: Vec<Profile>,
    plan: Vec<Option<Assigned>>,
    warnings: Vec<String>,
}

/// The roles, and what the user should check. `closed` are the roles of which the request lists every column.
pub fn guess(header: &Header, rows: &[&Row], stated: &Stated, closed: &[Role]) -> (Vec<Assigned>, Vec<String>) {
    let columns = &header.columns;
    let profiles = columns.iter().map(|column| Profile::of(&cells_of(column, rows))).collect();
    let mut guesser =
        Guesser { columns, rows, stated, profiles, plan: vec![None; columns.len()], warnings: Vec::new() };
    guesser.take_plain_roles();
    guesser.split_factors_from_results();
    guesser.find_a_response();
    for &role in closed {
        for place in guesser.guessed(role) {
            guesser.ignore(place, "the request does not list it");
        }
    }
    guesser.drop_derived_factors();
    guesser.drop_derived_responses();
    guesser.join_repeats();
    guesser.finish()
}

/// Whether the title is this letter with a number, as in x1 and Y2.
fn is_symbol(column: &Column, letter: char) -> bool {
    key(&column.name).strip_prefix(letter).is_some_and(|number| number.parse::<u8>().is_ok())
}

impl Guesser<'_> {
    fn set(&mut self, place: usize, role: Role) {
        self.plan[place] = Some(Assigned::new(&self.columns[place], role));
    }

    fn ignore(&mut self, place: usize, reason: impl Into<String>) {
        self.plan[place] = Some(Assigned::ignored(&self.columns[place], reason));
    }

    fn with_role(&self, role: Role) -> Vec<usize> {
        (0..self.plan.len()).filter(|&place| self.plan[place].as_ref().is_some_and(|one| one.role == role)).collect()
    }

    /// Those of `with_role` that the request did not ask for.
    fn guessed(&self, role: Role) -> Vec<usize> {
        let mut places = self.with_role(role);
        places.retain(|&place| !self.stated.roles.contains_key(&self.columns[place].index));
        places
    }

    /// Roles that the request, a title or a heading gives.
    fn take_plain_roles(&mut self) {
        let books = bookkeeping(&self.columns.iter().collect::<Vec<_>>(), self.rows);
        for (place, (column, book)) in self.columns.iter().zip(books).enumerate() {
            let profile = &self.profiles[place];
            let shape = profile.shape;
            let is_grouping = (2..=self.rows.len() / 2).contains(&profile.levels.len());
            // Days 3 and 7 are the levels of a factor, and days 1, 2 and 3 are blocks.
            let is_numbered = !profile.is_numeric
                || profile.levels.iter().zip(1..).all(|(level, number)| level.0 == f64::from(number));
            let is_headed = |word: &str| {
                column.group.split([' ', ':']).next().is_some_and(|first| first.trim_end_matches('s') == word)
            };
            match (self.stated.roles.get(&column.index), book) {
                (Some(Role::Ignored), _) => self.ignore(place, "as asked"),
                (Some(role), _) => self.set(place, *role),
                _ if column.aside => self.ignore(place, "it belongs to another table"),
                _ if column.title.is_empty() && place == 0 && shape != Shape::Balanced => {
                    self.set(place, Role::Counter)
                }
                _ if column.title.is_empty() && !self.stated.names.contains_key(&column.index) => {
                    self.ignore(place, "it has no title");
                }
                _ if suggests_block(column) && is_grouping && (is_numbered || book == Some(Role::Date)) => {
                    self.set(place, Role::Block)
                }
                (_, Some(Role::Block)) if !is_grouping => self.ignore(place, "it does not divide the runs into blocks"),
                (_, Some(role)) => self.set(place, role),
                _ if is_headed("response") && (profile.is_numeric || shape != Shape::Text) => {
                    self.set(place, Role::Response)
                }
                _ if is_trials_title(column)
                    && profile.is_numeric
                    && shape != Shape::Counting
                    && self.follows_results(place) =>
                {
                    self.set(place, Role::Trials)
                }
                _ if shape == Shape::Constant && !suggests_result(column) => {
                    self.ignore(place, "it has one value only")
                }
                _ if shape == Shape::Text && place == 0 && profile.levels.len() == self.rows.len() => {
                    self.set(place, Role::Label)
                }
                _ if shape == Shape::Text => self.ignore(place, "it holds text that does not recur"),
                _ if column.group.starts_with("factor ") && shape != Shape::Empty => self.set(place, Role::Factor),
                _ if shape == Shape::Outcomes || (suggests_result(column) && profile.is_numeric) => {
                    self.set(place, Role::Response)
                }
                _ if is_symbol(column, 'y') && shape == Shape::Scattered => self.set(place, Role::Response),
                _ if is_symbol(column, 'x') && shape == Shape::Scattered => self.set(place, Role::Factor),
                _ if shape == Shape::Counting && self.counts_rows(place) => self.set(place, Role::Counter),
                _ => {}
            }
        }
    }

    fn is_designed(&self, place: usize) -> bool {
        matches!(self.profiles[place].shape, Shape::Balanced | Shape::Levels)
    }

    /// Whether a column of trials stands beside whole numbers that could be their successes.
    fn follows_results(&self, place: usize) -> bool {
        let trials = &self.profiles[place].values;
        let fits = |other: &Profile| {
            let is_success = |(successes, trials): (&Option<f64>, &Option<f64>)| {
                successes
                    .zip(*trials)
                    .is_none_or(|(successes, trials)| successes.fract() == 0.0 && (0.0..=trials).contains(&successes))
            };
            other.is_numeric && other.values.iter().zip(trials).all(is_success)
        };
        let is_constant = self.profiles[place].shape == Shape::Constant;
        let beside = [place.wrapping_sub(1), place + 1].into_iter().filter_map(|other| self.profiles.get(other));
        (is_constant || !self.is_designed(place) || place + 1 == self.columns.len()) && beside.into_iter().any(fits)
    }

    /// The numbers from 1 up are ranks if they follow the factors, and nothing else could be the result.
    fn counts_rows(&self, place: usize) -> bool {
        let values = &self.profiles[place].values;
        values.is_sorted()
            || (0..place).filter(|&other| self.is_designed(other)).count() < 2
            || self.profiles.iter().any(|other| matches!(other.shape, Shape::Scattered | Shape::Outcomes))
    }

    /// Factors come first and results after them, unless nothing comes after them.
    fn split_factors_from_results(&mut self) {
        let open: Vec<usize> = (0..self.plan.len())
            .filter(|&place| self.plan[place].is_none() && self.profiles[place].shape != Shape::Empty)
            .collect();
        let mut leading = Vec::new();
        for &place in &open {
            let factors: Vec<usize> = self.with_role(Role::Factor).into_iter().filter(|&other| other < place).collect();
            let has_factors = factors.len() >= 2;
            let follows_result =
                has_factors && self.with_role(Role::Response).iter().any(|&other| other > factors[1] && other < place);
            let profile = &self.profiles[place];
            let is_unlike_the_design = has_factors
                && profile.could_be_counts()
                && factors.iter().all(|&other| {
                    self.profiles[other].shape == Shape::Balanced && self.profiles[other].levels != profile.levels
                });
            let is_explained = || {
                let others =
                    factors.iter().chain(open.iter().filter(|&&other| other > place && self.is_designed(other)));
                others.into_iter().any(|&other| profile.correlation(&self.profiles[other]).abs() > EXPLAINED)
            };
            match profile.shape {
                Shape::Balanced if !follows_result || !profile.is_numeric || profile.has(-1.0) => {
                    self.set(place, Role::Factor)
                }
                Shape::Levels if follows_result && !profile.is_numeric => {
                    self.ignore(place, "it holds words, and follows the results")
                }
                Shape::Levels if !follows_result && !is_unlike_the_design => self.set(place, Role::Factor),
                Shape::Clustered if !follows_result && !is_explained() => self.set(place, Role::Factor),
                _ if has_factors => self.set(place, Role::Response),
                _ => leading.push(place),
            }
        }
        if self.with_role(Role::Response).is_empty() {
            let results = if self.with_role(Role::Factor).len() >= 2 { leading.len() } else { leading.len().min(1) };
            for place in leading.split_off(leading.len() - results) {
                self.set(place, Role::Response);
            }
        }
        let first_factor = self.with_role(Role::Factor).first().copied().unwrap_or_default();
        let results_lead = self.with_role(Role::Response).iter().all(|&place| place < first_factor);
        for place in leading {
            if results_lead && self.with_role(Role::Factor).len() >= 2 {
                self.set(place, Role::Response);
            } else {
                self.set(place, Role::Factor);
                self.plan[place]
                    .iter_mut()
                    .for_each(|one| one.reason = Some("its values do not recur, so check its role".into()));
            }
        }
    }

    /// Where every column looks designed, the last may still be a result. If not, the sheet is a design.
    fn find_a_response(&mut self) {
        let factors = self.guessed(Role::Factor);
        let has_response = !self.with_role(Role::Response).is_empty();
        let empty: Vec<usize> = (0..self.plan.len()).filter(|&place| self.plan[place].is_none()).collect();
        let awaited: Vec<usize> =
            empty.iter().copied().filter(|place| !has_response && Some(place) > factors.last()).collect();
        for &place in &empty {
            if awaited.contains(&place) { self.set(place, Role::Response) } else { self.ignore(place, "it is empty") }
        }
        let Some((&last, others)) = factors.split_last().filter(|_| !has_response && awaited.is_empty()) else {
            return;
        };
        let profile = &self.profiles[last];
        let values = |profile: &Profile| profile.levels.iter().map(|(value, _)| *value).collect::<Vec<_>>();
        let is_like_another = others
            .iter()
            .any(|&other| self.profiles[other].is_numeric && values(&self.profiles[other]) == values(profile));
        let is_determined = others.iter().any(|&other| profile.correlation(&self.profiles[other]).abs() > IDENTICAL);
        let cells = cells_of(&self.columns[last], self.rows);
        let is_readable = cells.filled().all(|(_, cell)| Outcome::of(cell).is_some() && marks::sign(cell).is_none());
        let is_uneven = profile.shape != Shape::Balanced
            && others.iter().all(|&other| self.profiles[other].shape == Shape::Balanced);
        let is_binary = !profile.is_numeric || profile.could_be_counts();
        let looks_measured =
            profile.shape == Shape::Clustered || is_uneven || is_determined || (is_binary && !is_like_another);
        if is_readable
            && (looks_measured || key(&self.columns[last].name) == "y")
            && self.with_role(Role::Factor).len() > 2
        {
            self.set(last, Role::Response);
        }
    }

    /// Tables often give a factor twice, coded and real, and add columns for interactions.
    fn drop_derived_factors(&mut self) {
        let factors = self.with_role(Role::Factor);
        let is_coded = |profile: &Profile| profile.is_numeric && profile.has(-1.0) && profile.has(1.0);
        for place in self.guessed(Role::Factor) {
            let profile = &self.profiles[place];
            let is_real_twin = |other: &&usize| {
                let twin = &self.profiles[**other];
                let correlation = profile.correlation(twin);
                !is_coded(twin) && if twin.is_numeric { correlation > IDENTICAL } else { correlation.abs() > IDENTICAL }
            };
            if let Some(&twin) = factors.iter().find(is_real_twin).filter(|_| is_coded(profile)) {
                self.ignore(place, format!("it is {:?} in coded form", self.columns[twin].title));
            } else if self.is_product(place, &factors) {
                self.ignore(place, "it is the product of other factors, and dabs finds interactions itself");
            }
        }
    }

    /// Whether the title joins the names of other factors, as AB and a*b do, and the values are their product.
    fn is_product(&self, place: usize, factors: &[usize]) -> bool {
        let mut rest = &*self.columns[place].title;
        let mut parts = Vec::new();
        while !rest.is_empty() {
            let starts_it = |other: &&usize| {
                **other < place
                    && !self.columns[**other].name.is_empty()
                    && rest.starts_with(&self.columns[**other].name)
            };
            let Some(&part) = factors.iter().filter(starts_it).max_by_key(|&&other| self.columns[other].name.len())
            else {
                return false;
            };
            rest = &rest[self.columns[part].name.len()..];
            let starts_name = |rest: &str| factors.iter().any(|&other| rest.starts_with(&self.columns[other].name));
            if !starts_name(rest) {
                rest = rest.trim_start_matches([' ', '*', ':', '×', '·', '.', '_']);
            }
            if !starts_name(rest) {
                rest = rest.trim_start_matches(['x', ' ']);
            }
            parts.push(part);
        }
        let product = |row: usize| parts.iter().map(|&part| self.profiles[part].values[row]).product::<Option<f64>>();
        parts.len() > 1 && (0..self.rows.len()).all(|row| product(row) == self.profiles[place].values[row])
    }

    fn drop_derived_responses(&mut self) {
        let responses = self.guessed(Role::Response);
        let is_mean =
            |column: &Column| ["mean", "average", "avg"].iter().any(|word| folded(&column.name).contains(word));
        let has_plain = self.with_role(Role::Response).iter().any(|&place| !suggests_derived(&self.columns[place]));
        let has_mean = responses.iter().any(|&place| is_mean(&self.columns[place]));
        let fullest = responses.iter().map(|&place| self.profiles[place].filled).max().unwrap_or_default();
        for place in responses {
            let column = &self.columns[place];
            // "Mean size" may be all that was measured of the size.
            let is_own_mean = is_mean(column) && (!has_plain || !self.averages_its_neighbours(place));
            if suggests_derived(column) && (has_plain || has_mean) && !is_own_mean {
                self.ignore(place, "its title says that it is computed from the results");
            } else if self.profiles[place].filled <= 2 && fullest > 4 && Repeat::of(&column.name).is_none() {
                self.ignore(place, "it is nearly empty");
            }
        }
    }

    /// Whether the column is the mean of some columns just before it.
    fn averages_its_neighbours(&self, place: usize) -> bool {
        (2..=place).any(|count| {
            (0..self.rows.len()).all(|row| {
                let readings: Vec<f64> =
                    (place - count..place).filter_map(|other| self.profiles[other].values[row]).collect();
                let mean = readings.iter().sum::<f64>() / readings.len() as f64;
                self.profiles[place].values[row].is_none_or(|value| (value - mean).abs() <= 0.02 * mean.abs() + 0.01)
            })
        })
    }

    /// Columns such as `yield 1` and `yield 2` are readings of one response, if a word or their values say so.
    fn join_repeats(&mut self) {
        let responses = self.guessed(Role::Response);
        let repeats: Vec<(usize, Repeat)> =
            responses.iter().filter_map(|&place| Some((place, Repeat::of(&self.columns[place].name)?))).collect();
        for (_, first) in repeats.iter().filter(|(_, repeat)| repeat.number == 1) {
            let group: Vec<&(usize, Repeat)> = repeats.iter().filter(|(_, repeat)| repeat.stem == first.stem).collect();
            let places: Vec<usize> = group.iter().map(|(place, _)| *place).collect();
            let is_counted =
                group.len() > 1 && group.iter().zip(1..).all(|((_, repeat), number)| repeat.number == number);
            let same_unit = places.iter().all(|&place| self.columns[place].unit == self.columns[places[0]].unit);
            if is_counted && same_unit && (first.is_explicit || self.agree(&places)) {
                // The stem is cut from the first name, whose underscores it has lost.
                let name = &self.columns[places[0]].name;
                let stem =
                    name.char_indices().map(|(end, _)| &name[..end]).find(|start| normalised(start) == first.stem);
                let stem = stem.filter(|stem| !stem.is_empty()).unwrap_or("response");
                places
                    .iter()
                    .for_each(|&place| self.plan[place].iter_mut().for_each(|one| one.name = Some(stem.into())));
            }
        }
    }

    /// Whether the columns differ much less within a row than the rows do from each other.
    fn agree(&self, places: &[usize]) -> bool {
        let spread = |values: &[f64]| {
            let mean = values.iter().sum::<f64>() / values.len() as f64;
            values.iter().map(|value| (value - mean).powi(2)).sum::<f64>()
        };
        let rows: Vec<Vec<f64>> = (0..self.rows.len())
            .map(|row| places.iter().filter_map(|&place| self.profiles[place].values[row]).collect())
            .collect();
        rows.iter().map(|row| spread(row)).sum::<f64>() < 0.25 * spread(&rows.concat())
    }

    fn finish(mut self) -> (Vec<Assigned>, Vec<String>) {
        let mut plan: Vec<Assigned> = self.plan.into_iter().flatten().collect();
        // "Yield (g)" and "Yield (%)" keep their units, to stay apart.
        let names: Vec<(Option<String>, Option<String>)> =
            plan.iter().map(|one| (one.name.clone(), one.column.unit.clone())).collect();
        for one in plan.iter_mut().filter(|one| one.name.is_some()) {
            if let Some(name) = self.stated.names.get(&one.column.index) {
                one.name = Some(name.clone());
            } else if names.iter().any(|(name, unit)| *name == one.name && *unit != one.column.unit) {
                one.name = Some(one.column.title.clone());
            } else if one.column.title.is_empty() {
                one.name = Some(format!("column {}", one.column.index + 1));
            }
            if one.role == Role::Factor && one.reason.is_some() {
                self.warnings.push(format!(
                    "The column {:?} is taken for a factor, though its values do not recur. If it is none, list it in ?responses or ?ignore.",
                    one.column.title
                ));
            }
        }
        (plan, self.warnings)
    }
}
