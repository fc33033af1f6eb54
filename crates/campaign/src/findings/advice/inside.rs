//! The runs that look inside ranges whose ends show no effect, where a peak could hide.
//!
//! One run with all of them in the middle tests them all. If its result surprises, halving the group finds the cause.

use std::sync::Arc;

use dabs_engine::model::{FactorSet, Point, Real, bit, members, set_of};

use crate::campaign::{Campaign, Level, Settings, Status};
use crate::findings::screening::Screening;

/// With this few runs left, the inside comes before the factors that are still open at their ends.
const RUNS_FOR_THE_INSIDE: usize = 6;

pub struct Look {
    /// The ranges that the run sets to their middle.
    pub factors: FactorSet,
    pub settings: Vec<Level>,
}

/// Those among the next `count` runs. There are none while the ends need the runs more, or such a run is still open.
pub fn next_looks(
    campaign: &Campaign,
    screenings: &[(usize, Arc<Screening>)],
    hold: &Settings,
    count: usize,
) -> Vec<Look> {
    let Some((response, screening)) = screenings.iter().find(|(_, screening)| !screening.flat_at_ends.is_empty())
    else {
        return Vec::new();
    };
    let (Ok(region), Ok(held)) = (campaign.region(hold), campaign.definition.held_values(hold)) else {
        return Vec::new();
    };
    let can_vary = region.reach().varying;
    let chances: Vec<(usize, f64)> =
        screening.flat_at_ends.iter().copied().filter(|(factor, _)| can_vary & bit(*factor) != 0).collect();
    let flat = set_of(chances.iter().map(|(factor, _)| *factor));
    let inside_in = |status| {
        campaign.with_status(status).fold(0, |inside, run| inside | flat & campaign.intended_point(run).off_ends())
    };
    let are_ends_settled = screenings.iter().all(|(_, screening)| screening.open_at_ends & can_vary == 0);
    let is_due = are_ends_settled || campaign.remaining() <= RUNS_FOR_THE_INSIDE.max(count);
    let start = highest_run(campaign, *response, screening, flat).filter(|_| is_due && inside_in(Status::Pending) == 0);
    let Some(start) = start.map(|run| region.nearest(&run)) else { return Vec::new() };

    let untried = flat & !inside_in(Status::Observed);
    let first = if untried != 0 { untried } else { likelier_half(&chances) };
    let look = |group: FactorSet| {
        let to_middle =
            |point: Point, factor| region.moved(&point, factor, region.nearest_level(factor, 0.0)).unwrap_or(point);
        let point = members(group).fold(start.clone(), to_middle);
        let factors = group & point.differences(&start);
        (factors != 0).then(|| Look { factors, settings: campaign.definition.values_at(&point, &held) })
    };
    let groups = [first].into_iter().chain(halvings(flat).filter(|&half| half != first));
    groups.filter_map(look).take(count.div_ceil(2)).collect()
}

/// Halves of the group that together tell its members apart, for a batch that cannot wait for each result.
fn halvings(group: FactorSet) -> impl Iterator<Item = FactorSet> {
    let half = move |digit: u32| {
        set_of(members(group).zip(0_u32..).filter(|(_, place)| place >> digit & 1 == 1).map(|(factor, _)| factor))
    };
    (0..group.count_ones().next_power_of_two().ilog2()).map(half)
}

/// The first factors that together hold half of the probability, or all where a surprise is unlikely.
fn likelier_half(chances: &[(usize, f64)]) -> FactorSet {
    let half = 0.5 * chances.iter().map(|(_, chance)| chance).sum::<f64>().max(1.0);
    let (mut group, mut held) = (0, 0.0);
    for &(factor, chance) in chances {
        if group == 0 || held + chance / 2.0 < half {
            (group, held) = (group | bit(factor), held + chance);
        }
    }
    group
}

/// The sound run to compare with, if possible one at the ends. Effects that multiply show best where the result is high.
fn highest_run(campaign: &Campaign, response: usize, screening: &Screening, flat: FactorSet) -> Option<Point> {
    let runs = campaign.with_status(Status::Observed).filter_map(|run| {
        let (point, result) = (campaign.intended_point(run), run.result(response)?);
        let is_sound = !screening.doubtful_runs.contains(&run.number);
        Some(((point.off_ends() & flat == 0, is_sound, Real(result.value())), point))
    });
    runs.max_by_key(|(rank, _)| *rank).map(|(_, point)| point)
}
