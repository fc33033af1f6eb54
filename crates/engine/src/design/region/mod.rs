//! The region of runs that a lab can do: each factor's levels and steps, less what the rules and sums forbid.
//!
//! Screening uses the listed levels, where effects show best. A search toward a goal uses every step, in `inside`.

mod balance;
mod candidates;
mod inside;
mod program;
mod reach;
mod rule;
mod steps;
mod sum;
#[cfg(test)]
mod tests;

use std::hash::{Hash, Hasher};

use rand::RngExt;
use rand::seq::IndexedRandom;

use candidates::Candidates;
pub use inside::{ELSEWHERE, Untried};
pub use reach::Reach;
pub use rule::{Rule, Stretch};
pub use steps::{Coding, Steps, rounded_to_power};
pub use sum::{Addend, Sum};

use super::refusal::NoRun;
use crate::model::{Corner, FactorSet, ModelSpace, Point, Random, Real, bit, members, set_of};

/// Branches that the solver may try, so that contrived rules cannot hold up the server.
const SOLVER_BRANCHES: u64 = 15_000;
/// Branches to try in mending any run.
const MOST_BRANCHES: usize = 500;
/// Branches to try in mending a run after one factor has moved.
const BRANCHES_AFTER_A_MOVE: usize = 64;

/// Levels, steps and rules that are known to leave at least one run.
#[derive(Clone, Debug, PartialEq)]
pub struct Constraints {
    /// Each factor's listed levels, and the steps at which a rule begins; a held factor has one.
    choices: Vec<Vec<f64>>,
    /// None for a factor that keeps to its choices.
    steps: Vec<Option<Steps>>,
    /// The factors whose choices are just their two ends.
    two_level: FactorSet,
    rules: Vec<Rule>,
    /// The stated ones, and then those that they imply.
    sums: Vec<Sum>,
    stated_sums: usize,
    /// The factors that are held wherever they exist, and are low elsewhere.
    held_where_present: FactorSet,
    /// The factors that are in a sum.
    summed: FactorSet,
    /// The only runs that are allowed, if they are listed.
    candidates: Option<Candidates>,
    witness: Point,
}

/// A change of one factor, by this many places round its list of levels.
#[derive(Clone, Copy, Debug)]
pub struct Shift {
    pub factor: usize,
    places: usize,
}

impl Constraints {
    /// `holds` keeps factors at coded values, which need not be among their levels.
    pub fn new(space: &ModelSpace, rules: Vec<Rule>, holds: &[(usize, f64)]) -> Result<Self, NoRun> {
        Self::with_steps(space, vec![None; space.factors()], rules, Vec::new(), holds)
    }

    /// `steps` has an entry for each factor.
    pub fn with_steps(
        space: &ModelSpace,
        steps: Vec<Option<Steps>>,
        rules: Vec<Rule>,
        sums: Vec<Sum>,
        holds: &[(usize, f64)],
    ) -> Result<Self, NoRun> {
        let mut choices: Vec<Vec<f64>> = (0..space.factors()).map(|factor| space.kind(factor).levels()).collect();
        // Where a rule cuts a range short, its edge takes the place of the end. Any allowed run can be moved onto
        // these choices, so searching them alone tells whether there is one.
        for stretch in rules.iter().flat_map(|rule| &rule.stretches) {
            let levels = &mut choices[stretch.factor];
            let Some(steps) = steps[stretch.factor] else { continue };
            for (bound, side) in [(stretch.above, 0), (stretch.below, 1)] {
                if bound.is_finite() && !levels.contains(&bound) {
                    levels.extend(steps.around(bound)[side]);
                }
            }
            levels.sort_by(f64::total_cmp);
            levels.dedup();
        }
        let stated_sums = sums.len();
        let implied = sums.iter().flat_map(|sum| sums.iter().flat_map(|mixture| sum.implied_by(mixture)));
        let sums: Vec<Sum> = sums.iter().cloned().chain(implied).collect();
        let summed = sums.iter().fold(0, |set, sum| set | sum.factors());
        let mut region = Self {
            choices,
            steps,
            two_level: 0,
            rules,
            sums,
            stated_sums,
            held_where_present: 0,
            summed,
            candidates: None,
            witness: Point::default(),
        };
        members(summed).for_each(|factor| region.fit_choices_to_sums(factor));
        region.narrowed(holds, Vec::new())
    }

