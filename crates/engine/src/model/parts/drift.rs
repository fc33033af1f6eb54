//! A lab whose mean moves steadily over the order of the runs.

use std::collections::HashMap;

use super::{Context, Contributions, Dial, Odds, Part, strength};
use crate::model::prior::within;
use crate::model::{Cause, Data, InvalidSetting, Model, ModelSpace, Prior, Random, Scope, Shift, Truth};

pub struct Drift;

/// The variance of the slope, in a lab that drifts.
fn variance(prior: &Prior, model: &Model) -> f64 {
    prior.drift.scale.powi(2) * strength::variance(prior, model)
}

/// The time that predictions are for: that of the last run. Drift from one block to the next cannot be told from
/// the blocks' own offsets, and predictions are for an average block, so only the drift within the last one counts.
fn time_of_predictions(data: &Data, times: &[f64]) -> f64 {
    let last = data.rows.iter().max_by_key(|row| row.position).expect("there are times");
    let mean = |times: Vec<f64>| times.iter().sum::<f64>() / times.len() as f64;
    let alongside = data.rows.iter().zip(times).filter(|(row, _)| row.blocks == last.blocks);
    1.0 + (mean(times.to_vec()) - mean(alongside.map(|(_, &time)| time).collect()))
}

/// Whether all runs of each block share their place in time, so that a drift could only take over the blocks' offsets.
fn only_orders_blocks(data: &Data) -> bool {
    let mut places = HashMap::new();
    data.has_blocks() && data.rows.iter().all(|row| *places.entry(&row.blocks).or_insert(row.position) == row.position)
}

impl Part for Drift {
    fn validate(&self, prior: &Prior) -> Result<(), InvalidSetting> {
        within("drift.probability", prior.drift.probability, 0.0, 1.0)?;
        within("drift.scale", prior.drift.scale, 0.01, 100.0)
    }

    fn survey(&self, space: &ModelSpace, data: &Data, scope: &mut Scope) {
        let mut positions: Vec<u32> = data.rows.iter().filter_map(|row| row.position).collect();
        positions.sort_unstable();
        positions.dedup();
        let is_left_to_blocks = !space.prior().has_flat_blocks() && only_orders_blocks(data);
        if space.prior().drift.probability == 0.0 || positions.len() < 2 || is_left_to_blocks {
            return;
        }
        let time = |rank: usize| 2.0 * rank as f64 / (positions.len() - 1) as f64 - 1.0;
        let rank = |position: u32| positions.partition_point(|&earlier| earlier < position);
        scope.times = data.rows.iter().map(|row| row.position.map_or(0.0, |at| time(rank(at)))).collect();
        scope.next_time = time(positions.len());
        scope.shifts.push(Shift {
            cause: Cause::Drift,
            loads: scope.times.iter().map(|&time| (0, time)).collect(),
            usual: vec![time_of_predictions(data, &scope.times)],
            labels: Vec::new(),
        });
    }

    fn dials(&self, space: &ModelSpace, scope: &Scope) -> Vec<Dial> {
        Vec::from_iter(scope.can_drift().then(|| Dial {
            odds: Odds::Switch(space.prior().drift.probability),
            slot: 0,
            get: |model, _| model.drifts.into(),
            set: |model, _, value| model.drifts = value == 1,
        }))
    }

    fn contribute(&self, cx: Context, model: &Model, out: &mut Contributions) {
        if let Some(index) = cx.scope.place_of(Cause::Drift).filter(|_| model.drifts) {
            out.shifts[index] = variance(cx.prior(), model);
        }
    }

    fn simulate(&self, cx: Context, truth: &mut Truth, rng: &mut Random) {
        if truth.model.drifts {
            truth.drift = truth.draw_size(variance(cx.prior(), &truth.model), rng);
        }
    }
}
