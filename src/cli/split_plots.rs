//! `dabs bench split-plots`: how often a hard-to-change factor is called active, in 8 batches of 4 runs whose shared
//! error equals the noise.

use anyhow::{Context, ensure};
use dabs_campaign::findings::{AnalysisQuery, Analyst};
use dabs_campaign::{Author, Campaign, RunRequest, Strategies};
use dabs_engine::evaluate::Figure;
use dabs_engine::inference::Verdict;
use dabs_engine::model::{Random, Stream, random};
use rand::RngExt;
use rand_distr::StandardNormal;
use rayon::prelude::*;
use serde_json::{from_value, json};

use super::comparison::Comparison;
use super::results::with_margin;

/// `effect` is the hard factor's, in noise standard deviations. An easy factor has an effect of 3.
fn is_called_active(effect: f64, rng: &mut Random) -> anyhow::Result<bool> {
    let (analyst, strategies) = (Analyst::default(), Strategies::default());
    let factors = json!([{"name": "oven", "hard_to_change": true}, {"name": "a"}, {"name": "b"}, {"name": "c"}]);
    let definition = json!({"name": "split plots", "factors": factors, "budget": 32, "seed": rng.random::<u32>()});
    let mut campaign = Campaign::create(from_value(definition)?, &[])?;
    let request: RunRequest = from_value(json!({"count": 4}))?;
    let mut ovens = Vec::new();
    for _ in 0..8 {
        let shared: f64 = rng.sample(StandardNormal);
        for index in analyst.hand_out(&mut campaign, &request, &strategies)? {
            let level = |factor: usize| campaign.runs[index].settings[factor].number().context("a level is no number");
            ovens.push(level(0)?);
            let result = effect / 2.0 * level(0)? + 1.5 * level(1)? + shared + rng.sample::<f64, _>(StandardNormal);
            campaign.observe(&from_value(json!({"run_number": index + 1, "response": result}))?, &Author::default())?;
        }
    }
    ensure!(ovens.chunks(4).all(|batch| batch == [batch[0]; 4]), "a batch has two levels of the hard factor");
    ensure!(ovens.iter().sum::<f64>() == 0.0, "the hard factor's levels have unequal numbers of batches");
    Ok(analyst.analyse(&campaign, &AnalysisQuery::default())?.factors[0].verdict == Verdict::Active)
}

fn share_called_active(effect: f64, campaigns: usize, seed: u64) -> anyhow::Result<Figure> {
    let called = |index| is_called_active(effect, &mut random(seed, Stream::Evaluation, [index, 0])).map(f64::from);
    let calls: Vec<f64> = (0..campaigns).into_par_iter().map(called).collect::<anyhow::Result<_>>()?;
    Figure::of(calls.into_iter()).context("there is no campaign")
}

pub fn run(comparison: &Comparison) -> anyhow::Result<()> {
    comparison.prepare()?;
    let mut lines = vec![vec!["Effect of the hard factor".into(), "Called active".into()]];
    for effect in [0.0, 4.0] {
        let share = share_called_active(effect, comparison.campaigns as usize, comparison.seed)?;
        lines.push(vec![effect.to_string(), with_margin(share)]);
    }
    comparison.publish(lines)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hard_to_change_factor_is_judged_against_the_batches() {
        let [inert, real] = [0.0, 4.0].map(|effect| share_called_active(effect, 80, 0).unwrap().mean);
        assert!(inert <= 0.05 && real >= 0.58, "{inert} and {real}");
    }
}
