//! Each picture's numbers are those that `predict` gives.

use serde_json::{Value, json};

use super::slice::centre;
use super::*;
use crate::campaign::{Author, Campaign, Level, RunRequest, Settings, Strategies};
use crate::findings::{AnalysisQuery, Analyst, PredictRequest};

/// A campaign whose runs were aimed at its goal.
fn searched(analyst: &Analyst, definition: Value, lab: impl Fn(&[f64]) -> Value) -> Campaign {
    let mut campaign = Campaign::create(serde_json::from_value(definition).unwrap(), &[]).unwrap();
    for (aim, count) in [("screen", 10), ("improve", 6), ("improve", 4)] {
        let request: RunRequest = serde_json::from_value(json!({"aim": aim, "count": count})).unwrap();
        for index in analyst.hand_out(&mut campaign, &request, &Strategies::default()).unwrap() {
            let mut amounts: Vec<f64> = campaign.runs[index].settings.iter().filter_map(Level::number).collect();
            amounts.push((index as f64 * 12.9898).sin());
            let result = json!({"run_number": index + 1, "responses": lab(&amounts)});
            campaign.observe(&serde_json::from_value(result).unwrap(), &Author::default()).unwrap();
        }
    }
    campaign
}

fn reactor(analyst: &Analyst) -> Campaign {
    let definition = json!({
        "name": "reactor", "budget": 20, "seed": 1,
        "factors": [{"name": "heat", "low": 40, "high": 120, "step": 1}, {"name": "dose", "low": 1, "high": 100, "step": 1, "scale": "log"}],
        "responses": [{"name": "yield", "goal": "maximise"}, {"name": "impurity", "at_most": 5}],
        "forbidden": [{"heat": {"above": 100}, "dose": {"above": 10}}],
    });
    searched(
        analyst,
        definition,
        |x| json!({"yield": 80.0 - (x[0] - 90.0).powi(2) / 80.0 + 6.0 * x[1].log10() + 0.3 * x[2], "impurity": x[0] / 20.0 + x[1].log10() + 0.05 * x[2]}),
    )
}

fn predicted(analyst: &Analyst, campaign: &Campaign, settings: Settings, response: &str) -> f64 {
    let request = PredictRequest { settings: vec![settings], level: None };
    analyst.predict(campaign, &request).unwrap().predictions[0].responses[response].mean
}

/// Gives the settings in the middle of each piece.
fn check_bands(analyst: &Analyst, campaign: &Campaign) -> Vec<Vec<f64>> {
    let analysis = analyst.analyse(campaign, &AnalysisQuery::default()).unwrap();
    let slice = Slice::new(analyst, campaign, &analysis, &[]).unwrap();
    let contours = slice.contours(analyst, 0).unwrap();
    let slack = 0.15 * (contours.lines[1] - contours.lines[0]);
    let best = analyst.best(campaign, &Settings::new()).unwrap();
    for (shown, exact) in slice.values_at(slice.best().unwrap()).iter().zip(best.settings.values()) {
        assert!((shown.number().unwrap() - exact.number().unwrap()).abs() < 1e-6);
    }
    let check = |(band, piece): (usize, bands::Patch)| {
        let values = slice.values_at(centre(&piece));
        let mean = predicted(analyst, campaign, campaign.definition.named(&values), &analysis.response);
        assert!(contours.lines[..band].iter().all(|line| mean > line - slack), "{mean} in band {band}");
        assert!(contours.lines[band..].iter().all(|line| mean < line + slack), "{mean} in band {band}");
        values.iter().filter_map(Level::number).collect()
    };
    contours.bands().step_by(5).map(check).collect()
}

#[test]
fn a_contour_plots_bands_hold_the_predictions_and_leave_out_what_is_forbidden() {
    let analyst = &Analyst::default();
    let places = check_bands(analyst, &reactor(analyst));
    assert!(places.len() > 80 && places.iter().all(|x| x[0] < 103.0 || x[1] < 12.0));
}

#[test]
fn a_triangles_bands_hold_the_predictions_of_recipes_within_the_bounds() {
    let analyst = &Analyst::default();
    let part = |name: &str, low: u32, high: u32| json!({"name": name, "low": low, "high": high, "step": 1});
    let definition = json!({
        "name": "blend", "budget": 20, "seed": 1, "factors": [part("wax", 0, 60), part("oil", 10, 100), part("resin", 0, 90)],
        "mixtures": [{"factors": ["wax", "oil", "resin"], "total": 100}], "responses": [{"name": "gloss", "goal": "maximise"}],
    });
    let campaign = searched(analyst, definition, |x| json!({"gloss": x[0] * x[1] / 100.0 + 0.1 * x[2] + 0.1 * x[3]}));
    let places = check_bands(analyst, &campaign);
    assert!(places.len() > 40);
    assert!(places.iter().all(|x| (x.iter().sum::<f64>() - 100.0).abs() < 1e-6 && x[0] <= 60.0 && x[1] >= 10.0));
}

#[test]
fn a_trade_offs_marks_are_predictions_and_its_compromise_is_the_best() {
    let analyst = &Analyst::default();
    let campaign = &reactor(analyst);
    let picture = TradeOff::new(analyst, campaign, [1, 0]).unwrap();
    let both = |settings: &Settings| {
        ["impurity", "yield"].map(|name| predicted(analyst, campaign, settings.clone(), name)).into()
    };
    for (values, place) in picture.samples.iter().step_by(20) {
        assert_eq!(*place, both(&campaign.definition.named(values)));
    }
    let best = analyst.best(campaign, &Settings::new()).unwrap();
    assert_eq!(<(f64, f64)>::from(picture.best.unwrap().map(|it| it.mean)), both(&best.settings));
}

#[test]
fn a_main_effect_is_the_average_prediction_over_the_other_factors_levels() {
    let analyst = &Analyst::default();
    let campaign = &reactor(analyst);
    for heat in [40.0, 75.0, 120.0].map(Level::from_f64) {
        let at = |dose: f64| {
            predicted(analyst, campaign, campaign.definition.named(&[heat.clone(), Level::from_f64(dose)]), "impurity")
        };
        let query = AnalysisQuery::of_response("impurity");
        let shown = analyst.marginal_means(campaign, &query, &[vec![(0, heat.clone())]]).unwrap().unwrap()[0];
        assert!((shown.mean - (at(1.0) + at(100.0)) / 2.0).abs() < 0.05, "{shown:?} at {heat}");
        assert!(shown.lower < shown.mean && shown.mean < shown.upper && shown.upper - shown.lower < 0.5, "{shown:?}");
    }
}
