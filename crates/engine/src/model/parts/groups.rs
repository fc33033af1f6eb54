//! Groups of runs that share an error: a day, a plate, a batch at one oven setting, or the readings of one run.
//!
//! Each way of grouping has a spread of its own, which the data choose from a list. So a factor that changes only
//! between groups is judged against the scatter of the groups, and a new group hides nothing that was learned.

use std::collections::HashSet;

use indexmap::IndexMap;

use super::interactions::Interactions;
use super::{Context, Contributions, Dial, Move, Odds, Part, Stage, strength};
use crate::model::prior::{all_within, within};
use crate::model::{Cause, Data, InvalidSetting, Model, ModelSpace, NoiseHint, Prior, Random, Scope, Shift, Truth};

/// Standard deviations of a group's offset, in those of the noise: from none to one that acts like a flat prior.
pub const SPREADS: [f64; 10] = [0.0, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 64.0, 256.0, 2048.0];
/// Their weights for plots, from a half-Cauchy law at the noise: setting a factor afresh mostly adds about as much
/// error as a run has, and now and then far more.
const PLOT_WEIGHTS: [f64; 10] = [0.21, 0.18, 0.22, 0.17, 0.105, 0.056, 0.036, 0.015, 0.004, 0.001];
/// The share of a run's noise variance that each reading of it has for itself: 1 for runs that were set up afresh.
pub const READING_SHARES: [f64; 4] = [1.0, 1.0 / 64.0, 1.0 / 1024.0, 1.0 / 16384.0];
/// True replicates of a response with strong interactions look just like readings with the first of those shares,
/// and are far more common.
const READING_WEIGHTS: [f64; 3] = [0.002, 1.0, 1.0];
/// What is left of the chance of readings in a half fraction, or any fuller design.
const IN_A_FULL_DESIGN: f64 = 1e-5;

pub struct Groups;

/// Runs at the same settings that may have been set up once and read several times. A run that is censored,
/// or that the lab vouches for, stays on its own. Counts can agree by chance, so they are never readings.
fn setups(data: &Data) -> Vec<Option<u32>> {
    let mut rows: IndexMap<_, Vec<usize>> = IndexMap::new();
    if !matches!(data.noise, NoiseHint::AtLeast(_)) {
        for (run, row) in data.rows.iter().enumerate().filter(|(_, row)| row.censored.is_none() && !row.trusted) {
            if let Some(sitting) = row.sitting {
                rows.entry((&row.point, &row.blocks, row.plot, sitting)).or_default().push(run);
            }
        }
    }
    let mut setups = vec![None; data.len()];
    for (setup, runs) in (0..).zip(rows.values().filter(|runs| runs.len() > 1)) {
        runs.iter().for_each(|&run| setups[run] = Some(setup));
    }
    setups
}

/// Textbooks replicate a design that has most combinations, while a screening design would rather get new runs.
/// So the more of the corners a design could cover, the less likely are its repeats mere readings.
fn chance_of_readings(space: &ModelSpace, data: &Data) -> f64 {
    let coverage = data.points().collect::<HashSet<_>>().len() as f64 / (space.factors() as f64).exp2();
    space.prior().readings_probability * (1.0 - 2.0 * coverage).max(IN_A_FULL_DESIGN)
}

/// The groupings, each with its place among the scope's shifts and its dial's slot.
fn groupings(scope: &Scope) -> impl Iterator<Item = (usize, (usize, &Shift))> {
    scope.shifts.iter().enumerate().filter(|(_, shift)| shift.cause != Cause::Drift).enumerate()
}

/// The model's index into the list of spreads, or of shares, for a grouping. 0 if the runs have no such groups.
pub fn spread_index(scope: &Scope, model: &Model, cause: Cause) -> usize {
    groupings(scope).find(|(_, (_, shift))| shift.cause == cause).map_or(0, |(slot, _)| model.spreads[slot].into())
}

