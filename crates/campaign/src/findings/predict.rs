//! What the campaign predicts at any settings, in each response's own unit.

use std::sync::Arc;

use dabs_engine::design::{ELSEWHERE, Hazard, Limit, Passing};
use dabs_engine::inference::{Predictor, SETTLED};
use dabs_engine::model::abandon::checkpoint;
use dabs_engine::model::{Point, Term, bit, members, set_of};
use serde::Deserialize;
use utoipa::ToSchema;

use super::Analyst;
use super::prediction::{Interval, PredictedResponse, Prediction, Predictions};
use super::query::checked_level;
use super::study::Study;
use crate::campaign::{
    Campaign, Diagnostic, Factor, Level, NoticeCode, Response, Settings, Status, Warnings, check_count, diagnostic,
};
use crate::words::{listed, percent};

const MAX_SETTINGS: usize = 1000;
/// In coded units. A measured value may miss a level by a little without being a new place.
const SLACK: f64 = 0.05;
const NOTABLE_RISK: f64 = 0.3;

#[derive(Clone, Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"settings": [{"temperature": 170, "catalyst": "new", "feed": 10, "stirring": 1}]})))]
pub struct PredictRequest {
    /// Each names every factor, except that a fixed one may be left out, and a covariate is then at its average.
    #[schema(value_type = Vec<HashMap<String, Level>>, min_items = 1, max_items = 1000)]
    pub settings: Vec<Settings>,
    /// The probability within the intervals; 0.95 if left out.
    #[schema(minimum = 0.01, maximum = 0.999)]
    pub level: Option<f64>,
}

/// The predictors of the responses that have enough results.
pub(super) struct Predictors<'a> {
    campaign: &'a Campaign,
    pub responses: Vec<(&'a Study, Predictor<'a>)>,
    tried: Vec<Point>,
    hazard: Option<Hazard>,
}

impl<'a> Predictors<'a> {
    pub fn new(campaign: &'a Campaign, studies: &'a [Arc<Study>]) -> Self {
        let responses =
            studies.iter().filter_map(|study| Some((&**study, Predictor::new(&study.space, &study.posterior)?)));
        let tried = campaign.with_status(Status::Observed).map(|run| campaign.point(&run.settings));
        Self { campaign, responses: responses.collect(), tried: tried.collect(), hazard: campaign.hazard() }
    }

    pub fn tried(&self) -> &[Point] {
        &self.tried
    }

