//! What a sheet shows of its factors and responses without stating it: steps, log scales, percentages and mixtures.

use dabs_engine::model::{FactorSet, bit, members};

use super::definition::{Factor, FactorScale, Mixture, ResponseKind};
use super::{Campaign, LabRun};
use crate::words::listed;

/// Levels must span this ratio before their spacing can suggest a log scale.
const LEAST_LOG_RATIO: f64 = 10.0;
/// Thirds that are written as 0.33 miss their total by this share.
const ROUNDED_TOTAL: f64 = 0.011;
/// Two columns with a constant sum are one factor written twice.
const FEWEST_COMPONENTS: u32 = 3;
/// Among more numbers, only neighbouring columns are tried as a mixture.
const MOST_COMBINED: usize = 12;

impl Campaign {
    /// For a campaign that was just made from a sheet, with its runs in it. Returns notes on what it took for granted.
    pub fn adopt_conventions(&mut self) -> Vec<String> {
        let mut logarithmic = Vec::new();
        for (index, factor) in self.definition.factors.iter_mut().enumerate().filter(|(_, factor)| factor.is_numeric())
        {
            let values = factor.levels.iter().chain(self.runs.iter().map(|run| &run.settings[index]));
            let guess = Factor { scale: FactorScale::Log, ..factor.clone() };
            if factor.scale != FactorScale::Log
                && is_log_spaced(factor)
                && values.clone().all(|value| guess.accept(value).is_ok())
            {
                logarithmic.push(guess.name.clone());
                *factor = guess;
            }
        }
        for (index, response) in self.definition.responses.iter_mut().enumerate() {
            let mut results = self.runs.iter().flat_map(|run| &run.readings[index]);
            let is_percentage = response.kind == ResponseKind::Measurement && response.unit.as_deref() == Some("%");
            if is_percentage
                && response.possible.is_none()
                && results.all(|reading| (0.0..=100.0).contains(&reading.value()))
            {
                response.possible = Some([Some(0.0), Some(100.0)]);
                response.possible = response.possible.filter(|_| response.validate("").is_ok());
            }
        }
        let note = format!(
            "The levels of {} rise by ratios, so they are taken on a log scale. If that is wrong, set the scale to linear.",
            listed(&logarithmic)
        );
        let notes = (!logarithmic.is_empty()).then_some(note).into_iter().chain(self.adopt_mixtures()).collect();
        self.adopt_steps();
        notes
    }

    /// Each number gets the step that the API would give its range.
    fn adopt_steps(&mut self) {
        for index in members(self.definition.factors_where(|factor| factor.is_numeric() && factor.step.is_none())) {
            let mut guess = self.definition.clone();
            guess.factors[index].step = self.step_for(index, guess.factors[index].usual_step());
            if guess.factors[index].validate("").is_ok() {
                self.definition = guess;
            }
        }
    }

    /// Whole numbers may be counts, and so stay whole. A bare -1 and 1 may stand for two labels, and get no step.
    fn step_for(&self, index: usize, usual: Option<f64>) -> Option<f64> {
        let factor = &self.definition.factors[index];
        let levels = factor.levels.iter().chain(self.runs.iter().map(|run| &run.settings[index]));
        let mut values = levels.filter_map(|level| level.number());
        let coding = factor.coding()?;
        if [coding.low, coding.high].map(f64::abs) == [1.0; 2] {
            return usual.filter(|_| values.any(|value| value.abs() != 1.0));
        }
        usual.map(|step| if values.all(|value| value.fract() == 0.0) { step.max(1.0) } else { step })
    }

    fn adopt_mixtures(&mut self) -> Vec<String> {
        let is_amount = |factor: &Factor| {
            factor.is_numeric()
                && !factor.may_be_absent()
                && factor.levels.iter().all(|level| level.number() >= Some(0.0))
        };
        let amounts: Vec<usize> = members(self.definition.factors_where(is_amount)).collect();
        let mut sets: Vec<FactorSet> = if amounts.len() <= MOST_COMBINED {
            (0..bit(amounts.len())).map(|picks| members(picks).map(|place| bit(amounts[place])).sum()).collect()
        } else {
            let windows = (1..=amounts.len()).flat_map(|size| amounts.windows(size));
            windows.map(|window| window.iter().map(|&index| bit(index)).sum()).collect()
        };
        sets.retain(|set| set.count_ones() >= FEWEST_COMPONENTS);
        sets.sort_by_key(|set| set.count_ones());
        let (mut taken, mut notes) = (0, Vec::new());
        for set in sets {
            let Some(total) = (set & taken == 0).then(|| self.constant_total(set)).flatten() else { continue };
            let mut guess = self.definition.clone();
            let factors = guess.factor_names(set);
            let note = format!(
                "{} sum to {total} in every row, so they are taken for a mixture. If that is chance, remove the mixture.",
                listed(&factors)
            );
            guess.mixtures.push(Mixture { factors, total });
            let step = guess.coded_mixtures().last().and_then(|sum| guess.component_step(sum));
            for index in members(set) {
                guess.factors[index].step = guess.factors[index].step.or(self.step_for(index, step));
            }
            if guess.validate().is_ok() {
                self.definition = guess;
                taken |= set;
                notes.push(note);
            }
        }
        notes
    }

    /// The roundest number that these factors sum to in all runs. Each must vary by far more than the sum does, in
    /// recipes that are too many for chance.
    fn constant_total(&self, set: FactorSet) -> Option<f64> {
        let amounts =
            |run: &LabRun| members(set).map(|index| run.settings[index].number()).collect::<Option<Vec<f64>>>();
        let first: f64 = amounts(self.runs.first()?)?.iter().sum();
        let widths = members(set).filter_map(|index| Some(self.definition.factors[index].coding()?.width()));
        let slack = (ROUNDED_TOTAL * first).min(widths.fold(f64::MAX, f64::min) / 10.0);
        let mut recipes: Vec<Vec<f64>> = Vec::new();
        for run in &self.runs {
            let recipe = amounts(run).filter(|recipe| (recipe.iter().sum::<f64>() - first).abs() <= 2.0 * slack)?;
            if !recipes.contains(&recipe) {
                recipes.push(recipe);
            }
        }
        let fits = |total: &f64| recipes.iter().all(|recipe| (recipe.iter().sum::<f64>() - total).abs() <= slack);
        let mut roundings = (0..12).filter_map(|digits| format!("{first:.digits$e}").parse().ok());
        roundings.find(fits).filter(|_| recipes.len() > set.count_ones() as usize)
    }
}

/// Whether the logarithms of the levels are far more evenly spaced than the levels.
fn is_log_spaced(factor: &Factor) -> bool {
    let levels: Vec<f64> = factor.levels.iter().filter_map(|level| level.number()).collect();
    let unevenness = |stretch: fn(f64) -> f64| {
        let gaps = || levels.windows(2).map(|pair| stretch(pair[1]) - stretch(pair[0]));
        gaps().fold(0.0, f64::max) / gaps().fold(f64::MAX, f64::min)
    };
    levels.len() > 2
        && levels[0] > 0.0
        && levels[levels.len() - 1] >= LEAST_LOG_RATIO * levels[0]
        && 2.0 * unevenness(f64::ln) < unevenness(|level| level)
}
