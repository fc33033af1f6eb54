//! One response of a campaign as the network meets it: the closed-form estimate, and the runs that become nodes.

use std::sync::Arc;

use dabs_engine::model::{Data, Evidence, ModelSpace, NoiseHint, Point, Real, members};

use super::candidates::{blocks_of_each, times};
use super::mean_field::{self, MeanField, chance};
use super::position::Position;
use super::prediction::RidgePredictor;

/// Only the latest runs become nodes, which keeps a pass's cost in step with factors times runs.
/// The closed-form estimate goes by all runs.
pub const MOST_RUN_NODES: usize = 40;

pub struct View {
    pub estimate: MeanField,
    pub critic_context: Arc<CriticContext>,
    /// The results sorted by response, so that a seeded draw does not depend on their order; then the open runs.
    /// Each is moved to the nearest listed levels, since the network knows only whether two levels differ.
    pub runs: Vec<Point>,
    /// How many of `runs` have a result.
    pub results: usize,
    pub times: Vec<f64>,
    /// Each run's blocks.
    pub blocks: Vec<Vec<u32>>,
    pub noise: NoiseHint,
    /// The size, in the response's unit, of 1 in the estimate.
    pub unit: f64,
    /// The runs that the budget has left.
    pub left: usize,
}

/// What the critic needs to know of a state, beside the network's nodes.
pub struct CriticContext {
    pub predictor: RidgePredictor,
    /// The estimated probability that each factor is active.
    pub chances: Vec<f64>,
    /// For each run that is a node: its row in the predictor, and its response.
    pub results: Vec<(usize, f64)>,
    pub noise_sd: f64,
}

impl View {
    pub fn new(position: &Position, data: &Data) -> Self {
        let Position { space, open, budget, .. } = *position;
        let data = sorted_by_response(data);
        let evidence = Evidence::new(&space.without_inactive_effects(), &data);
        let (mut estimate, predictor) = mean_field::estimate(position, &evidence, data.noise);
        let results = latest(&data, MOST_RUN_NODES - open.len());
        let count = data.len() + open.len();
        let shown: Vec<usize> = results.iter().copied().chain(data.len()..count).collect();
        if shown.len() < count {
            estimate.keep(&shown);
        }
        let runs: Vec<&Point> = data.points().chain(open.iter().map(|run| &run.levels)).collect();
        let blocks: Vec<&Vec<u32>> = blocks_of_each(&evidence, open).collect();
        let times = times(&evidence, open.len());
        let critic_context = CriticContext {
            predictor,
            chances: estimate.factors.iter().map(|factor| chance(factor.log_odds)).collect(),
            results: shown.iter().zip(&estimate.runs).map(|(&row, run)| (row, run.response)).collect(),
            noise_sd: estimate.noise_sd,
        };
        Self {
            estimate,
            critic_context: Arc::new(critic_context),
            runs: shown.iter().map(|&run| at_listed_levels(space, runs[run])).collect(),
            results: results.len(),
            times: shown.iter().map(|&run| times[run]).collect(),
            blocks: shown.iter().map(|&run| blocks[run].clone()).collect(),
            noise: data.noise,
            unit: evidence.unit(),
            left: budget.saturating_sub(count).clamp(1, MOST_RUN_NODES),
        }
    }
}

fn at_listed_levels(space: &ModelSpace, run: &Point) -> Point {
    members(run.off_ends()).fold(run.clone(), |moved, factor| {
        let distance = |level: &f64| Real((level - run.level(factor)).abs());
        moved.with(factor, space.kind(factor).levels().into_iter().min_by_key(distance).expect("there are levels"))
    })
}

fn sorted_by_response(data: &Data) -> Data {
    let mut data = data.canonical();
    data.rows.sort_by(|a, b| a.response.total_cmp(&b.response));
    // The wider gap comes first, which makes the order the same for -y.
    if let [first, second, ..] = &data.rows[..]
        && let [.., before_last, last] = &data.rows[..]
        && second.response - first.response < last.response - before_last.response
    {
        data.rows.reverse();
    }
    data
}

/// The rows that were run last, in the data's order.
fn latest(data: &Data, most: usize) -> Vec<usize> {
    let mut rows: Vec<usize> = (0..data.len()).collect();
    rows.sort_by_key(|&row| std::cmp::Reverse((data.rows[row].position, &data.rows[row].point)));
    rows.truncate(most);
    rows.sort_unstable();
    rows
}
