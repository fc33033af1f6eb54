//! Simulated split plots: 8 batches of 4, whose shared error equals the noise.

use dabs_engine::inference::Verdict;
use dabs_engine::model::{Stream, random};
use rand::RngExt;
use rand_distr::StandardNormal;

use super::*;
use crate::findings::{AnalysisQuery, Analyst};

/// How many of these campaigns call the hard-to-change factor active.
fn called_active(effect: f64, seeds: std::ops::Range<u64>) -> usize {
    let (analyst, strategies) = (Analyst::default(), Strategies::default());
    let is_called = |&seed: &u64| {
        let rng = &mut random(seed, Stream::Evaluation, [0, 0]);
        let factors = json!([{"name": "oven", "hard_to_change": true}, {"name": "a"}, {"name": "b"}, {"name": "c"}]);
        let mut campaign = campaign(json!({"factors": factors, "budget": 32, "seed": seed}));
        let mut ovens = 0.0;
        for _ in 0..8 {
            let indices = analyst.hand_out(&mut campaign, &parsed(json!({"count": 4})), &strategies).unwrap();
            let (oven, shared) =
                (campaign.runs[indices[0]].settings[0].number().unwrap(), rng.sample::<f64, _>(StandardNormal));
            ovens += oven;
            for index in indices {
                let level = |factor: usize| campaign.runs[index].settings[factor].number().unwrap();
                assert_eq!(level(0), oven);
                let result = effect / 2.0 * oven + 1.5 * level(1) + shared + rng.sample::<f64, _>(StandardNormal);
                observe(&mut campaign, json!({"run_number": index + 1, "response": result}));
            }
        }
        assert_eq!(ovens, 0.0, "half the batches are at each level");
        analyst.analyse(&campaign, &AnalysisQuery::default()).unwrap().factors[0].verdict == Verdict::Active
    };
    seeds.filter(is_called).count()
}

#[test]
fn a_hard_to_change_factor_is_judged_against_the_batches() {
    assert!(called_active(0.0, 0..20) <= 1);
    assert!(called_active(4.0, 0..20) >= 14);
}

#[test]
#[ignore = "measures the rates in docs/benchmarks.md"]
fn split_plot_rates() {
    let [inert, real] = [0.0, 4.0].map(|effect| called_active(effect, 1000..1200));
    println!("of 200 campaigns: {inert} call an inert factor active, and {real} a real one");
    assert!(inert <= 6 && real >= 160);
}
