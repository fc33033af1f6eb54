//! Boxes in random regions, against plain sampling.

use dabs_engine::model::{Random, Stream, random};
use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_distr::StandardNormal;
use serde_json::{Value, json};

use super::{OperatingRanges, RangesQuery};
use crate::campaign::{Author, Campaign, Level, Settings};
use crate::findings::Analyst;

fn create(definition: &Value) -> Campaign {
    Campaign::create(serde_json::from_value(definition.clone()).unwrap(), &[]).unwrap()
}

/// Each feature of a region comes with a chance of one half.
fn draw_definition(rng: &mut Random) -> Value {
    let mut factors = vec![
        json!({"name": "heat", "low": 40, "high": 120, "step": 2}),
        [json!({"name": "time", "low": 9, "high": 1, "step": 0.5}), json!({"name": "time", "levels": [1, 3, 6, 9]})]
            .choose(rng)
            .unwrap()
            .clone(),
    ];
    let (mut forbidden, mut mixtures, mut constraints) = (Vec::new(), Vec::new(), Vec::new());
    if rng.random() {
        factors.push(json!({"name": "salt", "levels": ["none", "Li", "Na"]}));
        factors.push(json!({"name": "dose", "low": 1, "high": 100, "scale": "log", "step": 1, "only_with": {"salt": ["Li", "Na"]}}));
        forbidden.extend(rng.random::<bool>().then(|| json!({"salt": "Na", "dose": {"below": 7.5}})));
    }
    if rng.random() {
        factors.extend(["a", "b", "c"].map(|name| json!({"name": name, "low": 10, "high": 80, "step": 2})));
        mixtures.push(json!({"factors": ["a", "b", "c"], "total": 100}));
        constraints.extend(rng.random::<bool>().then(|| json!({"weights": {"a": 1, "b": 0.4}, "at_most": 60})));
    }
    forbidden.extend(
        rng.random::<bool>().then(|| json!({"heat": {"below": rng.random_range(45..70)}, "time": {"below": 3}})),
    );
    constraints.extend(rng.random::<bool>().then(|| json!({"weights": {"heat": 1, "time": -5}, "at_least": 15})));
    let responses = json!([{"name": "impurity", "at_most": rng.random_range(1.0..2.0)}, {"name": "size", "at_least": -0.7, "at_most": 1.2}]);
    json!({
        "name": "test", "factors": factors, "forbidden": forbidden, "mixtures": mixtures, "constraints": constraints,
        "responses": responses, "budget": 40, "seed": 1, "assurance": ([0.9, 0.95, 0.99].choose(rng)),
    })
}

/// Random runs from all over the region.
fn measured(definition: &Value, rng: &mut Random) -> Campaign {
    let mut campaign = create(definition);
    let region = campaign.region(&Settings::new()).unwrap();
    for _ in 0..36 {
        let settings = campaign.definition.named(&campaign.definition.values_at(&region.draw_inside(0.6, rng), &[]));
        let number = |name: &str| settings.get(name).and_then(Level::number).unwrap_or(0.0);
        let mut noise = || 0.04 * rng.sample::<f64, _>(StandardNormal);
        let impurity = (number("heat") - 40.0) / 50.0 + number("time") / 12.0 + number("a") / 90.0 + noise();
        let size = 0.5 + (number("time") - 5.0) / 6.0 - number("dose").max(1.0).ln() / 5.0 + noise();
        let measurement = json!({"settings": settings, "responses": {"impurity": impurity, "size": size}});
        campaign.observe(&serde_json::from_value(measurement).unwrap(), &Author::default()).unwrap();
    }
    campaign
}

/// Settings in the ranges, as the answer states them. None if the last component falls outside its range.
fn draw_inside(campaign: &Campaign, found: &OperatingRanges, rng: &mut Random) -> Option<Vec<Level>> {
    let definition = &campaign.definition;
    let mut values = Vec::new();
    for factor in &definition.factors {
        let side = found.ranges.get(&factor.name).cloned().unwrap_or(vec![Level::Absent]);
        let ends = side[0].number().zip(side.last().unwrap().number());
        let between =
            ends.filter(|_| rng.random_bool(0.4)).map(|(least, most)| Level::from_f64(rng.random_range(least..=most)));
        values.push(between.unwrap_or_else(|| side.choose(rng).unwrap().clone()));
    }
    if let Some(side) = found.ranges.get("c") {
        let last = values.len() - 1;
        let rest = 100.0 - values[last - 1].number()? - values[last - 2].number()?;
        values[last] = Level::from_f64(
            Some(rest).filter(|rest| (side[0].number().unwrap()..=side[1].number().unwrap()).contains(rest))?,
        );
    }
    Some(definition.without_absent(values))
}