    /// The limits in the order of the responses. With `for_runs`, those on a mean hold for single runs too. None while a
    /// response with a limit has too few results, and with `for_runs` if one is a proportion.
    pub fn limits(&self, for_runs: bool) -> Option<Vec<Limit<'a>>> {
        let limited =
            self.campaign.definition.responses.iter().enumerate().filter(|(_, response)| response.has_limit());
        let limit = |(index, response): (usize, &Response)| {
            let (study, predictor) = self.responses.iter().find(|(study, _)| study.response == index)?;
            let stated = [response.at_least, response.at_most];
            let of_a_run = study.scale.bounds_of_a_run(stated).filter(|_| for_runs || response.has_limits_on_runs());
            let bounds = of_a_run.or((!for_runs).then(|| study.scale.forward_bounds(stated)))?;
            Some(Limit { predictor: predictor.clone(), bounds, is_for_runs: of_a_run.is_some() })
        };
        limited.map(limit).collect::<Option<Vec<_>>>().filter(|limits| !limits.is_empty())
    }

    /// The chance that the [`Predictors::limits`] are kept at each of these places, which all give the same covariates.
    fn chances(&self, places: &[Vec<Level>], for_runs: bool) -> Option<Vec<f64>> {
        let given: Vec<(usize, Level)> = places.first()?.iter().cloned().enumerate().collect();
        let passing =
            Passing::new(self.limits(for_runs)?, self.campaign.strays(&given), self.campaign.definition.assurance);
        let chance = |values: &Vec<Level>| 1.0 - passing.risk(&self.campaign.point(values)).total;
        Some(places.iter().inspect(|_| checkpoint()).map(chance).collect())
    }

    /// A sentence for each label or listed level whose own runs all lie far from the point, in a number that matters. No
    /// run shows that it acts here as it did there.
    fn tried_elsewhere(&self, values: &[Level], point: &Point) -> Vec<String> {
        let definition = &self.campaign.definition;
        let likelier_than = |least: f64| {
            let chance =
                |factor| self.responses.iter().map(move |(study, _)| study.posterior.inclusion.of(Term::main(factor)));
            set_of(
                (0..values.len())
                    .filter(|&factor| !values[factor].is_absent() && chance(factor).any(|own| own > least)),
            )
        };
        let is_far = |runs: &[&Point], factor: usize| {
            let beyond =
                |side: f64| runs.iter().all(|run| side * (point.level(factor) - run.level(factor)) >= ELSEWHERE);
            beyond(1.0) || beyond(-1.0)
        };
        let numbers = likelier_than(0.5) & definition.factors_where(Factor::is_numeric);
        let listed_only = definition.factors_where(|factor| factor.step.is_none() && !factor.measured);
        let sentence = |index: usize| {
            let (own, others): (Vec<&Point>, Vec<&Point>) =
                self.tried.iter().partition(|run| run.level(index) == point.level(index));
            let far = members(numbers & !bit(index)).filter(|&number| is_far(&own, number) && !is_far(&others, number));
            let (factor, far) = (&definition.factors[index], definition.factor_names(set_of(far)));
            (!own.is_empty() && !far.is_empty()).then(|| {
                format!(
                    "{} {} was only run at other settings of {}, so the prediction is a guess.",
                    factor.name,
                    factor.with_unit(&values[index]),
                    listed(far)
                )
            })
        };
        members(likelier_than(SETTLED) & listed_only).filter_map(sentence).collect()
    }

    pub fn at(&self, values: &[Level], level: f64) -> Prediction {
        let definition = &self.campaign.definition;
        let point = self.campaign.point(values);
        let responses = self.responses.iter().map(|(study, predictor)| {
            let predicted = predictor.predict(&point, 1, level);
            let possible = definition.responses[study.response].possible_range();
            let [mean, next_run] =
                [predicted.mean, predicted.next_run].map(|estimate| study.result(estimate).confined(possible, level));
            let next_run = Interval { lower: next_run.lower.min(mean.lower), upper: next_run.upper.max(mean.upper) };
            let predicted = PredictedResponse { mean: mean.mean, lower: mean.lower, upper: mean.upper, next_run };
            (definition.responses[study.response].name.clone(), predicted)
        });
        let responses = responses.collect();

        let mut outside = Vec::new();
        let mut between = Vec::new();
        let mut described = Vec::new();
        for (index, factor) in definition.factors.iter().enumerate() {
            let value = point.level(index);
            let tried = || self.tried.iter().map(|point| point.level(index));
            let slack = if factor.is_numeric() { SLACK } else { 0.0 };
            if values[index].is_absent() || tried().any(|other| (other - value).abs() <= slack) {
                continue;
            }
            if factor.is_described() {
                described.push(format!("{} {}", factor.name, values[index]));
            } else if !factor.is_numeric() || tried().all(|other| other < value) || tried().all(|other| other > value) {
                outside.push(factor.name.clone());
            } else if tried().all(|other| other.abs() > 1.0 - SLACK) {
                between.push(&factor.name);
            }
        }
        let mut warnings = Warnings::default();
        warnings.add_all(NoticeCode::MissedTotal, definition.missed_totals(&point));
        if !outside.is_empty() {
            warnings.add(
                NoticeCode::OutsideTried,
                format!("This is outside what was tried for {}, so the prediction is a guess.", listed(&outside)),
            );
        }
        if !described.is_empty() {
            let untried = listed(described);
            warnings.add(
                NoticeCode::ByDescriptors,
                format!("No run has had {untried}, so the prediction rests on the labels with like descriptors."),
            );
        }
        if !between.is_empty() {
            warnings.add(
                NoticeCode::InsideUntried,
                format!("No run lies between the ends of {}, so the response may bend there.", listed(between)),
            );
        }
        warnings.add_all(NoticeCode::TriedElsewhere, self.tried_elsewhere(values, &point));
        let chance_of_failure = self.hazard.as_ref().map(|hazard| hazard.chance(&point));
        let risk = chance_of_failure.filter(|&chance| chance >= NOTABLE_RISK);
        warnings.add_all(
            NoticeCode::FailingRuns,
            risk.map(|chance| format!("By the runs that failed, the chance of a failure here is {}.", percent(chance))),
        );
        Prediction {
            settings: definition.named(values),
            allowed: definition.allows(values),
            chance_per_run: self.chances(&[values.to_vec()], true).map(|chances| chances[0]),
            responses,
            chance_of_failure,
            outside,
            warnings,
        }
    }
}