    /// Where the sums cut a range short, their edges take the place of the ends. A component also gets its middle.
    fn fit_choices_to_sums(&mut self, factor: usize) {
        let Some(steps) = self.steps[factor] else { return };
        let (coding, room) = self.room(factor);
        let ends = room.map(|value| coding.code(value).clamp(-1.0, 1.0));
        let mut levels = self.choices[factor].clone();
        levels.extend(ends.into_iter().flat_map(|end| steps.around(end)).flatten());
        levels.extend(self.is_component(factor).then(|| steps.code(steps.nearest((ends[0] + ends[1]) / 2.0))));
        levels.retain(|&level| (room[0]..=room[1]).contains(&coding.value(level)));
        levels.sort_by(f64::total_cmp);
        levels.dedup();
        if !levels.is_empty() {
            self.steps[factor].take_if(|_| levels.len() == 1);
            self.choices[factor] = levels;
        }
    }

    fn is_component(&self, factor: usize) -> bool {
        self.sums.iter().any(|sum| sum.is_mixture && sum.factors() & bit(factor) != 0)
    }

    /// Whether sums may put the factor between its choices, even in screening.
    fn slides(&self, factor: usize) -> bool {
        self.summed & bit(factor) != 0 && self.steps[factor].is_some()
    }

    pub(super) fn rules(&self) -> &[Rule] {
        &self.rules
    }

    pub(super) fn stated_sums(&self) -> &[Sum] {
        &self.sums[..self.stated_sums]
    }

    pub fn has_sums(&self) -> bool {
        !self.sums.is_empty()
    }

    /// Every combination of the listed levels.
    pub fn none(space: &ModelSpace) -> Self {
        Self::new(space, Vec::new(), &[]).expect("without rules every run is allowed")
    }

    /// With a factor held at a level, but for the runs in which it does not exist and so is low. `present` are the
    /// stretches of its parent in which it exists. The rules must already keep it low elsewhere.
    pub fn held_where_present(mut self, factor: usize, level: f64, present: &[Stretch]) -> Result<Self, NoRun> {
        let absent = |label: &&f64| present.iter().all(|stretch| !stretch.contains(**label));
        let parent = present[0].factor;
        let without = self.choices[parent].iter().filter(absent).map(|&label| (Stretch::at(parent, label), -1.0));
        let wanted = present.iter().map(|&stretch| (stretch, level)).chain(without);
        let rules = wanted
            .flat_map(|(label, level)| Stretch::all_but(factor, level).map(|other| Rule::new(vec![label, other])));
        let rules = rules.collect();
        self.choices[factor] = if level == -1.0 { vec![level] } else { vec![level.min(-1.0), level.max(-1.0)] };
        self.steps[factor] = None;
        self.held_where_present |= bit(factor);
        self.narrowed(&[], rules)
    }

    /// With more factors held, and more rules.
    pub fn narrowed(self, holds: &[(usize, f64)], rules: Vec<Rule>) -> Result<Self, NoRun> {
        self.narrowed_within(holds, rules, SOLVER_BRANCHES)
    }

    fn narrowed_within(mut self, holds: &[(usize, f64)], rules: Vec<Rule>, branches: u64) -> Result<Self, NoRun> {
        for &(factor, level) in holds {
            self.choices[factor] = vec![level];
            self.steps[factor] = None;
        }
        self.rules.extend(rules);
        if let Some(candidates) = self.candidates.take() {
            return self.keeping_to(&candidates);
        }
        self.two_level =
            set_of((0..self.factors()).filter(|&factor| self.choices[factor] == [-1.0, 1.0])) & !self.summed;
        let mended = self.complete(self.snapped(Point::default()), 0, MOST_BRANCHES);
        Ok(Self { witness: mended.map_or_else(|| self.solve(branches), Ok)?, ..self })
    }

