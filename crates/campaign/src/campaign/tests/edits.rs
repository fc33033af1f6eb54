//! A key means the same in every request that can set it.

use super::*;

fn with_factors(first: Value) -> Campaign {
    campaign(json!({"factors": [first, {"name": "b", "levels": ["x", "y"]}]}))
}

fn followed_up(earlier: &Campaign, first: Value) -> Campaign {
    let standings = [FactorStanding { probability: 1.0, is_ruled_out: false }; 2];
    earlier.follow_up(&parsed(json!({"factors": [first, "b"]})), &standings, &[], &Author::default()).unwrap().0
}

#[test]
fn an_edit_gives_the_same_factor_by_creation_by_patch_and_by_a_follow_up() {
    let edits = [
        (json!({"low": 2, "high": 20}), json!({"ranges": {"a": [2, 20]}})),
        (json!({"step": 0.5}), json!({"steps": {"a": 0.5}})),
        (json!({"scale": "log"}), json!({"scales": {"a": "log"}})),
        (json!({"unit": "g"}), json!({"units": {"a": "g"}})),
        (json!({"hard_to_change": true}), json!({"hard_to_change": {"a": true}})),
        (json!({"measured": true}), json!({"measured": {"a": true}})),
        (json!({"only_with": {"b": ["x"]}}), json!({"only_with": {"a": {"b": ["x"]}}})),
    ];
    let plain = json!({"name": "a", "low": 1, "high": 10, "step": null, "prior_probability": 0.3});
    let earlier = with_factors(plain.clone());
    for (keys, amendment) in edits {
        let with_keys = |mut factor: Value| {
            factor.as_object_mut().unwrap().extend(keys.as_object().unwrap().clone());
            factor
        };
        let created = with_factors(with_keys(plain.clone())).definition.factors;
        let mut patched = earlier.clone();
        amend(&mut patched, amendment);
        assert_ne!(created, earlier.definition.factors, "{keys}");
        assert_eq!(patched.definition.factors, created, "{keys}");
        assert_eq!(followed_up(&earlier, with_keys(json!({"name": "a"}))).definition.factors, created, "{keys}");
    }
}

#[test]
fn the_history_of_a_follow_up_holds_only_its_origin() {
    let mut earlier = with_factors(json!({"name": "a", "low": 1, "high": 10}));
    observe(&mut earlier, json!({"settings": {"a": 1, "b": "x"}, "response": 3}));
    let next = followed_up(&earlier, json!({"name": "a", "low": 8, "high": 12}));
    assert_eq!(next.definition.factors[0].earlier_values, Some([1.0, 1.0]));
    assert_eq!(*next.history[1].before, json!({}));
    assert_eq!(*next.history[1].after, json!({"follows": earlier.id, "dropped_factors": [], "carried_runs": [1]}));
}
