//! New ranges, steps and scales for a campaign's numbers. Its runs stay, and still inform the model.

use indexmap::IndexMap;

use crate::campaign::Campaign;
use crate::campaign::definition::{FactorScale, Level};
use crate::campaign::diagnostics::{Diagnostic, diagnostic};

impl Campaign {
    /// Listed levels that lie inside a new range stay listed.
    pub(super) fn change_ranges(&mut self, ranges: &IndexMap<String, [f64; 2]>) -> Result<(), Diagnostic> {
        for (name, &[low, high]) in ranges {
            let index = self.number_index("ranges", name)?;
            let definition = &mut self.definition;
            let factor = &mut definition.factors[index];
            if (factor.low().number(), factor.high().number()) == (Some(low), Some(high)) {
                continue;
            }
            // A rule on a level reaches as far as the next one, so new levels would change what it forbids.
            for condition in definition.forbidden.iter_mut().filter_map(|rule| rule.get_mut(name)) {
                *condition = condition.as_range(factor);
            }
            let is_inside = |level: &&Level| level.number().is_some_and(|at| low.min(high) < at && at < low.max(high));
            let inside = factor.levels[1..factor.levels.len() - 1].iter().filter(is_inside).cloned();
            factor.levels = [Level::from_f64(low)].into_iter().chain(inside).chain([Level::from_f64(high)]).collect();
            factor.sort_levels();
            // An origin knows a level by its place, so it would now take a new result for an old one.
            self.runs.iter_mut().for_each(|run| run.origin = None);
        }
        Ok(())
    }

    pub(super) fn change_steps(&mut self, steps: &IndexMap<String, Option<f64>>) -> Result<(), Diagnostic> {
        for (name, &step) in steps {
            let index = self.number_index("steps", name)?;
            self.definition.factors[index].step = step;
        }
        Ok(())
    }

    pub(super) fn change_scales(&mut self, scales: &IndexMap<String, FactorScale>) -> Result<(), Diagnostic> {
        for (name, &scale) in scales {
            let index = self.number_index("scales", name)?;
            self.definition.factors[index].scale = scale;
        }
        Ok(())
    }

    fn number_index(&self, field: &str, name: &str) -> Result<usize, Diagnostic> {
        let index = self.definition.factor_index(field, name)?;
        if !self.definition.factors[index].is_numeric() {
            return Err(
                diagnostic!(FactorIsCategorical, field "{field}", "names {name:?}, whose levels are labels; name a factor that is a number"),
            );
        }
        Ok(index)
    }

    /// Lets this factor go on accepting the values that its runs have had, wherever its range now lies.
    pub(in crate::campaign) fn admit_earlier_values(&mut self, index: usize) -> Result<(), Diagnostic> {
        let factor = &mut self.definition.factors[index];
        factor.earlier_values = None;
        factor.validate(&factor.name).map_err(|fault| Diagnostic { field: None, ..fault })?;
        for run in &self.runs {
            for values in run.planned.iter().chain([&run.settings]) {
                factor.admit(&values[index]).map_err(|fault| {
                    diagnostic!(RunOutsideNewRange, "{} in run {}: {fault}", factor.name, run.number)
                })?;
            }
        }
        Ok(())
    }
}
