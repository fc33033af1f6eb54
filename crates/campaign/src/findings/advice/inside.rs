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

/// None while the ends need the runs more, or a run that looks inside is still open.
pub fn next_look(campaign: &Campaign, screenings: &[(usize, Arc<Screening>)], hold: &Settings) -> Option<Look> {
    let are_ends_settled = screenings.iter().all(|(_, screening)| screening.are_ends_settled);
    let (response, screening) = screenings.iter().find(|(_, screening)| !screening.flat_at_ends.is_empty())?;
    let flat = set_of(screening.flat_at_ends.iter().map(|(factor, _)| *factor));
    let inside_in = |status| {
        campaign.with_status(status).fold(0, |inside, run| inside | flat & campaign.intended_point(run).off_ends())
    };
    if inside_in(Status::Pending) != 0 || !(are_ends_settled || campaign.remaining() <= RUNS_FOR_THE_INSIDE) {
        return None;
    }
    let untried = flat & !inside_in(Status::Observed);
    let group = if untried != 0 { untried } else { likelier_half(&screening.flat_at_ends) };

    let region = campaign.region(hold).ok()?;
    let start = region.nearest(&highest_run(campaign, *response, screening, flat)?);
    let to_middle = |point: Point, factor| match region.is_held(factor) {
        true => point,
        false => region.moved(&point, factor, region.nearest_level(factor, 0.0)).unwrap_or(point),
    };
    let point = members(group).fold(start.clone(), to_middle);
    let factors = group & point.differences(&start);
    let held = campaign.definition.held_values(hold).ok()?;
    (factors != 0).then(|| Look { factors, settings: campaign.definition.values_at(&point, &held) })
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
