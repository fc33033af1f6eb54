//! Finding the amounts that sum to a constant, as those of a mixture do.

use std::collections::HashSet;

use dabs_engine::model::{FactorSet, MAX_FACTORS, bit, members};

/// Thirds that are written as 0.33 miss their total by this share.
const ROUNDED_TOTAL: f64 = 0.011;
/// Two columns with a constant sum are one factor written twice.
const FEWEST_COMPONENTS: u32 = 3;
/// Among more amounts, only neighbours are tried together.
const MOST_COMBINED: usize = 12;

/// Sets of columns that share none, each with its total. A column has a place, and a value or a gap for each run.
pub fn constant_sums(columns: impl Iterator<Item = (usize, Vec<Option<f64>>)>) -> Vec<(Vec<usize>, f64)> {
    let whole = |(place, values): (usize, Vec<Option<f64>>)| {
        let amounts: Option<Vec<f64>> = values.iter().map(|value| value.filter(|amount| *amount >= 0.0)).collect();
        Some((place, amounts?))
    };
    let (places, amounts): (Vec<usize>, Vec<Vec<f64>>) = columns.filter_map(whole).take(MAX_FACTORS).unzip();
    let count = places.len();
    let mut sets: Vec<FactorSet> = if count <= MOST_COMBINED {
        (0..bit(count)).collect()
    } else {
        (0..count).flat_map(|first| (first..count).map(move |last| (first..=last).map(bit).sum())).collect()
    };
    sets.retain(|set| set.count_ones() >= FEWEST_COMPONENTS);
    sets.sort_by_key(|set| set.count_ones());
    let (mut taken, mut sums) = (0, Vec::new());
    for set in sets {
        let parts: Vec<&[f64]> = members(set).map(|member| &amounts[member][..]).collect();
        if set & taken == 0
            && let Some(total) = constant_total(&parts)
        {
            taken |= set;
            sums.push((members(set).map(|member| places[member]).collect(), total));
        }
    }
    sums
}

/// The roundest number that the parts sum to in all runs. Each must vary by far more than the sum does, in recipes
/// that are too many for chance.
fn constant_total(parts: &[&[f64]]) -> Option<f64> {
    let sums = || (0..parts[0].len()).map(|run| parts.iter().map(|part| part[run]).sum::<f64>());
    let first = sums().next()?;
    if sums().any(|sum| (sum - first).abs() > 2.0 * ROUNDED_TOTAL * first) {
        return None;
    }
    let width =
        |part: &&[f64]| part.iter().copied().fold(0.0, f64::max) - part.iter().copied().fold(f64::MAX, f64::min);
    let narrowest = parts.iter().map(width).fold(f64::MAX, f64::min);
    let slack = (ROUNDED_TOTAL * first).min(narrowest / 10.0);
    let recipe = |run: usize| parts.iter().map(|part| part[run].to_bits()).collect::<Vec<_>>();
    let recipes: HashSet<_> = (0..parts[0].len()).map(recipe).collect();
    let mut roundings = (0..12).filter_map(|digits| format!("{first:.digits$e}").parse::<f64>().ok());
    let total = roundings.find(|total| sums().all(|sum| (sum - total).abs() <= slack));
    total.filter(|_| narrowest > 0.0 && recipes.len() > parts.len())
}
