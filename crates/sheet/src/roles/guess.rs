//! The roles of the columns of a sheet that belongs to no campaign yet.
//!
//! In a design the best reading is taken, unless another is nearly as good and would change the conclusion. In any other
//! table only the results are sought.

mod descriptors;

use dabs_campaign::words::listed;
use dabs_campaign::{Diagnostic, NoticeCode, Remedy, Warnings, diagnostic};
use indexmap::IndexMap;

use super::derived::Derivation;
use super::evidence::{IDENTICAL, MOST_FITTED, SIGNIFICANT, Structure};
use super::precision::{could_hold, find_precision};
use super::profile::{Distribution, Profile, correlation};
use super::role::{Assigned, Role};
use super::scores::best_plans;
use super::stated::Stated;
use super::vocabulary::{has_word, suggests_block};
use crate::grid::Row;
use crate::layout::{Column, Header};
use crate::reading::Numeral;

/// A design seldom gives a number more levels.
const MOST_DESIGNED_LEVELS: usize = 5;

#[derive(Default)]
pub struct Guess {
    pub plan: Vec<Assigned>,
    pub warnings: Warnings,
    /// By response, the titles of the columns that are left out on request although it depends on them.
    pub explaining: IndexMap<String, Vec<String>>,
    /// What the request must settle before the plan is used.
    pub question: Option<Diagnostic>,
}

/// The column's title, where that is safe in an address and a shell, and otherwise its number.
fn in_an_option(column: &Column) -> String {
    if column.title.chars().all(char::is_alphanumeric) { column.label() } else { column.reference() }
}

struct Guesser<'a> {
    table: Structure<'a>,
    guess: Guess,
}

/// `closed` are the roles of which the request lists every column.
pub fn guess(header: &Header, rows: &[&Row], stated: &Stated, closed: &[Role]) -> Guess {
    let mut guesser = Guesser { table: Structure::of(&header.columns, rows, stated), guess: Guess::default() };
    guesser.choose(closed);
    guesser.find_what_is_described(closed);
    guesser.refuse_a_two_way_table();
    guesser.find_covariates(closed);
    guesser.question_counts();
    guesser.drop_copies();
    guesser.find_blocks();
    guesser.name_columns();
    find_precision(&mut guesser.guess.plan, stated, rows);
    guesser.name_what_is_mixed_up();
    guesser.name_what_is_left_out(closed);
    guesser.offer_descriptors();
    guesser.guess
}