    /// With as many of these factors held as the rules allow, the earlier ones first.
    pub fn held_where_possible(&self, holds: &[(usize, f64)]) -> Self {
        self.clone().narrowed(holds, Vec::new()).unwrap_or_else(|_| {
            holds
                .iter()
                .fold(self.clone(), |region, &hold| region.clone().narrowed(&[hold], Vec::new()).unwrap_or(region))
        })
    }

    pub fn factors(&self) -> usize {
        self.choices.len()
    }

    /// Whether there is no rule, sum, hold or list.
    pub fn is_empty(&self) -> bool {
        self.rules.is_empty()
            && self.candidates.is_none()
            && !self.has_sums()
            && self.choices.iter().all(|levels| levels.len() > 1)
    }

    /// Whether every run at listed levels has each factor at one of its ends.
    pub fn has_corners_only(&self) -> bool {
        self.choices.iter().flatten().all(|level| level.abs() == 1.0)
            && !members(self.summed).any(|factor| self.slides(factor))
    }

    /// Whether screening sets a factor that is not held between its listed levels: for a sum, or where a rule begins.
    pub fn leaves_listed_levels(&self, space: &ModelSpace) -> bool {
        let has_unlisted = |factor: usize| {
            let listed = space.kind(factor).levels();
            !self.is_held(factor) && self.choices[factor].iter().any(|level| !listed.contains(level))
        };
        !self.has_corners_only() && (0..self.factors()).any(|factor| self.slides(factor) || has_unlisted(factor))
    }

    pub fn choices(&self, factor: usize) -> &[f64] {
        &self.choices[factor]
    }

    pub fn is_held(&self, factor: usize) -> bool {
        self.choices[factor].len() == 1 || self.held_where_present & bit(factor) != 0
    }

    /// Whether the run keeps to the rules, the sums, the holds and the list. It need not lie on levels or steps.
    pub fn allows(&self, point: &Point) -> bool {
        self.candidates.as_ref().map_or_else(|| self.keeps_rules(point), |candidates| candidates.contains(point))
    }

    fn keeps_rules(&self, point: &Point) -> bool {
        let breaks_hold = |factor: usize| matches!(self.choices[factor][..], [level] if level != point.level(factor));
        !(0..self.factors()).any(breaks_hold)
            && !self.rules.iter().any(|rule| rule.forbids(point))
            && self.sums.iter().all(|sum| sum.holds(point))
    }

    /// An allowed run at listed levels that resembles `point`.
    pub fn near(&self, point: Point) -> Point {
        self.allowed_like(self.snapped(point))
    }

    /// Where the region is too narrow for mending, a run on the way to the known one serves.
    fn allowed_like(&self, point: Point) -> Point {
        let on_the_way = |share: f64| {
            members(self.summed).filter(|&factor| self.slides(factor)).fold(self.witness.clone(), |blend, factor| {
                let level = share * point.level(factor) + (1.0 - share) * blend.level(factor);
                blend.with(factor, self.nearest_level(factor, level))
            })
        };
        let mut tries = [point.clone()].into_iter().chain([0.5, 0.25].into_iter().map(on_the_way));
        tries.find_map(|point| self.complete(point, 0, MOST_BRANCHES)).unwrap_or_else(|| self.witness.clone())
    }

    /// Every change of one factor.
    pub fn shifts(&self) -> Vec<Shift> {
        let of_factor = |factor: usize| {
            (usize::from(!self.slides(factor))..self.choices[factor].len().max(2))
                .map(move |places| Shift { factor, places })
        };
        (0..self.choices.len()).flat_map(of_factor).collect()
    }

    /// The level that a shift leads to from a run at listed levels.
    pub fn level_after(&self, point: &Point, shift: Shift) -> f64 {
        let levels = &self.choices[shift.factor];
        let place =
            levels.binary_search_by_key(&Real(point.level(shift.factor)), |&level| Real(level + 0.0)).unwrap_or(0);
        levels[(place + shift.places) % levels.len()]
    }

