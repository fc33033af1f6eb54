//! The trade-offs among several goals: settings along their Pareto front.

use std::cmp::Reverse;

use dabs_engine::model::Real;
use indexmap::IndexMap;
use serde::Serialize;
use utoipa::ToSchema;

use super::thresholds::LEVEL;
use crate::campaign::{Campaign, Diagnostic, Level, NoticeCode, Remedy, Settings, Warnings, diagnostic};
use crate::findings::Analyst;
use crate::findings::prediction::PredictedResponse;

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = TradeOffs)]
pub struct Front {
    /// They keep the limits as the best settings do, and none is predicted to meet every goal as well as another. The best
    /// for the first goal comes first.
    pub options: Vec<Choice>,
    #[serde(flatten)]
    pub warnings: Warnings,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = TradeOffOption)]
pub struct Choice {
    #[schema(value_type = HashMap<String, Level>)]
    pub settings: Settings,
    /// What to expect there, with 95% intervals.
    pub responses: IndexMap<String, PredictedResponse>,
    /// The chance that one new run there keeps every limit; null without limits.
    pub chance_per_run: Option<f64>,
    /// Whether these are the best settings.
    pub is_best: bool,
}

impl Analyst {
    /// Each of `given` is `FACTOR:LEVEL`. It is a conflict if there is no goal, or too little data.
    pub fn front(&self, campaign: &Campaign, given: &[String]) -> Result<Front, Diagnostic> {
        let responses = campaign.definition.responses.iter();
        let goals: Vec<_> = responses.filter_map(|response| Some((&response.name, response.goal?))).collect();
        if goals.is_empty() {
            return Err(diagnostic!(NoGoal, "trade-offs lie between goals, and no response has one")
                .remedy(Remedy::request("PATCH the campaign's goals")));
        }
        let hold = campaign.given(given)?;
        let best = self.best(campaign, &hold)?;
        let on_the_mean = best.warnings.details().iter().find(|warning| warning.code == NoticeCode::LimitsOnTheMean);
        let mut options: Vec<Choice> = self.with_search(campaign, &hold, |mut search| {
            if on_the_mean.is_some() {
                search.goals.give_up_assurance();
            }
            let points = search.goals.front(&campaign.point(&best.values), search.predictors.tried());
            let choice = |point| {
                let there = search.predictors.at(&search.values_at(point)?, LEVEL);
                let is_best = there.settings == best.settings;
                Ok(Choice {
                    settings: there.settings,
                    responses: there.responses,
                    chance_per_run: there.chance_per_run,
                    is_best,
                })
            };
            points.iter().map(choice).collect()
        })?;

        let merits = |choice: &Choice| -> Vec<Real> {
            goals.iter().map(|(name, goal)| Real(goal.merit(choice.responses[*name].mean))).collect()
        };
        // In this order, whatever dominates an option comes before it.
        options.sort_by_key(|choice| Reverse(merits(choice)));
        let mut kept: Vec<Vec<Real>> = Vec::new();
        options.retain(|choice| {
            let own = merits(choice);
            let is_dominated = kept.iter().any(|other| other.iter().zip(&own).all(|(other, own)| other >= own));
            kept.push(own);
            !is_dominated
        });

        let mut warnings = Warnings::default();
        warnings.extend(on_the_mean.cloned());
        if options.is_empty() {
            warnings.add(
                NoticeCode::NoOptionWithinLimits,
                "No settings are shown to keep the limits, so there is nothing to choose from.",
            );
        }
        Ok(Front { options, warnings })
    }
}
