//! Runs chosen by expected improvement over the best settings tried so far.

use super::desirability::Demand;
use super::head_start::HeadStart;
use super::outlook::{Belief, Outlook};
use crate::design::climb::{Search, Summit};
use crate::design::d_optimal::DOptimal;
use crate::design::region::Untried;
use crate::design::tracker::Tracker;
use crate::design::{Choice, Constraints, Situation};
use crate::inference::Weighted;
use crate::model::abandon::checkpoint;
use crate::model::{Data, Evidence, FactorSet, ModelSpace, Point, Random, Real, Stream, members, random, set_of};

/// With fewer contrasts the models know too little to aim, so runs are chosen to cover the region.
const FEWEST_CONTRASTS: usize = 3;

/// Roughly the nanoseconds for one run's search.
const SEARCH_TIME: f64 = 6.0e6;
/// The scores that a search may take although they are slow, for each factor.
const LEAST_SCORES_A_FACTOR: usize = 16;
/// Roughly the nanoseconds after which even those are cut short.
const LONGEST_SEARCH: f64 = 2.0e9;
/// Roughly the nanoseconds for a whole batch, and the least that one of its runs gets.
const BATCH_TIME: f64 = 0.6e9;
const FEWEST_STARTS: usize = 4;
const FEWEST_SCORES: usize = 32;
const RANDOM_STARTS: usize = 48;
const MOST_KNOWN_STARTS: usize = 48;
/// Expected improvement looks only one run ahead, and so explores too little. Widening the uncertainty makes up for that.
const EXPLORATION: f64 = 1.5;
/// Gains below this are all alike, so that among hopeless runs the penalties and the desirability decide.
const NEGLIGIBLE_GAIN: f64 = 1e-7;
/// What comes off the logarithm of a run's gain for each time that it has been done, and for each unanswered run
/// that is like it in the factors that matter.
const REPEAT_PENALTY: f64 = 0.7;
const CROWDING_PENALTY: f64 = 6.0;
/// The squared coded distance within which two runs crowd each other.
const CROWDED: f64 = 0.02;
/// A batch of this size can spare a run that ties its new block to the earlier ones.
const FEWEST_FOR_A_BRIDGE: usize = 4;

/// Chooses runs toward the goals. Its cache only saves time.
pub struct Improver {
    tracker: Tracker,
}

/// What the runs are to achieve.
#[derive(Clone, Copy)]
pub struct Pursuit<'a> {
    /// An entry for each of a situation's responses.
    pub demands: &'a [Option<Demand>],
    /// The runs that gave no result.
    pub failed: &'a [Point],
    /// The region without what one request holds. It sets the goals' scales, so that a hold changes no compromise.
    pub whole_region: &'a Constraints,
}

/// What a quick search finds left to gain.
pub struct Prospect {
    /// The expected gain in desirability over the best settings, at `point`.
    pub gain: f64,
    pub point: Point,
    /// The chance that the gain is a mirage, because nothing matters or a response's best result is faulty.
    pub doubt: f64,
}

impl Default for Improver {
    fn default() -> Self {
        Self { tracker: Tracker::new(1.0) }
    }
}

impl Improver {
    /// Each unanswered run is taken to come out as predicted, which steers later ones away from it.
    pub fn choose(&self, situation: &Situation, pursuit: Pursuit, count: usize) -> Choice {
        let space = &situation.space.for_goals();
        let mut known: Vec<Point> = situation.known().cloned().collect();
        let Some((beliefs, converged)) = self.beliefs(situation, space, pursuit) else {
            return opening(situation, space, pursuit, count).into();
        };
        let relevant = relevant_factors(space, &beliefs);
        let rng = &mut random(situation.seed, Stream::Design, [situation.step(), 2]);
        let mut outlook = Outlook::new(space, pursuit.whole_region, &beliefs, situation.open.len() + count - 1, rng);
        for point in situation.open {
            checkpoint();
            outlook.look_at(point);
            outlook.imagine_result();
        }
        let mut tried: Vec<Summit> = Vec::new();
        for point in known.iter().map(|point| situation.constraints.nearest(point)) {
            tried.push(Summit { score: worth(&mut outlook, &point), point });
            outlook.count_as_tried();
        }
        tried.sort_by(|a, b| b.score.total_cmp(&a.score));
        let promising: Vec<Point> = tried.into_iter().take(MOST_KNOWN_STARTS).map(|run| run.point).collect();
        for place in 0..count {
            let next = if place == 0 && count >= FEWEST_FOR_A_BRIDGE && situation.opens_a_block() {
                best_tried(&mut outlook, situation)
            } else {
                NextRun { situation, pursuit, known: &known, promising: &promising, relevant, count }
                    .best(&mut outlook, rng)
            };
            outlook.look_at(&next);
            outlook.count_as_tried();
            outlook.imagine_result();
            known.push(next);
        }
        Choice { runs: known.split_off(situation.step()), converged }
    }