#[test]
fn every_box_lies_in_the_region_and_passes_wherever_it_is_sampled() {
    let (mut boxes, mut bounded) = (0, 0);
    for seed in 0..24 {
        let rng = &mut random(seed, Stream::Evaluation, [0, 0]);
        let (campaign, analyst) = (measured(&draw_definition(rng), rng), Analyst::default());
        let Ok(found) = analyst.operating_ranges(&campaign, &RangesQuery::default()) else { continue };
        let definition = &campaign.definition;
        let set_point = definition.values("set_point", &found.set_point).unwrap();
        assert!(definition.allows(&set_point), "seed {seed}: {found:?}");
        for (name, value) in found.set_point.iter().filter(|(_, value)| !value.is_absent()) {
            let side = &found.ranges[name];
            let is_between =
                value.number().is_some() && side[0].number() <= value.number() && value.number() <= side[1].number();
            assert!(is_between || side.contains(value), "seed {seed}: {found:?}");
        }

        let places: Vec<Vec<Level>> = (0..400).filter_map(|_| draw_inside(&campaign, &found, rng)).collect();
        let permits = definition.permits();
        assert!(
            places.len() > 20 && places.iter().all(|values| permits(&campaign.point(values))),
            "seed {seed}: {found:?}"
        );
        let least = analyst.chances_at(&campaign, &places).unwrap().into_iter().fold(1.0, f64::min);
        let allowed = 1.0 - definition.assurance;
        assert!(found.least_chance >= definition.assurance, "seed {seed}: {found:?}");
        assert!(least > found.least_chance - 0.1 * allowed, "seed {seed}: {least} in {found:?}");
        boxes += 1;
        // A box that a limit bounds has used up much of the allowed risk.
        bounded += usize::from(
            found.bounds.iter().any(|bound| bound.response.is_some()) && found.least_chance < 1.0 - 0.4 * allowed,
        );
    }
    assert!(boxes >= 20 && bounded >= 16, "{boxes} boxes, {bounded} bounded");
}

#[test]
fn the_chance_under_strays_is_the_average_of_those_at_the_real_settings() {
    for seed in 0..8 {
        let rng = &mut random(seed, Stream::Evaluation, [1, 0]);
        let (steady, analyst) = (measured(&draw_definition(rng), rng), Analyst::default());
        let mut straying = Campaign { id: uuid::Uuid::now_v7(), ..steady.clone() };
        let sds = [rng.random_range(1.0..4.0), rng.random_range(0.1..0.4)];
        (0..2).for_each(|factor| straying.definition.factors[factor].setting_sd = Some(sds[factor]));
        let Ok(found) = analyst.operating_ranges(&straying, &RangesQuery::default()) else { continue };

        let weakest = straying.definition.values("weakest", &found.weakest.settings).unwrap();
        let real = |_| {
            let mut values = weakest.clone();
            for (value, sd) in values.iter_mut().zip(sds) {
                *value = Level::from_f64(value.number().unwrap() + sd * rng.sample::<f64, _>(StandardNormal));
            }
            values
        };
        let risks: Vec<f64> = analyst
            .chances_at(&steady, &Vec::from_iter((0..4000).map(real)))
            .unwrap()
            .iter()
            .map(|chance| 1.0 - chance)
            .collect();
        let mean = risks.iter().sum::<f64>() / risks.len() as f64;
        let error = (risks.iter().map(|risk| (risk - mean).powi(2)).sum::<f64>()).sqrt() / risks.len() as f64;
        let claimed = 1.0 - found.least_chance;
        assert!(
            (claimed - mean).abs() < 3.0 * error + 0.1 * mean + 1e-4,
            "seed {seed}: {claimed} against {mean} ± {error}"
        );
    }
}
