//! Levels, codes and digests.

use dabs_engine::model::FactorKind;
use serde_json::{Value, json};

use super::{campaign, observe, parsed};
use crate::campaign::definition::NewFactor;
use crate::campaign::{Author, Entry, Export, Factor, Level, Reading};

fn factor(mut fields: Value) -> Factor {
    fields["name"] = json!("x");
    parsed::<NewFactor>(fields).resolve("x").unwrap()
}

#[test]
fn listed_levels_come_back_from_their_codes_exactly() {
    let lists = [
        json!([6.8, 7.0, 7.2]),
        json!([1, 0.1]),
        json!([1e-9, 3.3e-9, 1e-6]),
        json!([-1e300, 1, 1e300]),
        json!([0, "max", "off"]),
        (0..24).map(|step| 0.1 * f64::from(step)).collect(),
    ];
    for levels in lists {
        let factor = factor(json!({"levels": levels}));
        let back: Vec<Level> = factor.levels.iter().map(|level| factor.level_at(factor.code(level))).collect();
        assert_eq!(json!(back), levels);
    }
    assert_eq!(factor(json!({"levels": [7.2, 6.8, 7.0]})).kind(), FactorKind::Number { levels: vec![-1.0, 0.0, 1.0] });
    assert_eq!(factor(json!({"levels": [11, 12, 13], "categorical": true})).kind(), FactorKind::Labels(3));
}

#[test]
fn numbers_between_levels_are_round_and_reach_half_the_range_beyond() {
    let at = |low: f64, high: f64, code| factor(json!({"low": low, "high": high})).level_at(code).to_string();
    assert_eq!([at(140.0, 180.0, 0.0), at(140.0, 180.0, 0.3317), at(180.0, 140.0, 0.5)], ["160", "166.6", "150"]);
    assert_eq!([at(0.1, 0.2, 0.0), at(1.005, 2.0, 0.0), at(1e-9, 2e-9, 0.1234)], ["0.15", "1.5025", "1.56e-9"]);
    let acidity = factor(json!({"low": 6.8, "high": 7.2}));
    let accepts = |value| acidity.accept(&Level::from_f64(value)).is_ok();
    assert_eq!([6.59, 6.6, 7.4, 7.41, 1e308].map(accepts), [false, true, true, false, false]);
}

#[test]
fn a_result_of_the_first_release_is_recognised_though_it_was_corrected() {
    let export: Export =
        serde_json::from_str(include_str!("../../../../../tests/fixtures/0.1.0/campaign.json")).unwrap();
    let old = export.open(&Author::default()).unwrap();
    let mut entry = Entry::blank(&old.definition);
    entry.readings =
        [vec![60.1, 0.1 + 0.2], vec![1e-9]].map(|values| values.into_iter().map(Reading::Value).collect()).into();
    assert!(old.runs[0].came_as(&entry.digests(&old.definition)));

    // The first release hashed the text ["2",[],[3.5]] for this result.
    let mut new = campaign(json!({}));
    observe(&mut new, json!({"settings": {"a": -1, "b": 1}, "response": 3.5}));
    assert_eq!(new.runs[0].origin.as_deref(), Some("a847ef0db5eb5cb383c7c17c"));
}

#[test]
fn a_stored_campaign_follows_a_retuned_preset_and_keeps_its_own_keys() {
    let mut released: serde_json::Value =
        serde_json::from_str(include_str!("../../../../../tests/fixtures/0.3.0/campaign-recipe.json")).unwrap();
    released["definition"]["prior"]["faults"]["probability"] = json!(0.05);
    let opened = serde_json::from_value::<Export>(released).unwrap().open(&Author::default()).unwrap();
    let stored_again = serde_json::from_value::<Export>(json!(Export::new(&opened, None))).unwrap();
    for campaign in [opened, stored_again.open(&Author::default()).unwrap()] {
        let stated = campaign.definition.stated_prior;
        assert_eq!(json!(stated), json!({"preset": "broad", "faults": {"probability": 0.05}}));
        let mut retuned = dabs_engine::model::Prior::broad(campaign.definition.factors.len());
        (retuned.faults.probability, retuned.faults.scale, retuned.peak_probability) = (0.3, 7.0, 0.6);
        let prior = stated.resolve_over(retuned);
        assert_eq!((prior.faults.probability, prior.faults.scale, prior.peak_probability), (0.05, 7.0, 0.6));
    }
}