    /// It depends on the results alone, and not on open runs or the budget. None while they are too few.
    /// The search ends early once it has found a gain of `enough`.
    pub fn prospect(&self, situation: &Situation, pursuit: Pursuit, enough: f64) -> Option<Prospect> {
        let (space, region) = (&situation.space.for_goals(), situation.constraints);
        let (beliefs, _) = self.beliefs(situation, space, pursuit)?;
        let rng = &mut random(situation.seed, Stream::Design, [situation.done.len(), 4]);
        let mut outlook = Outlook::new(space, pursuit.whole_region, &beliefs, 0, rng);
        let search = search(&outlook, region, 1e-6);

        let start = best_tried(&mut outlook, situation);
        let worth = |point: &Point, _| worth(&mut outlook, point);
        let best = Search { tolerance: 1e-4, allowance: search.allowance / 2, ..search }
            .best(region, vec![start], worth)
            .point;
        outlook.look_at(&best);
        outlook.count_as_best();
        let gain = |point: &Point, to_beat: f64| {
            if to_beat >= enough {
                return f64::MIN;
            }
            outlook.look_at(point);
            outlook.room()
        };
        let starts = starts(region, &[best], RANDOM_STARTS, rng);
        let Summit { score, point } = search.best(region, starts, gain);
        let nothing_matters =
            beliefs.iter().map(|belief| belief.models.probability(|model| model.active == 0)).product();
        let doubt = beliefs.iter().map(doubt_of_top_result).fold(nothing_matters, f64::max);
        Some(Prospect { gain: score, point, doubt })
    }

    /// One for each response with a demand, and whether their samplers converged. None while results are too few.
    fn beliefs(&self, situation: &Situation, space: &ModelSpace, pursuit: Pursuit) -> Option<(Vec<Belief>, bool)> {
        let wanted = situation.responses.iter().zip(pursuit.demands);
        let wanted: Vec<(&Data, Demand)> = wanted.filter_map(|(data, demand)| Some((data, (*demand)?))).collect();
        let can_aim = wanted.iter().all(|(data, _)| {
            let evidence = Evidence::new(space, data);
            data.has_distinct_responses() && evidence.is_proper() && evidence.contrasts() >= FEWEST_CONTRASTS
        });
        let mut converged = true;
        let belief = |&(data, demand): &(&Data, Demand)| {
            let (particles, settled) = self.tracker.particles(space, data, situation.seed, wanted.len());
            converged &= settled;
            Belief { data: data.clone(), models: particles.weighted(), demand }
        };
        let beliefs = can_aim.then(|| wanted.iter().map(belief).collect())?;
        Some((beliefs, converged))
    }
}

/// The runs before the results can aim: those that earlier campaigns suggest, and then those that cover the region.
fn opening(situation: &Situation, space: &ModelSpace, pursuit: Pursuit, count: usize) -> Vec<Point> {
    let (region, rng) = (situation.constraints, &mut situation.rng());
    let mut known: Vec<Point> = situation.known().cloned().collect();
    let end = known.len() + count;
    if let Some(head_start) = HeadStart::new(situation, pursuit.demands) {
        while known.len() < end.min(FEWEST_CONTRASTS + 1) {
            known.push(head_start.next(region, &[&known, pursuit.failed].concat(), rng));
        }
    }
    if known.len() < end {
        let design = DOptimal::before_results(space, situation.responses, region).in_blocks(situation.blocks);
        known.extend(design.augment(&known, end - known.len(), rng));
    }
    known.split_off(situation.step())
}

/// The search for one run.
struct NextRun<'a> {
    situation: &'a Situation<'a>,
    pursuit: Pursuit<'a>,
    /// The runs that are done, and then those that are unanswered.
    known: &'a [Point],
    /// The best of those, from which the search also starts.
    promising: &'a [Point],
    relevant: FactorSet,
    /// The size of the batch.
    count: usize,
}