    /// `point` with one factor changed, and whichever others the rules then force.
    pub fn shifted(&self, point: &Point, shift: Shift) -> Option<Point> {
        self.moved(point, shift.factor, self.level_after(point, shift))
    }

    /// The run with one factor at this level. None if that is no change, or the rules leave no such run.
    pub fn moved(&self, point: &Point, factor: usize, level: f64) -> Option<Point> {
        let level = Some(level).filter(|&level| level != point.level(factor))?;
        self.complete(point.clone().with(factor, level), bit(factor), BRANCHES_AFTER_A_MOVE)
    }

    /// An allowed run with about these factors changed, each to any other of its levels.
    pub fn changed(&self, point: &Point, factors: FactorSet, rng: &mut Random) -> Point {
        let mut point = self.snapped(point.clone());
        for factor in members(factors) {
            let count = self.choices[factor].len();
            let places = if count > 2 { rng.random_range(1..count) } else { 1 };
            let level = self.level_after(&point, Shift { factor, places });
            point = point.with(factor, level);
        }
        self.near(point)
    }

    pub fn draw(&self, rng: &mut Random) -> Point {
        if let Some(run) = self.candidates().and_then(|runs| runs.choose(rng)) {
            return run.clone();
        }
        let mut point = Point::from(Corner::draw(self.choices.len(), rng));
        for (factor, levels) in self.choices.iter().enumerate().filter(|(_, levels)| levels.len() > 2) {
            point = point.with(factor, *levels.choose(rng).expect("there are levels"));
        }
        self.near(point)
    }

    pub fn nearest_choice(&self, factor: usize, level: f64) -> f64 {
        let levels = &self.choices[factor];
        let around = levels[levels.partition_point(|&other| other < level).saturating_sub(1)..].iter().take(2);
        *around.min_by_key(|&other| Real((other - level).abs())).expect("a factor has a level")
    }

    /// Each factor at the nearest of its choices, or of its steps if it slides. Candidates keep to neither.
    fn snapped(&self, mut point: Point) -> Point {
        if self.candidates.is_some() {
            return point;
        }
        let plain = self.two_level & !point.off_ends();
        for factor in (0..self.choices.len()).filter(|&factor| plain & bit(factor) == 0) {
            let nearest = if self.slides(factor) { Self::nearest_level } else { Self::nearest_choice };
            let level = nearest(self, factor, point.level(factor));
            point = point.with(factor, level);
        }
        point
    }

    /// Changes factors outside `fixed` until the run is allowed.
    fn complete(&self, point: Point, fixed: FactorSet, mut branches: usize) -> Option<Point> {
        match &self.candidates {
            Some(candidates) => candidates.nearest(&point, fixed),
            None if self.has_sums() => self.balanced(point, fixed, branches),
            None => self.mended(point, fixed, &mut branches),
        }
    }

    /// Makes a run keep to the rules, where there are no sums. It mends the tightest broken one first.
    fn mended(&self, point: Point, mut fixed: FactorSet, branches: &mut usize) -> Option<Point> {
        let broken = self.rules.iter().filter(|rule| rule.forbids(&point));
        let Some(free) = broken.map(|rule| rule.factors & !fixed).min_by_key(|free| free.count_ones()) else {
            return Some(point);
        };
        members(free).find_map(|factor| {
            // If changing this factor fails, later branches must leave it as it is.
            fixed |= bit(factor);
            self.choices[factor].iter().filter(|&&level| level != point.level(factor)).find_map(|&level| {
                *branches = branches.checked_sub(1)?;
                self.mended(point.clone().with(factor, level), fixed, branches)
            })
        })
    }
}

/// Levels and bounds are never NaN.
impl Eq for Constraints {}

impl Hash for Constraints {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.two_level, self.summed, self.rules.len(), &self.witness).hash(state);
        self.choices.iter().flatten().for_each(|level| (level + 0.0).to_bits().hash(state));
    }
}
