//! Which of a campaign's runs may share an error, because they were set up together.

use dabs_engine::model::{Data, FactorSet, bit, members, set_of};

use crate::campaign::Campaign;

/// In coded units. A measured value that wanders by less has not been changed.
pub const WANDERING: f64 = 0.05;

/// Whether a factor's level changes along these rows.
fn changes(data: &Data, factor: usize, rows: impl Iterator<Item = usize>) -> bool {
    let levels: Vec<f64> = rows.map(|row| data.rows[row].point.level(factor)).collect();
    levels.windows(2).any(|pair| (pair[0] - pair[1]).abs() > WANDERING)
}

/// Says which rows may share an error, and returns the factors that changed only by being held at another level.
/// `numbers` has the number of each row's run.
pub fn assign(campaign: &Campaign, data: &mut Data, numbers: &[usize]) -> FactorSet {
    let run = |row: usize| &campaign.runs[numbers[row] - 1];
    let mut in_order: Vec<usize> = (0..data.len()).collect();
    in_order.sort_by_key(|&row| (data.rows[row].position, numbers[row]));
    let changes_only_when_held = |&factor: &usize| {
        let free = in_order.iter().copied().filter(|&row| run(row).held & bit(factor) == 0);
        changes(data, factor, in_order.iter().copied()) && !changes(data, factor, free)
    };
    let held = set_of(members(in_order.iter().fold(0, |set, &row| set | run(row).held)).filter(changes_only_when_held));
    let hard = campaign.definition.factors_where(|factor| factor.hard_to_change);
    let held = held | hard;

    // Nothing says that a held factor was set afresh until its level changes. One that is hard to change is, in each batch.
    let mut plot = 0;
    for (place, &row) in in_order.iter().enumerate() {
        let since = || in_order[place.saturating_sub(1)..=place].iter().copied();
        let opens_batch = hard != 0 && since().any(|other| run(other).batch != run(row).batch);
        plot += u32::from(opens_batch || members(held).any(|factor| changes(data, factor, since())));
        data.rows[row].plot = (held != 0).then_some(plot);
        // A repeat that was asked for in a later batch is a run of its own.
        data.rows[row].sitting = Some(run(row).batch.map_or(0, |batch| batch + 1));
    }
    held
}