impl NextRun<'_> {
    fn best(&self, outlook: &mut Outlook, rng: &mut Random) -> Point {
        checkpoint();
        let region = &self.situation.constraints.held_where_possible(&self.levels_to_try());
        let full = search(outlook, region, 1e-3);
        // A large batch shares its time among its runs, each of which matters less.
        let share =
            (BATCH_TIME / self.count as f64 / (outlook.cost() * (full.allowance + 2 * RANDOM_STARTS) as f64)).min(1.0);
        let shared = |number: usize| ((number as f64 * share) as usize).max(FEWEST_STARTS);
        let search = Search { allowance: shared(full.allowance).max(FEWEST_SCORES), ..full };
        let score = |point: &Point, _| {
            outlook.look_at(point);
            let gain = outlook.expected_gain(EXPLORATION) + NEGLIGIBLE_GAIN * outlook.desirability();
            gain.ln() - self.penalty(point)
        };
        let promising = &self.promising[..shared(MOST_KNOWN_STARTS).min(self.promising.len())];
        let starts = starts(region, promising, shared(RANDOM_STARTS), rng);
        search.best(region, starts, score).point
    }

    /// A label that no run has had, or the middle of a number that was only run at its ends. The model can only guess
    /// at these, and a guess must not decide that they are poor. Labels get at most two thirds of the runs that are left.
    fn levels_to_try(&self) -> Vec<(usize, f64)> {
        let left = self.situation.budget.saturating_sub(self.known.len());
        let attempted = [self.known, self.pursuit.failed].concat();
        let untried = self.situation.constraints.untried(self.situation.space, &attempted).into_iter();
        let affordable =
            untried.filter(|(_, untried)| !matches!(untried, Untried::Labels(labels) if 3 * labels.len() > 2 * left));
        let head_start = HeadStart::new(self.situation, self.pursuit.demands).zip(self.promising.first());
        let next_level = |factor: usize, untried: Untried| match (untried, &head_start) {
            (Untried::Labels(labels), Some((head_start, best))) => {
                labels.into_iter().max_by_key(|&label| Real(head_start.merit(&(*best).clone().with(factor, label))))
            }
            (untried, _) => untried.next_level(),
        };
        affordable.filter_map(|(factor, untried)| Some((factor, next_level(factor, untried)?))).collect()
    }

    fn penalty(&self, point: &Point) -> f64 {
        let (done, unanswered) = self.known.split_at(self.situation.done.len());
        let repeats = done.iter().filter(|other| *other == point).count() as f64;
        let likeness = |other: &Point| {
            let apart = members(point.differences(other) & self.relevant).map(|factor| {
                let is_number = self.situation.space.kind(factor).is_number();
                if is_number { (point.level(factor) - other.level(factor)).powi(2) } else { 1.0 }
            });
            (-apart.sum::<f64>() / CROWDED).exp() + f64::from(other == point)
        };
        let crowding: f64 = unanswered.iter().chain(self.pursuit.failed).map(likeness).sum();
        REPEAT_PENALTY * repeats + CROWDING_PENALTY * crowding
    }
}

/// As thorough a search as there is time for.
fn search(outlook: &Outlook, region: &Constraints, tolerance: f64) -> Search {
    let allowance = ((SEARCH_TIME / outlook.cost()) as usize)
        .max((LEAST_SCORES_A_FACTOR * region.factors()).min((LONGEST_SEARCH / outlook.cost()) as usize));
    // Runs that are nearer to each other than this stride tell the same.
    Search { finest_stride: Some(0.03), tolerance, climbs: 6, allowance }
}

fn starts(region: &Constraints, known: &[Point], drawn: usize, rng: &mut Random) -> Vec<Point> {
    let random = (0..drawn).map(|_| region.draw_inside(0.5, rng));
    known.iter().map(|point| region.nearest(point)).chain(random).collect()
}

/// The desirability, as far as the limits are likely to be kept.
fn worth(outlook: &mut Outlook, point: &Point) -> f64 {
    outlook.look_at(point);
    outlook.desirability() * outlook.chance_within_limits().powi(2)
}

/// The most promising of the runs that are done, brought into the region.
fn best_tried(outlook: &mut Outlook, situation: &Situation) -> Point {
    let tried = situation.done.iter().map(|point| situation.constraints.nearest(point));
    let scored = tried.map(|point| (worth(outlook, &point), point));
    scored.max_by(|a, b| a.0.total_cmp(&b.0)).expect("there are results").1
}

/// The factors that probably matter for some response, or all while none does.
fn relevant_factors(space: &ModelSpace, beliefs: &[Belief]) -> FactorSet {
    let chances =
        beliefs.iter().flat_map(|belief| belief.models.inclusion(space.factors()).factors().into_iter().enumerate());
    Some(set_of(chances.filter(|(_, chance)| *chance > 0.5).map(|(factor, _)| factor)))
        .filter(|&factors| factors != 0)
        .unwrap_or(FactorSet::MAX)
}

fn fault_chances(models: &Weighted, runs: usize) -> Vec<f64> {
    let mut chances = vec![0.0; runs];
    for (model, weight) in &models.0 {
        model.faults.iter().for_each(|&run| chances[usize::from(run)] += weight);
    }
    chances
}

fn doubt_of_top_result(belief: &Belief) -> f64 {
    let Some(goal) = belief.demand.goal else { return 0.0 };
    let merits = belief.data.responses().map(|response| goal.merit(response));
    let rows = merits.zip(fault_chances(&belief.models, belief.data.len()));
    rows.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0.0, |(_, doubt)| doubt)
}
