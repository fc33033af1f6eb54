//! What the model gets: scales, weights, noise and the order of the runs.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4};

use dabs_engine::model::{Censored, NoiseHint};
use serde_json::{Value, json};

use super::{campaign, correct, hand_out, observe};
use crate::campaign::{Campaign, Scale, Transform};

fn holding(mut response: Value, results: Value) -> Campaign {
    response["name"] = json!("y");
    let mut campaign = campaign(json!({"responses": [response]}));
    for result in results.as_array().unwrap() {
        observe(&mut campaign, json!({"settings": {"a": 1, "b": 1}, "response": result, "replicate": true}));
    }
    campaign
}

#[test]
fn counts_and_proportions_get_their_scale_and_least_noise() {
    let (counts, _) = holding(json!({"kind": "count"}), json!([0, 4, ">300"])).data(0, Transform::None);
    let roots: Vec<f64> = counts.rows.iter().map(|row| row.response).collect();
    assert_eq!(roots, [0.375, 4.375, 300.375].map(f64::sqrt));
    assert_eq!((counts.noise, counts.rows[2].censored), (NoiseHint::AtLeast(0.5), Some(Censored::Above)));

    let results = json!([{"successes": 3, "trials": 6}, [true, true]]);
    let (shares, _) = holding(json!({"kind": "proportion"}), results).data(0, Transform::None);
    for (row, (angle, weight)) in shares.rows.iter().zip([(FRAC_PI_4, 1.5), (FRAC_PI_2, 0.5)]) {
        assert!((row.response - angle).abs() < 1e-12 && row.weight == weight);
    }
    assert_eq!(shares.noise, NoiseHint::AtLeast(0.25));

    let single = holding(json!({"kind": "proportion"}), json!([true, 0]));
    let (passes, _) = single.data(0, Transform::None);
    assert_eq!((passes.rows[0].response, passes.rows[1].response, passes.noise), (1.0, 0.0, NoiseHint::AtLeast(0.3)));
    assert_eq!([-0.2, 0.4, 1.3].map(|scaled| single.scale(0, Transform::None).back(scaled)), [0.0, 0.4, 1.0]);
}

#[test]
fn each_scale_has_its_inverse_and_its_slope() {
    for scale in [Scale::Linear, Scale::Log, Scale::SquareRoot, Scale::Angle, Scale::Share] {
        for value in [0.02, 0.5, 0.9] {
            let scaled = scale.forward(value).unwrap();
            let slope = (scale.back(scaled + 1e-6) - scale.back(scaled - 1e-6)) / 2e-6;
            assert!(
                (scale.back(scaled) - value).abs() < 1e-12 && (slope - scale.slope(scaled)).abs() < 1e-6,
                "{scale:?}"
            );
        }
    }
    assert_eq!([Scale::SquareRoot.back(-3.0), Scale::Angle.back(2.0)], [0.0, 1.0]);
}

#[test]
fn a_guess_at_the_noise_moves_to_the_scale_of_analysis() {
    let measured = holding(json!({"noise_sd": 2}), json!([10, 40, -1]));
    assert_eq!(measured.data(0, Transform::None).0.noise, NoiseHint::Guess(2.0));
    let (logged, numbers) = measured.data(0, Transform::Log);
    assert!(matches!(logged.noise, NoiseHint::Guess(sd) if (sd - 0.1).abs() < 1e-12) && numbers == [1, 2]);
    let too_hopeful = holding(json!({"kind": "count", "noise_sd": 1}), json!([100, 120]));
    assert_eq!(too_hopeful.data(0, Transform::None).0.noise, NoiseHint::AtLeast(0.5));
}

#[test]
fn only_a_true_order_gives_a_run_a_position() {
    let mut campaign = campaign(json!({}));
    let high = json!({"a": 1, "b": 1});
    let low = json!({"a": -1, "b": -1});
    observe(&mut campaign, json!({"settings": low, "response": 1}));
    observe(&mut campaign, json!({"settings": low, "response": 2, "order": 10}));
    let mut open = hand_out(&mut campaign, &[high.clone(), high.clone(), high.clone()]);
    let failed = hand_out(&mut campaign, &[low]);
    correct(&mut campaign, failed[0], json!({"status": "failed"}));
    open.extend(hand_out(&mut campaign, &[high]));
    for index in open.into_iter().rev() {
        observe(&mut campaign, json!({"run_number": index + 1, "response": index}));
    }
    correct(&mut campaign, 1, json!({"trusted": true}));
    let (data, _) = campaign.data(0, Transform::None);
    let positions: Vec<_> = data.rows.iter().map(|row| row.position).collect();
    assert_eq!(positions, [None, Some(10), Some(12), Some(12), Some(12), Some(14)]);
    assert!(data.rows[1].trusted && !data.rows[0].trusted);
}
