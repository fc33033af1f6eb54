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

use rand::RngExt;

use super::Recipe;
use super::weights::Bound;
use crate::design::Situation;
use crate::model::{Corner, Data, Point, Stream, bit, random};
use features::{Features, Position};
use proposal::Holds;

/// The largest batch that the network is trained on, open runs included.
pub const MOST_UNANSWERED: usize = 4;
/// Draws that may break a rule, or repeat a run in vain, before they are mended instead.
const MOST_DRAWS: usize = 32;

/// For each run, one forward pass and a seeded draw.
pub fn choose(recipe: &Recipe, weights: &Bound, situation: &Situation, data: &Data, count: usize) -> Vec<Point> {
    let Situation { budget, constraints, .. } = *situation;
    let space = &situation.space.narrowed();
    let holds = Holds::of(constraints, space.factors());
    let mut open: Vec<Corner> = situation.open.iter().map(Point::corner).collect();
    let used: Vec<Corner> = situation.not_worth_repeating().iter().map(Point::corner).collect();
    for step in situation.step()..situation.step() + count {
        let rng = &mut random(situation.seed, Stream::Design, [step, 0]);
        if data.is_empty() && open.is_empty() {
            open.push(constraints.draw(rng).corner());
            continue;
        }
        let features = Features::new(&Position { space, data, open: &open, holds, budget });
        let outputs = network::forward(recipe, weights, &[&features]).read(weights);
        let proposal = outputs.proposal(0, &features);
        let is_usable = |run: &Corner| constraints.allows(&(*run).into()) && !used.contains(run) && !open.contains(run);
        let drawn = (0..MOST_DRAWS).map(|_| proposal.draw(rng)).find(is_usable);
        let mut mended = (0..MOST_DRAWS).map(|attempt| {
            let nudge = if attempt == 0 { 0 } else { bit(rng.random_range(0..space.factors())) };
            constraints.near(proposal.draw(rng).flipped(nudge).into()).corner()
        });
        let run = drawn.or_else(|| mended.find(is_usable));
        open.push(run.unwrap_or_else(|| constraints.draw(rng).corner()));
    }
    open[situation.open.len()..].iter().map(|&run| run.into()).collect()
}
