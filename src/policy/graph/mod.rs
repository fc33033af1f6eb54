//! The graph policy: one set of weights for many sizes, taught by the planner's criterion.

mod candidates;
mod circumstances;
mod features;
mod lesson;
mod mean_field;
mod network;
mod proposal;
mod teacher;
mod training;

pub use network::layout;
pub use training::{Course, probe};

use super::Recipe;
use super::weights::Bound;
use crate::design::Situation;
use crate::model::{Corner, Data, Point, Stream, random};
use features::{Features, Position};
use proposal::Holds;

/// The largest batch that the network is trained on, open runs included.
pub const MOST_UNANSWERED: usize = 4;
/// Draws that may break a rule before the last is mended instead.
const MOST_DRAWS: usize = 32;

/// For each run, one forward pass and a seeded draw.
pub fn choose(recipe: &Recipe, weights: &Bound, situation: &Situation, data: &Data, count: usize) -> Vec<Point> {
    let Situation { space, budget, constraints, .. } = *situation;
    let holds = Holds::of(constraints, space.factors());
    let mut open: Vec<Corner> = situation.open.iter().map(Point::corner).collect();
    for step in situation.step()..situation.step() + count {
        let rng = &mut random(situation.seed, Stream::Design, [step, 0]);
        if data.is_empty() && open.is_empty() {
            open.push(constraints.draw(rng).corner());
            continue;
        }
        let features = Features::new(&Position { space, data, open: &open, holds, budget });
        let outputs = network::forward(recipe, weights, &[&features]).read(weights);
        let proposal = outputs.proposal(0, &features);
        let allowed = (0..MOST_DRAWS).map(|_| Point::from(proposal.draw(rng))).find(|run| constraints.allows(run));
        open.push(allowed.unwrap_or_else(|| constraints.near(proposal.draw(rng).into())).corner());
    }
    open[situation.open.len()..].iter().map(|&run| run.into()).collect()
}