pub fn too_few_results(names: &[&String]) -> String {
    let verb = if names.len() == 1 { "has" } else { "have" };
    format!("{} {verb} too few differing results for a prediction; do more runs first", listed(names))
}

impl Analyst {
    pub(super) fn all_studies(&self, campaign: &Campaign) -> Result<Vec<Arc<Study>>, Diagnostic> {
        (0..campaign.definition.responses.len()).map(|response| self.usual_study(campaign, response)).collect()
    }

    /// All studies. It is a conflict while a response that passes the test has too few results.
    pub(super) fn studies_with_results(
        &self,
        campaign: &Campaign,
        is_needed: impl Fn(&Response) -> bool,
    ) -> Result<Vec<Arc<Study>>, Diagnostic> {
        let studies = self.all_studies(campaign)?;
        let unknown = studies.iter().filter(|study| !study.posterior.can_estimate());
        let unknown = unknown.map(|study| &campaign.definition.responses[study.response]).filter(|own| is_needed(own));
        match &unknown.map(|response| &response.name).collect::<Vec<_>>()[..] {
            [] => Ok(studies),
            names => Err(diagnostic!(TooFewResults, "{}", too_few_results(names))),
        }
    }

    /// The chance that the limits are kept as they apply, at each place of a picture.
    pub fn chances_at(&self, campaign: &Campaign, places: &[Vec<Level>]) -> Result<Vec<f64>, Diagnostic> {
        let studies = self.studies_with_results(campaign, Response::has_limit)?;
        Ok(Predictors::new(campaign, &studies).chances(places, false).unwrap_or_else(|| vec![1.0; places.len()]))
    }

    pub fn predict(&self, campaign: &Campaign, request: &PredictRequest) -> Result<Predictions, Diagnostic> {
        let definition = &campaign.definition;
        let level = checked_level(request.level)?;
        check_count("settings", request.settings.len(), 1, MAX_SETTINGS)?;
        let checked = request.settings.iter().enumerate().map(|(index, given)| {
            let mut settings: Settings = definition.fixed.clone().into_iter().chain(given.clone()).collect();
            // A fixed factor too exists only with its labels.
            let all =
                definition.factors.iter().map(|factor| settings.get(&factor.name).cloned().unwrap_or(Level::Absent));
            let existing = definition.named(&definition.without_absent(all.collect()));
            settings.retain(|name, _| {
                given.contains_key(name) || existing.get(name).is_some_and(|value| !value.is_absent())
            });
            definition.values(&format!("settings[{index}]"), &settings)
        });
        self.predict_at(campaign, &checked.collect::<Result<Vec<_>, _>>()?, level)
    }

    /// One response's predicted mean at each place, for pictures. None while its results are too few.
    pub fn means_at(
        &self,
        campaign: &Campaign,
        response: usize,
        places: &[Vec<Level>],
    ) -> Result<Option<Vec<f64>>, Diagnostic> {
        let study = self.usual_study(campaign, response)?;
        let Some(predictor) = Predictor::new(&study.space, &study.posterior) else { return Ok(None) };
        let (possible, level) = (campaign.definition.responses[response].possible_range(), checked_level(None)?);
        let mean = |values: &Vec<Level>| {
            checkpoint();
            study.result(predictor.predict(&campaign.point(values), 1, level).mean).confined(possible, level).mean
        };
        Ok(Some(places.iter().map(mean).collect()))
    }

    /// Each of `places` has a value for every factor.
    pub fn predict_at(
        &self,
        campaign: &Campaign,
        places: &[Vec<Level>],
        level: f64,
    ) -> Result<Predictions, Diagnostic> {
        let definition = &campaign.definition;
        let studies = self.all_studies(campaign)?;
        let unknown = studies.iter().filter(|study| !study.posterior.can_estimate());
        let unknown: Vec<&String> = unknown.map(|study| &definition.responses[study.response].name).collect();
        if unknown.len() == studies.len() {
            return Err(diagnostic!(TooFewResults, "{}", too_few_results(&unknown)));
        }
        let predictors = Predictors::new(campaign, &studies);
        let predictions = places.iter().inspect(|_| checkpoint()).map(|values| predictors.at(values, level));
        let mut warnings = Warnings::default();
        if !unknown.is_empty() {
            warnings.add(NoticeCode::TooFewResults, too_few_results(&unknown) + ".");
        }
        Ok(Predictions { predictions: predictions.collect(), warnings })
    }
}
