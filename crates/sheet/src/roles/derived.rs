//! Columns that say again what others say: copies, products, treatment numbers, averages and repeats.

use std::collections::HashSet;

use dabs_campaign::{folded, normalised};

use super::evidence::{IDENTICAL, SIGNIFICANT, Structure};
use super::profile::{Distribution, Profile, correlation, mean};
use super::vocabulary::{has_word, is_signal_to_noise, suggests_derived};
use crate::layout::Repeat;

/// Whether the levels are codes such as -1 and 1, or 1, 2 and 3.
fn is_code(profile: &Profile) -> bool {
    profile.is_coded() || (profile.is_numeric && profile.is_serial && profile.levels[0].0 <= 1.0)
}

/// How a column follows from factors.
#[derive(Debug, thiserror::Error)]
pub enum Derivation {
    #[error("it follows from {0:?}")]
    CopyOf(String),
    #[error("it is a product of factors, and dabs finds interactions and bends itself")]
    Product,
    #[error("it names combinations of other factors")]
    Combinations,
    #[error("it follows from the recipe")]
    Recipe,
}

impl Structure<'_> {
    /// Why the column is left out, if it follows from these factors.
    pub fn follows_from(&self, place: usize, factors: &[usize], is_factor: bool) -> Option<Derivation> {
        let others: Vec<usize> = factors.iter().copied().filter(|&other| other != place).collect();
        if let Some(&original) = others.iter().find(|&&other| self.is_copy(place, other, is_factor)) {
            return Some(Derivation::CopyOf(self.columns[original].title.clone()));
        }
        let constant_within = self.constant_within(place, &others);
        if self.is_product(place, &others) {
            Some(Derivation::Product)
        } else if self.is_fixed_by_the_recipe(place) {
            Some(Derivation::Recipe)
        } else {
            let numbers_them = is_factor
                && constant_within.len() > 1
                && self.profiles[place].is_function_of(&self.profiles_of(&constant_within));
            numbers_them.then_some(Derivation::Combinations)
        }
    }

    /// Whether the column follows a mixture and has one value for each recipe, as a pseudo-component does.
    fn is_fixed_by_the_recipe(&self, place: usize) -> bool {
        let amounts = self.profiles_of(&self.parts);
        let recipes = (0..self.rows.len()).map(|row| amounts.iter().map(|amount| amount.groups[row]).collect());
        self.parts.iter().max().is_some_and(|&last| place > last)
            && 2 * recipes.collect::<HashSet<Vec<_>>>().len() <= self.rows.len()
            && self.profiles[place].is_numeric
            && self.profiles[place].is_function_of(&amounts)
    }

    /// The factors that have fewer levels than the column, and one value in each of its groups.
    pub fn constant_within(&self, place: usize, factors: &[usize]) -> Vec<usize> {
        let own = &self.profiles[place];
        let is_coarser =
            |other: &Profile| own.is_grouped() && own.sizes.len() > 3 && 2 * other.sizes.len() <= own.sizes.len() + 1;
        factors
            .iter()
            .copied()
            .filter(|&other| is_coarser(&self.profiles[other]) && self.profiles[other].is_function_of(&[own]))
            .collect()
    }

    /// Of two columns that say the same, the one to keep is real, complete, planned rather than measured, and first.
    fn is_copy(&self, place: usize, original: usize, is_factor: bool) -> bool {
        let (own, other) = (&self.profiles[place], &self.profiles[original]);
        let rank = |place: usize| {
            let profile = &self.profiles[place];
            let is_planned = profile.shape == Distribution::Levels;
            (
                profile.filled,
                !profile.is_coded(),
                !is_code(profile),
                is_planned,
                !profile.is_numeric,
                std::cmp::Reverse(place),
            )
        };
        let is_linear =
            || own.is_numeric && other.is_numeric && correlation(&own.values, &other.values).abs() > IDENTICAL;
        let range = other.levels.last().zip(other.levels.first()).map_or(0.0, |(high, low)| high.0 - low.0);
        let is_as_planned = |(own, other): (&Option<f64>, &Option<f64>)| {
            own.zip(*other).is_none_or(|(own, other)| (own - other).abs() < 0.1 * range)
        };
        let is_measured = is_linear()
            && other.shape == Distribution::Levels
            && own.values.iter().zip(&other.values).all(is_as_planned);
        if !is_factor {
            let is_half_filled =
                own.filled < other.filled && own.levels.iter().all(|(level, _)| [-1.0, 0.0, 1.0].contains(level));
            return is_measured || (is_half_filled && is_linear());
        }
        let is_determined = other.is_grouped() && own.is_function_of(&[other]);
        if !(is_linear() || (is_determined && other.is_function_of(&[own]))) {
            // A property of each label, such as a reagent's mass, has more than half as many values as there are labels.
            return is_determined && !other.is_numeric && 2 * own.sizes.len() > other.sizes.len().max(4);
        }
        // Two factors of two levels may have changed together by design, and then neither stands for the other.
        let name = folded(&self.columns[original].name).replace(|c: char| !c.is_alphanumeric(), " ");
        let words: Vec<&str> = name.split(' ').filter(|word| word.len() > 2).collect();
        let is_one_thing = own.sizes.len() > 2
            || own.is_coded() != other.is_coded()
            || is_code(own) != is_code(other)
            || is_measured
            || has_word(&self.columns[place], &words.join(" "));
        is_one_thing && rank(place) < rank(original)
    }

    /// In a fraction, a factor is a product of others too. So the title must join their names, as AB and a*b do, or
    /// the column must be a square, or coded while they are not.
    fn is_product(&self, place: usize, factors: &[usize]) -> bool {
        let own = &self.profiles[place];
        let equals = |parts: &[usize], is_centred: bool| {
            let value = |part: usize, row: usize| {
                let Profile { levels, values, .. } = &self.profiles[part];
                Some(values[row]? - f64::from(is_centred) * (levels[0].0 + levels[levels.len() - 1].0) / 2.0)
            };
            let products: Vec<Option<f64>> =
                (0..self.rows.len()).map(|row| parts.iter().map(|&part| value(part, row)).product()).collect();
            own.is_numeric && parts.len() > 1 && correlation(&own.values, &products) > 0.9999
        };
        let mut earlier: Vec<usize> =
            factors.iter().copied().filter(|&other| other < place && self.profiles[other].is_numeric).collect();
        earlier.sort_by_key(|&other| std::cmp::Reverse(self.columns[other].name.len()));
        let mut rest = self.columns[place].title.clone();
        let mut take =
            |name: &str| rest.find(name).map(|start| rest.replace_range(start..start + name.len(), "")).is_some();
        let named: Vec<usize> = earlier.iter().copied().filter(|&other| take(&self.columns[other].name)).collect();
        let is_joined = rest.chars().all(|c| " *:×·._x".contains(c));
        let is_small = own.is_coded() || (own.has(0.0) && own.has(1.0) && own.levels.len() <= 3);
        let is_pair = |&a: &usize, &b: &usize| {
            let is_real = |part: usize| !is_code(&self.profiles[part]);
            let is_square = a == b && self.profiles[a].levels.len() > 2;
            let follows_coded = own.is_coded() && is_real(a) && is_real(b) && self.follows_results(place);
            (is_square && (is_small || named.contains(&a)) || (a < b && follows_coded))
                && (equals(&[a, b], true) || equals(&[a, b], false))
        };
        earlier.truncate(16);
        (is_joined && (equals(&named, false) || equals(&named, true)))
            || earlier.iter().any(|a| earlier.iter().any(|b| is_pair(a, b)))
    }

    fn follows_results(&self, place: usize) -> bool {
        let is_beta =
            |title: &str| title.trim_start_matches(char::is_alphabetic).parse::<u8>().is_ok_and(|digits| digits > 11);
        is_beta(&self.columns[place].title)
            || (0..place)
                .any(|other| self.as_factor[other] < 0.0 && self.profiles[other].shape == Distribution::Scattered)
    }

    /// The columns just before this one, if it is their mean or their sum.
    fn summed_up(&self, place: usize, responses: &[usize]) -> Option<Vec<usize>> {
        let (own, before) = (&self.profiles[place], &responses[..responses.partition_point(|&other| other < place)]);
        let range = own.levels.last()?.0 - own.levels.first()?.0;
        let slack = if suggests_derived(&self.columns[place]) { 0.05 * range + 0.01 } else { 0.002 * range };
        let fits = |parts: &&[usize]| {
            [true, false].into_iter().any(|is_mean| {
                (0..self.rows.len()).all(|row| {
                    let readings = parts.iter().filter_map(|&part| self.profiles[part].values[row]);
                    let whole = if is_mean { mean(readings) } else { readings.sum() };
                    own.values[row].is_none_or(|value| (value - whole).abs() <= slack)
                })
            })
        };
        (0..before.len().saturating_sub(1)).map(|start| &before[start..]).find(fits).map(<[usize]>::to_vec)
    }

    /// Why the column is left out, if it is computed from the other responses.
    pub fn computed_from(&self, place: usize, responses: &[usize]) -> Option<&'static str> {
        let is_mean = |place: usize| has_word(&self.columns[place], "mean average avg ybar");
        let parts = self.summed_up(place, responses);
        let is_of_repeats = parts
            .as_ref()
            .is_some_and(|parts| parts.iter().all(|&part| Repeat::of(&self.columns[part].name).is_some()));
        let has_source = responses.iter().any(|&other| is_mean(other) || !suggests_derived(&self.columns[other]));
        let fullest = responses.iter().map(|&other| self.profiles[other].filled).max().unwrap_or_default();
        // "Mean size" may be all that was measured of the size.
        if is_of_repeats
            || (suggests_derived(&self.columns[place]) && has_source && (!is_mean(place) || parts.is_some()))
        {
            Some("it is computed from the results")
        } else {
            let is_nearly_empty =
                self.profiles[place].filled <= 2 && fullest > 4 && Repeat::of(&self.columns[place].name).is_none();
            is_nearly_empty.then_some("it is nearly empty")
        }
    }

    /// The columns from this one on, such as `yield 1` and `yield 2`, and their name, if they are readings of one response.
    pub fn repeats(&self, first: usize, responses: &[usize], factors: &[usize]) -> Option<(Vec<usize>, String)> {
        let column = &self.columns[first];
        let start = Repeat::of(&column.name).filter(|repeat| repeat.number == 1)?;
        let number = |place: usize| {
            Repeat::of(&self.columns[place].name).filter(|repeat| repeat.stem == start.stem).map(|repeat| repeat.number)
        };
        let places: Vec<usize> = responses.iter().copied().filter(|&place| number(place).is_some()).collect();
        let is_counted = places
            .iter()
            .zip(1..)
            .all(|(&place, count)| number(place) == Some(count) && self.columns[place].unit == column.unit);
        let is_averaged = responses.iter().any(|&place| {
            has_word(&self.columns[place], "mean average avg ybar")
                && self.summed_up(place, responses).as_ref() == Some(&places)
        });
        // Y1 and Y2 are as likely to be two responses, so they must agree closely.
        let tolerance =
            if start.stem.chars().count() > 1 && !has_word(column, "response result output") { 0.95 } else { 0.25 };
        // A signal-to-noise ratio sums up the readings of an outer array, however far apart they lie.
        let is_outer_array = places.last().and_then(|last| self.columns.get(last + 1)).is_some_and(is_signal_to_noise);
        let are_repeats = start.is_explicit || is_averaged || is_outer_array || self.agree(&places, factors, tolerance);
        // The stem is cut from the first name, whose underscores it has lost.
        let stem =
            column.name.char_indices().map(|(end, _)| &column.name[..end]).find(|part| normalised(part) == start.stem);
        let name = stem.filter(|stem| !stem.is_empty()).unwrap_or("response").to_owned();
        (places.len() > 1 && is_counted && are_repeats).then_some((places, name))
    }

    /// Whether at most this share of the columns' spread lies within the rows, and it is noise alone.
    pub fn agree(&self, places: &[usize], factors: &[usize], tolerance: f64) -> bool {
        let spread = |values: &[f64]| {
            let centre = mean(values.iter().copied());
            values.iter().map(|value| (value - centre).powi(2)).sum::<f64>()
        };
        let columns = self.profiles_of(places);
        let rows: Vec<Vec<f64>> =
            (0..self.rows.len()).map(|row| columns.iter().filter_map(|column| column.values[row]).collect()).collect();
        let within = rows.iter().map(|row| spread(row)).sum::<f64>() / spread(&rows.concat());
        let is_noise = |other: &&Profile| {
            let values: Vec<Option<f64>> =
                other.values.iter().zip(&columns[0].values).map(|(a, b)| Some((*a)? - (*b)?)).collect();
            let differences: Vec<f64> = values.iter().flatten().copied().collect();
            let is_shifted =
                mean(differences.iter().copied()).powi(2) * differences.len() as f64 > 2.0 * spread(&differences);
            !is_shifted
                && Profile { values, ..(*other).clone() }.dependence(&self.profiles_of(factors), &[]) < SIGNIFICANT
        };
        // Among many columns, one may stand out by chance.
        let are_noise = || columns[1..].iter().filter(|column| !is_noise(column)).count() <= (columns.len() - 1) / 4;
        within < 0.1 || (within < tolerance && (factors.is_empty() || are_noise()))
    }
}
