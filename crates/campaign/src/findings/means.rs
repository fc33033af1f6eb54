//! The response with some factors at given levels, averaged over all others.

use dabs_engine::inference::{Contrast, Estimate, Predictor};
use dabs_engine::model::bit;

use super::components::Recipes;
use super::{AnalysisQuery, Analyst};
use crate::campaign::{Campaign, Diagnostic, Level};

const LEVEL: f64 = 0.95;

impl Analyst {
    /// One for each list of (factor, level), in the response's own unit. None while there are too few results.
    ///
    /// Where a list has one factor, the interval is that of the level's difference from the factor's average, so that
    /// levels can be compared. Other lists get none.
    pub fn marginal_means(
        &self,
        campaign: &Campaign,
        query: &AnalysisQuery,
        places: &[Vec<(usize, Level)>],
    ) -> Result<Option<Vec<Estimate>>, Diagnostic> {
        let (definition, study) = (&campaign.definition, self.study(campaign, query)?);
        let (space, posterior) = (&study.space, &study.posterior);
        let Some(predictor) = Predictor::new(space, posterior) else { return Ok(None) };
        let recipes = Recipes::new(definition, &study);
        let places: Vec<_> = places.iter().map(|place| definition.coded(place)).collect();
        let singles = places.iter().filter(|place| place.len() == 1);
        let contrasts: Vec<Contrast> =
            singles.map(|place| Contrast::of_level(space, &posterior.evidence, place[0].0, place[0].1)).collect();
        let Some(estimates) = posterior.estimates(space, &contrasts, LEVEL) else { return Ok(None) };
        let mut differences = estimates.coefficients.iter().map(|coefficient| coefficient.overall);
        let components = definition.coded_mixtures().iter().fold(0, |set, sum| set | sum.factors());
        let estimate = |place: &Vec<(usize, f64)>| {
            let (point, set) = recipes.with(place);
            let mean = predictor.mean_over_others(&point, set);
            let [below, above] = match (place.len() == 1).then(|| differences.next()).flatten() {
                // A component cannot change alone, so it is compared with the average recipe.
                Some(_) if components & bit(place[0].0) != 0 => {
                    [1.96 * predictor.spread_of_change(&recipes.with(&[]).0, &point); 2]
                }
                Some(difference) => [difference.mean - difference.lower, difference.upper - difference.mean],
                None => [0.0; 2],
            };
            let [least, most] = definition.responses[study.response].possible_range();
            let [mean, lower, upper] =
                [mean, mean - below.max(0.0), mean + above.max(0.0)].map(|it| study.scale.back(it).clamp(least, most));
            Estimate { mean, lower, upper }
        };
        Ok(Some(places.iter().map(estimate).collect()))
    }
}
