//! Setting up a search: each goal with its predictor and its scale.

use std::sync::Arc;

use dabs_engine::design::{Demand, Desirability, Goals};
use dabs_engine::inference::{Predictor, Trail};

use super::search::Search;
use crate::campaign::{Campaign, Diagnostic, Response, Settings};
use crate::findings::Analyst;
use crate::findings::predict::Predictors;
use crate::findings::study::Study;

/// The models by which a response's least and most in the region are found.
const MODELS_FOR_A_SCALE: usize = 48;

impl Analyst {
    /// `hold` keeps more factors at given values. It is a conflict if there is no goal or limit, or too little data.
    pub(in crate::findings) fn with_search<T>(
        &self,
        campaign: &Campaign,
        hold: &Settings,
        work: impl FnOnce(Search) -> Result<T, Diagnostic>,
    ) -> Result<T, Diagnostic> {
        let definition = &campaign.definition;
        let demands = campaign.demands()?;
        let studies = self.studies_with_results(campaign, Response::is_wanted)?;
        let predictors = &Predictors::new(campaign, &studies);
        let is_wanted = |index: &usize| definition.responses[*index].is_wanted() || definition.responses[*index].steady;
        let spreads = (0..definition.responses.len()).filter(is_wanted).map(|index| self.spread_study(campaign, index));
        let spreads: Vec<Arc<Study>> = spreads.filter_map(Result::transpose).collect::<Result<_, _>>()?;
        let spreads: Vec<(&Study, Predictor)> = spreads
            .iter()
            .filter_map(|study| Some((&**study, Predictor::new(&study.space, &study.posterior)?)))
            .collect();

        let region = campaign.region(hold)?;
        // What is held must not change a compromise among the other factors.
        let whole_region = if hold.is_empty() { None } else { campaign.region(&Settings::new()).ok() };
        let wanted = predictors.responses.iter().filter_map(|own| Some((own, demands[own.0.response]?)));
        let steady = spreads.iter().filter_map(|own| {
            let response = &definition.responses[own.0.response];
            response.steady.then(|| (own, Demand::steadiness(response.weight.unwrap_or(1.0))))
        });
        let goals = wanted.clone().chain(steady).map(|((study, predictor), demand)| {
            let (sketch, mut trail) = (predictor.sketch(MODELS_FOR_A_SCALE), Trail::default());
            let (region, noise_sd) = (whole_region.as_ref().unwrap_or(&region), predictor.noise_sd());
            let mean = |point: &_| sketch.mean_along(&mut trail, point);
            (predictor, Desirability::over_region(demand, region, &study.data, noise_sd, mean))
        });
        let goals = Goals::new(goals.collect(), &region, campaign.strays(&definition.held_values(hold)?));
        let studies = wanted.map(|((study, _), _)| *study).collect();
        work(Search { campaign, hold, studies, spreads: &spreads, goals, predictors })
    }
}