impl Guesser<'_> {
    fn with_role(&self, role: Role) -> Vec<usize> {
        (0..self.guess.plan.len()).filter(|&place| self.guess.plan[place].role == role).collect()
    }

    /// The columns that have this role although the request did not ask for it.
    fn guessed(&self, role: Role) -> Vec<usize> {
        self.with_role(role).into_iter().filter(|&place| !self.is_stated(place)).collect()
    }

    fn is_stated(&self, place: usize) -> bool {
        self.table.stated.roles.contains_key(&self.table.columns[place].index)
    }

    fn ignore(&mut self, place: usize, reason: impl Into<String>) {
        self.guess.plan[place] = Assigned::ignored(&self.table.columns[place], reason);
    }

    fn title(&self, place: usize) -> String {
        format!("{:?}", self.table.columns[place].label())
    }

    /// Asks whether a column is a factor or has another role. Only the first question is put.
    fn ask(&mut self, place: usize, other: Role, why: &str) {
        let (what, role) = match other {
            Role::Response => ("a result", "response"),
            Role::Block => ("a block", "block"),
            Role::Readings => ("the number of readings", "readings"),
            _ => ("of no use", "ignored"),
        };
        let (title, column) = (self.title(place), &self.table.columns[place]);
        let name = in_an_option(column);
        self.guess.question.get_or_insert(
            diagnostic!(RoleAmbiguous, "the column {title} could be a factor or {what}, and {why}")
                .remedy(Remedy::option("use it as a factor", "roles", format!("{name}:factor")))
                .remedy(Remedy::option(format!("as {what}"), "roles", format!("{name}:{role}"))),
        );
    }

    /// The responses that depend on the column, beyond what the factors and the other groupings explain.
    fn explained_by(&self, place: usize) -> Vec<usize> {
        let is_grouping = |place: usize| match self.guess.plan[place].role {
            Role::Counter => self.table.profiles[place].is_even(0),
            role => role == Role::Block,
        };
        let profile = |place: usize| Profile {
            // The numbers of rows or days only name them.
            is_numeric: self.table.profiles[place].is_numeric && !is_grouping(place),
            ..self.table.profiles[place].clone()
        };
        let is_given =
            |&other: &usize| other != place && (self.guess.plan[other].role == Role::Factor || is_grouping(other));
        let given: Vec<Profile> = (0..self.guess.plan.len()).filter(is_given).take(MOST_FITTED).map(profile).collect();
        let (own, given) = (profile(place), given.iter().collect::<Vec<_>>());
        let depends =
            |&other: &usize| other != place && self.table.profiles[other].dependence(&[&own], &given) > SIGNIFICANT;
        self.with_role(Role::Response).into_iter().take(16).filter(depends).collect()
    }

    fn choose(&mut self, closed: &[Role]) {
        let choices: Vec<_> = (0..self.table.columns.len()).map(|place| self.table.choices(place)).collect();
        let (plan, rivals) = best_plans(&choices);
        self.guess.plan = plan;
        // A design that awaits its results has an empty column for each, after the factors.
        let (factors, responses) = (self.with_role(Role::Factor), self.with_role(Role::Response));
        let is_empty =
            |place: usize| self.table.profiles[place].shape == Distribution::Empty && choices[place].len() > 1;
        let awaits_results = responses.iter().all(|&place| is_empty(place));
        if !closed.contains(&Role::Response) && awaits_results {
            for place in (0..choices.len()).filter(|&place| is_empty(place)) {
                self.guess.plan[place] = choices[place][usize::from(Some(&place) > factors.last())].0.clone();
            }
        }
        let has_empty_results = awaits_results && (0..choices.len()).any(is_empty);
        if closed.contains(&Role::Factor) || has_empty_results || self.table.shows_a_design(&self.guess.plan) {
            self.weigh_rivals(&rivals, closed);
        } else {
            self.take_the_cut(&choices);
        }
        self.leave_out_the_unlisted(closed);
    }

    fn give(&mut self, place: usize, role: Role) {
        self.guess.plan[place] = Assigned::new(&self.table.columns[place], role);
    }

    /// Beside the results, every column that varies is a factor.
    fn take_the_cut(&mut self, choices: &[Vec<(Assigned, f64)>]) {
        let places = || 0..choices.len();
        // Words that follow every result are remarks.
        let last = places().rfind(|&place| self.table.could_be_result(place));
        let is_open = |&place: &usize| {
            let could_be_factor = choices[place].iter().any(|(one, _)| one.role == Role::Factor);
            self.guess.plan[place].role == Role::Factor || (could_be_factor && Some(place) <= last)
        };
        let open: Vec<usize> = places().filter(is_open).collect();
        let cut = self.table.cut(&open);
        for &place in open.iter().filter(|&&place| !self.is_stated(place)).collect::<Vec<_>>() {
            let is_result = cut.results.contains(&place) && self.table.could_be_result(place);
            self.give(place, if is_result { Role::Response } else { Role::Factor });
        }
        if !cut.is_plain && self.with_role(Role::Factor).len() > 1 && !self.with_role(Role::Response).is_empty() {
            let cause = "the table shows no design that tells its settings from its results";
            self.guess.question = Some(self.proposing(diagnostic!(RoleAmbiguous, "{cause}")));
        }
    }

    /// Adds the answer that settles the whole table: the results as the plan has them now.
    fn proposing(&self, question: Diagnostic) -> Diagnostic {
        let results = self.with_role(Role::Response);
        let titles = listed(results.iter().map(|&place| self.title(place)));
        let entries: Vec<String> = results.iter().map(|&place| in_an_option(&self.table.columns[place])).collect();
        let are = if results.len() == 1 { "is the only result" } else { "are the results" };
        question.remedy(Remedy::option(format!("if {titles} {are}, say so"), "responses", entries.join(",")))
    }

    /// Asks about a column that a reading which is nearly as good takes otherwise, if the conclusion hangs on it.
    fn weigh_rivals(&mut self, rivals: &[Vec<Assigned>], closed: &[Role]) {
        let (factors, responses) = (self.with_role(Role::Factor), self.with_role(Role::Response));
        for (place, rival) in rivals.iter().flat_map(|plan| plan.iter().enumerate()) {
            let roles = [self.guess.plan[place].role, rival.role];
            let is_in_doubt = roles.contains(&Role::Factor) && !closed.contains(&Role::Factor);
            let Some(other) = roles.into_iter().find(|role| *role != Role::Factor).filter(|_| is_in_doubt) else {
                continue;
            };
            let has_findings = || {
                roles[1] == Role::Response
                    && (responses.is_empty() || self.table.explanation(place, &factors) > SIGNIFICANT)
            };
            let is_settled = self.table.is_covariate(place)
                || self.table.follows_from(place, &factors, roles[0] == Role::Factor).is_some();
            let matters = || has_findings() || !self.explained_by(place).is_empty();
            if self.guess.question.is_some() || is_settled || !matters() {
                continue;
            }
            if other == Role::Response && self.table.are_results_named() {
                self.give(place, Role::Factor);
            } else {
                self.ask(place, other, "the conclusion hangs on it");
                let is_about_results = other == Role::Response && !responses.is_empty();
                self.guess.question = self
                    .guess
                    .question
                    .take()
                    .map(|asked| if is_about_results { self.proposing(asked) } else { asked });
            }
        }
    }

    fn leave_out_the_unlisted(&mut self, closed: &[Role]) {
        let unlisted = self.guessed(Role::Response).into_iter().filter(|_| closed.contains(&Role::Response));
        let results = listed(unlisted.map(|place| self.title(place)));
        if !results.is_empty() && !closed.contains(&Role::Factor) {
            self.guess.warnings.push(
                NoticeCode::ColumnLeftOut
                    .notice(format!("These columns look like further results, and are left out: {results}."))
                    .remedy(Remedy::option("if the lab set one, say so", "roles", "TITLE:factor")),
            );
        }
        for place in closed.iter().flat_map(|&role| self.guessed(role)).collect::<Vec<_>>() {
            self.ignore(place, "the request does not list it");
        }
    }

    /// A two-way table's columns are the levels of a second factor, and hold one response between them.
    fn refuse_a_two_way_table(&mut self) {
        let is_measured = |place: &usize| {
            self.table.profiles[*place].is_numeric
                && !self.table.design.contains(place)
                && !self.table.columns[*place].aside
        };
        let cells: Vec<usize> = (1..self.table.columns.len()).filter(is_measured).collect();
        let has_levels_as_titles =
            cells.iter().all(|&place| Numeral::parse(&self.table.columns[place].title).is_some());
        let is_named = |place: &usize| self.is_stated(*place) || self.table.as_factor[*place].abs() > 2.0;
        let are_alike = cells.len() > 2 && !cells.iter().any(is_named) && self.table.agree(&cells, &[], 0.4);
        if self.table.design.len() < 2 && cells.len() > 1 && (has_levels_as_titles || are_alike) {
            self.guess.question = Some(diagnostic!(TwoWayTable, "this looks like a two-way table, in which {} are the levels of a factor; runs must stand in rows, so give \
                 each of its cells a row, with a column for each factor and one for the result",
                listed(cells.iter().map(|&place| self.title(place)))).remedy(Remedy::option("if it is no such table, name the factors", "factors", "TITLES")));
        }
    }

    /// Nobody studies the weather, so it is no result while another column is one.
    fn find_covariates(&mut self, closed: &[Role]) {
        for place in self.guessed(Role::Response) {
            let column = &self.table.columns[place];
            let is_spare =
                self.with_role(Role::Response).len() > 1 && !self.table.stated.with_goals.contains(&column.index);
            if is_spare && !closed.contains(&Role::Factor) && self.table.is_covariate(place) {
                self.give(place, Role::Factor);
            }
        }
    }

    /// A count of readings recurs as a factor's levels do. A capital N is nitrogen or a speed, unless a spread is given.
    fn question_counts(&mut self) {
        let could_be = |one: &Assigned, role: Role| could_hold(one, role, self.table.rows);
        let has_spread = self.guess.plan.iter().any(|one| could_be(one, Role::Deviation));
        let is_count = |&place: &usize| {
            let one = &self.guess.plan[place];
            could_be(one, Role::Readings) && (one.column.name != "N" || has_spread)
        };
        // Factors may simply be lettered from a on.
        let names_a_series = |place: &usize| ["m", "o"].contains(&&*self.table.columns[*place].name);
        let factors = self.guessed(Role::Factor);
        if let Some(place) = factors.iter().copied().find(is_count).filter(|_| !factors.iter().any(names_a_series)) {
            self.ask(place, Role::Readings, "it stands among the factors");
        }
    }

    fn drop_copies(&mut self) {
        let is_spare = |place: &usize| !self.table.stated.with_goals.contains(&self.table.columns[*place].index);
        let mut places: Vec<usize> =
            self.guessed(Role::Factor).into_iter().chain(self.guessed(Role::Response)).filter(is_spare).collect();
        places.sort_unstable_by(|a, b| b.cmp(a));
        let (all_factors, all_responses) = (self.with_role(Role::Factor), self.with_role(Role::Response));
        for place in places {
            let is_factor = self.guess.plan[place].role == Role::Factor;
            if !is_factor && self.with_role(Role::Response).len() == 1 {
                continue;
            }
            let computed = if is_factor { None } else { self.table.computed_from(place, &all_responses) };
            let own = &self.table.profiles[place];
            let is_same = |other: &usize| !own.is_grouped() && own.values == self.table.profiles[*other].values;
            if let Some(counter) =
                [Role::Counter, Role::Order].iter().flat_map(|&role| self.with_role(role)).find(is_same)
            {
                self.ignore(place, format!("it repeats {}", self.title(counter)));
            } else if let Some(reason) = self.table.follows_from(place, &all_factors, is_factor) {
                if matches!(reason, Derivation::CopyOf(_)) && !self.table.profiles[place].is_coded() {
                    let title = self.title(place);
                    self.guess.warnings.add(
                        NoticeCode::ColumnLeftOut,
                        format!("The column {title} is left out, as {reason}. The runs cannot tell the two apart."),
                    );
                }
                self.ignore(place, reason.to_string());
            } else if let Some(reason) = computed {
                self.ignore(place, reason.to_string());
            }
        }
        let responses = self.guessed(Role::Response);
        for (places, name) in
            responses.iter().filter_map(|&first| self.table.repeats(first, &all_responses, &all_factors))
        {
            places.iter().for_each(|&place| self.guess.plan[place].name = Some(name.clone()));
        }
    }

    /// Runs that share a label form a plot if a factor is constant within it, and a block if their results go together.
    fn find_blocks(&mut self) {
        for place in 0..self.guess.plan.len() {
            let (column, profile, role) =
                (&self.table.columns[place], &self.table.profiles[place], self.guess.plan[place].role);
            if self.is_stated(place) || !(2..=self.table.rows.len() / 2).contains(&profile.levels.len()) {
                continue;
            }
            let factors = self.with_role(Role::Factor);
            let constant: Vec<usize> = factors
                .iter()
                .copied()
                .filter(|&other| other != place && self.table.profiles[other].is_function_of(&[profile]))
                .collect();
            let is_treatment = profile.is_function_of(&self.table.profiles_of(&constant));
            let is_plot = !is_treatment && !self.table.constant_within(place, &constant).is_empty();
            let is_block = match role {
                Role::Counter | Role::Label | Role::Replicate | Role::Date => {
                    (is_plot && !has_word(column, "row col column"))
                        || (!is_treatment && !self.explained_by(place).is_empty())
                }
                Role::Factor => is_plot && has_word(column, "plot batch lot load run block day group"),
                _ => false,
            };
            let is_doubtful =
                role == Role::Block && suggests_block(column) && !is_plot && !self.explained_by(place).is_empty();
            if is_block || is_doubtful {
                self.guess.plan[place] = Assigned::new(column, Role::Block);
                self.guess.warnings.push(
                    NoticeCode::GuessedColumn
                        .notice(format!(
                            "The runs that share a label in {} go together, so the analysis takes it for a block.",
                            self.title(place)
                        ))
                        .remedy(Remedy::option("if it is a factor, say so", "roles", column.reference() + ":factor")),
                );
            } else if role == Role::Factor && is_plot && profile.is_serial {
                self.ask(
                    place,
                    Role::Block,
                    &format!("{} is constant within each of its levels", self.title(constant[0])),
                );
            }
        }
    }

    fn name_columns(&mut self) {
        // "Yield (g)" and "Yield (%)" keep their units, to stay apart.
        let names: Vec<_> = self.guess.plan.iter().map(|one| (one.name.clone(), one.column.unit.clone())).collect();
        for one in self.guess.plan.iter_mut().filter(|one| one.name.is_some()) {
            if let Some(name) = self.table.stated.names.get(&one.column.index) {
                one.name = Some(name.clone());
            } else if names.iter().any(|(name, unit)| *name == one.name && *unit != one.column.unit) {
                one.name = Some(one.column.title.clone());
            } else if one.column.title.is_empty() {
                one.name = Some(format!("column {}", one.column.index + 1));
            }
        }
    }

    fn name_what_is_mixed_up(&mut self) {
        let factors = self.with_role(Role::Factor);
        let is_explained = |place: usize| self.table.parts.contains(&place) || self.table.is_covariate(place);
        for (count, &place) in factors.iter().enumerate() {
            let own = &self.table.profiles[place];
            let is_mixed_up = |other: &&usize| {
                let other = &self.table.profiles[**other];
                let is_nested = own.is_grouped()
                    && other.is_grouped()
                    && (own.is_function_of(&[other]) || other.is_function_of(&[own]));
                is_nested || correlation(&own.values, &other.values).abs() > IDENTICAL
            };
            if let Some(&twin) = factors[..count].iter().find(is_mixed_up) {
                let (first, second) = (self.title(twin), self.title(place));
                self.guess.warnings.push(
                    NoticeCode::AliasedColumns
                        .notice(format!("The runs cannot tell {first} from {second}, as one follows from the other."))
                        .remedy(Remedy::option("if they say the same, leave one out", "ignore", "TITLE")),
                );
            }
        }
        let is_unsure = |place: &usize| {
            !self.table.profiles[*place].is_grouped() && !self.is_stated(*place) && !is_explained(*place)
        };
        let unsure: Vec<usize> = factors.into_iter().filter(is_unsure).collect();
        if !unsure.is_empty() {
            let titles = listed(unsure.iter().map(|&place| self.title(place)));
            self.guess.warnings.push(
                NoticeCode::GuessedColumn
                    .notice(format!("These columns are taken for factors, though their values do not recur: {titles}."))
                    .remedy(Remedy::option("if one is none, list it among the results", "responses", "TITLES"))
                    .remedy(Remedy::option("leave it out", "ignore", "TITLE")),
            );
        }
        for place in unsure {
            self.guess.plan[place].reason = Some("its values do not recur, so check its role".into());
        }
    }

    /// A column that could be a factor, and explains a result, is left out only on request.
    fn name_what_is_left_out(&mut self, closed: &[Role]) {
        let factors = self.with_role(Role::Factor);
        for place in self.with_role(Role::Ignored) {
            let is_copy = || self.table.follows_from(place, &factors, true).is_some();
            // What a design's factors explain is another of its results, and cannot be set.
            let is_result = || {
                let own = &self.table.profiles[place];
                own.is_numeric
                    && own.sizes.len() > MOST_DESIGNED_LEVELS
                    && factors.iter().all(|&factor| self.table.profiles[factor].is_even(1))
                    && self.table.explanation(place, &factors) > SIGNIFICANT
            };
            let is_derived = || self.table.numbers_combinations(place) || is_copy() || is_result();
            if self.table.columns[place].aside || self.table.as_factor[place] < 0.0 || is_derived() {
                continue;
            }
            for response in self.explained_by(place) {
                if !self.is_stated(place) && closed.is_empty() {
                    self.ask(place, Role::Ignored, &format!("{} depends on it", self.title(response)));
                }
                let name = self.guess.plan[response].name.clone().unwrap_or_default();
                let (label, titles) =
                    (self.table.columns[place].label(), self.guess.explaining.entry(name.clone()).or_default());
                if !titles.contains(&label) {
                    let message = format!(
                        "The column {label:?} is left out, but {name} depends on it. The conclusion does not allow for that."
                    );
                    self.guess.warnings.add(NoticeCode::ColumnLeftOut, message);
                    titles.push(label);
                }
            }
        }
    }
}