/// A leap between "these are readings, and the runs are noisy" and "these are replicates of a precise lab with strong
/// interactions". The noise is another in each, so τ and r must change along with it.
fn leap(cx: Context, readings: Dial) -> Move {
    let (scale, ratios) = (strength::dial(cx.prior()), Interactions.dials(cx.space, cx.scope));
    Move::new(Stage::Last, move |from, dice| {
        let (model, of_readings) = readings.propose(from, dice.rng)?;
        let (mut model, of_scale) = scale.propose(&model, dice.rng)?;
        ratios.iter().for_each(|ratio| ratio.draw(&mut model, dice.rng));
        Some((model, of_readings + of_scale))
    })
}

impl Part for Groups {
    fn validate(&self, prior: &Prior) -> Result<(), InvalidSetting> {
        if !prior.has_flat_blocks() {
            all_within("block_scales", &prior.block_scales, 0.0, SPREADS[SPREADS.len() - 1])?;
        }
        within("readings_probability", prior.readings_probability, 0.0, 0.9)
    }

    fn survey(&self, space: &ModelSpace, data: &Data, scope: &mut Scope) {
        let mut add = |cause: Cause, labels: Vec<Option<u32>>| scope.shifts.extend(Shift::of_groups(cause, &labels));
        if !space.prior().has_flat_blocks() {
            for block in 0..data.rows.iter().map(|row| row.blocks.len()).max().unwrap_or(0) {
                add(Cause::Block(block), data.rows.iter().map(|row| row.blocks.get(block).copied()).collect());
            }
        }
        add(Cause::Plot, data.rows.iter().map(|row| row.plot).collect());
        if space.prior().readings_probability > 0.0 {
            add(Cause::Setup, setups(data));
            scope.chance_of_readings = chance_of_readings(space, data);
        }
    }

    fn dials(&self, space: &ModelSpace, scope: &Scope) -> Vec<Dial> {
        let prior = space.prior();
        let dial = |(slot, (_, shift)): (usize, (usize, &Shift))| Dial {
            odds: match shift.cause {
                Cause::Block(_) => Odds::Weighted(vec![1.0; prior.block_scales.len()]),
                Cause::Setup => Odds::of_departures(scope.chance_of_readings, &READING_WEIGHTS),
                _ => Odds::Weighted(PLOT_WEIGHTS.to_vec()),
            },
            slot,
            get: |model, slot| model.spreads[slot].into(),
            set: |model, slot, value| model.spreads[slot] = value as u8,
        };
        groupings(scope).map(dial).collect()
    }

    fn moves<'a>(&self, cx: Context<'a>) -> Vec<Move<'a>> {
        let dials = || self.dials(cx.space, cx.scope).into_iter();
        let mut of_setups = dials().zip(groupings(cx.scope)).filter(|(_, (_, (_, shift)))| shift.cause == Cause::Setup);
        let leap = of_setups.next().map(|(readings, _)| leap(cx, readings));
        dials().filter_map(Dial::into_move).chain(leap.filter(|_| cx.prior().effect_scales.len() > 1)).collect()
    }

    fn contribute(&self, cx: Context, model: &Model, out: &mut Contributions) {
        for (slot, (index, shift)) in groupings(cx.scope) {
            let chosen = usize::from(model.spreads[slot]);
            out.shifts[index] = match shift.cause {
                Cause::Block(_) => cx.prior().block_scales[chosen].powi(2),
                Cause::Setup => 1.0 - READING_SHARES[chosen],
                _ => SPREADS[chosen].powi(2),
            };
            // Readings split a run's noise rather than add to it, so τ keeps its meaning.
            if shift.cause == Cause::Setup && chosen > 0 {
                let own = |run: usize| (run, -out.shifts[index] / cx.rows[run].weight);
                out.own.extend(shift.members().map(own));
            }
        }
    }

    fn simulate(&self, cx: Context, truth: &mut Truth, _: &mut Random) {
        let chosen = spread_index(cx.scope, &truth.model, Cause::Block(0));
        truth.block_sd = truth.noise_sd * cx.prior().block_scales.get(chosen).unwrap_or(&0.0);
    }
}
