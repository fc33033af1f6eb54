//! Where no design shows which columns were set, there is one thing to learn: which columns are the results.

use super::evidence::{SIGNIFICANT, Structure};
use super::profile::{Distribution, correlation};
use super::role::{Assigned, Role};
use super::vocabulary::suggests_derived;
use crate::layout::Column;

/// After the last column that looks set, at most this many are proposed as results. More are mostly settings too.
const MOST_PROPOSED: usize = 4;
/// Each run that a balanced design has lost correlates its factors by about one over the number of runs.
const LOST_RUNS: f64 = 2.0;

/// The results among the columns that could be factors or results. All the others are factors.
pub struct Cut {
    pub results: Vec<usize>,
    /// Whether the table allows no other.
    pub is_plain: bool,
}

impl Structure<'_> {
    /// Whether these roles rest on a design: settings in regular levels, which stand together.
    pub fn shows_a_design(&self, plan: &[Assigned]) -> bool {
        let with_role = |role: Role| (0..plan.len()).filter(move |&place| plan[place].role == role);
        let all: Vec<usize> = with_role(Role::Factor).collect();
        let factors: Vec<usize> =
            all.iter().copied().filter(|&place| self.follows_from(place, &all, true).is_none()).collect();
        let [first, .., last] = factors[..] else { return false };

        let is_regular = |&&place: &&usize| {
            let profile = &self.profiles[place];
            profile.is_even(1) || profile.is_mirrored() || profile.is_coded() || self.parts.contains(&place)
        };
        let regular: Vec<usize> = factors.iter().filter(is_regular).copied().collect();
        let is_balanced = |(count, &place): (usize, &usize)| {
            let (own, others) = (&self.profiles[place], self.profiles_of(&regular[..count]));
            let slack = LOST_RUNS / self.rows.len() as f64;
            others
                .iter()
                .any(|other| own.is_orthogonal_to(other) || correlation(&own.values, &other.values).abs() < slack)
        };
        let results = || with_role(Role::Response).filter(|&place| self.follows_from(place, &factors, false).is_none());
        let is_explained =
            |place: usize| self.has_title_of_a_result(place) || self.explanation(place, &factors) > SIGNIFICANT;
        2 * regular.len() >= factors.len()
            && (regular.iter().enumerate().any(is_balanced) || results().all(is_explained))
            && factors.iter().all(|&place| self.profiles[place].is_grouped() || self.looks_set(place))
            && !results().any(|place| (first..last).contains(&place) && !self.is_covariate(last))
    }

    pub fn are_results_named(&self) -> bool {
        self.stated.roles.values().any(|&role| role == Role::Response)
    }

    /// Whether the column has a goal, is computed from the results, or follows one and has gaps, which no setting has.
    fn is_a_further_result(&self, place: usize) -> bool {
        let is_named = |column: &Column| self.stated.roles.get(&column.index) == Some(&Role::Response);
        self.stated.with_goals.contains(&self.columns[place].index)
            || suggests_derived(&self.columns[place])
            || (self.profiles[place].filled < self.rows.len() && self.columns[..place].iter().any(is_named))
    }

    fn looks_set(&self, place: usize) -> bool {
        let profile = &self.profiles[place];
        let is_in_levels = profile.shape == Distribution::Levels && profile.levels.iter().all(|&(_, count)| count > 2);
        self.stated.roles.get(&self.columns[place].index) == Some(&Role::Factor)
            || self.is_covariate(place)
            || self.parts.contains(&place)
            || self.title_evidence(place) > 0.0
            || (profile.is_grouped() && self.as_factor[place] > 0.0)
            || (is_in_levels && !self.has_title_of_a_result(place))
    }

    /// Results mostly stand to the right of the settings. `open` are the places of the columns that could be either.
    pub fn cut(&self, open: &[usize]) -> Cut {
        let measured: Vec<usize> = open.iter().copied().filter(|&place| !self.looks_set(place)).collect();
        let last_set = open.iter().rfind(|&&place| self.looks_set(place) && !self.is_covariate(place));
        let trailing = &measured[measured.partition_point(|place| Some(place) < last_set)..];
        let titled: Vec<usize> = measured.iter().copied().filter(|&place| self.has_title_of_a_result(place)).collect();
        if self.are_results_named() {
            let results = measured.into_iter().filter(|&place| self.is_a_further_result(place));
            return Cut { results: results.collect(), is_plain: true };
        }
        let is_plain = (measured.len() == 1 && trailing.len() == 1) || (!titled.is_empty() && titled == measured);
        let has_a_source = titled.iter().any(|&place| !suggests_derived(&self.columns[place]));
        let results = match trailing {
            _ if is_plain => measured,
            [_, ..] if trailing.len() <= MOST_PROPOSED && 2 * trailing.len() <= open.len() => trailing.to_vec(),
            _ if has_a_source => titled,
            _ => Vec::from_iter(measured.last().or(open.last()).copied()),
        };
        Cut { results, is_plain }
    }
}
