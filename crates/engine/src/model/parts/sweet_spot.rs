//! A sweet spot: one combination of the active factors' levels has a result of its own, as when a reaction runs
//! only if several things are right at once. A number counts the more, the nearer it is to its end.

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::activity::flip;
use super::{Context, Contributions, Move, Part, Stage, signed, size, strength, toggle};
use crate::model::pattern::{Pattern, Profile};
use crate::model::prior::within;
use crate::model::{
    FactorKind, FactorSet, InvalidSetting, Model, ModelSpace, Point, Prior, Random, SweetSpot, bit, draw_subset,
    happens, log_choice, logit, members, pick, set_of,
};

/// The chance that an active factor is one of those that make the spot.
const MEMBERSHIP: f64 = 0.85;
/// Its variance is one of these, times 1 + τ².
const SIZES: [f64; 2] = [16.0, 256.0];
/// In a leap: the chance that a faulty run joins the spot, that an active factor does, and that a factor leaves with it.
const LEAP_SHARE: f64 = 0.7;
const LEAPS: usize = 4;

pub struct SweetSpots;

/// The levels at which a spot can lie: any label, or either end.
fn places(kind: &FactorKind) -> Vec<f64> {
    if kind.is_number() { vec![-1.0, 1.0] } else { kind.levels() }
}

impl SweetSpot {
    pub fn is_combination(&self) -> bool {
        size(self.factors) > 1
    }

    fn draw(space: &ModelSpace, active: FactorSet, rng: &mut Random) -> Self {
        let mut spot = Self { size: rng.random_range(0..SIZES.len()), ..Self::default() };
        members(active).for_each(|factor| spot.redraw(space, factor, active, rng));
        spot
    }

    /// Draws the factor's place from the prior; an inactive one has none.
    fn redraw(&mut self, space: &ModelSpace, factor: usize, active: FactorSet, rng: &mut Random) {
        let member = draw_subset(active & bit(factor), MEMBERSHIP, rng);
        self.factors = (self.factors & !bit(factor)) | member;
        let level = if member == 0 { -1.0 } else { *places(space.kind(factor)).choose(rng).expect("it has levels") };
        self.at = std::mem::take(&mut self.at).with(factor, level);
    }

    /// Given that there is a spot.
    fn log_prior(&self, space: &ModelSpace, active: FactorSet) -> f64 {
        let choices: f64 = members(self.factors).map(|factor| places(space.kind(factor)).len() as f64).product();
        log_choice(size(self.factors), size(active), MEMBERSHIP) - (choices * SIZES.len() as f64).ln()
    }

    fn pattern(&self, space: &ModelSpace, variance: f64) -> Pattern {
        let profile = |factor: usize| match space.kind(factor) {
            FactorKind::Number { .. } => (factor, Profile::Ramp(self.at.level(factor))),
            FactorKind::Labels(_) => (factor, Profile::Label(self.at.level(factor))),
        };
        Pattern::product(variance, members(self.factors).map(profile).collect())
    }

    /// The runs that lie in it, by their place in the evidence.
    pub fn runs(&self, cx: Context) -> Vec<u16> {
        let pattern = self.pattern(cx.space, 1.0);
        let rows = (0..).zip(cx.rows);
        rows.filter(|(_, row)| pattern.at(|factor| row.point.level(factor)) > 0.5).map(|(run, _)| run).collect()
    }
}

/// A leap between "these runs are faulty" and "they share a sweet spot". No path of single changes joins the two,
/// since each of the spot's factors is useless without the others.
struct Leap<'a> {
    cx: Context<'a>,
    runs: Vec<u16>,
    /// The factors at whose level all those runs agree, and those levels.
    agreed: FactorSet,
    levels: Point,
}

impl<'a> Leap<'a> {
    fn new(cx: Context<'a>, runs: Vec<u16>) -> Option<Self> {
        let place = |run: u16, factor: usize| {
            let level = cx.rows[usize::from(run)].point.level(factor);
            if cx.space.kind(factor).is_number() { (level != 0.0).then(|| level.signum()) } else { Some(level) }
        };
        let first = *runs.first()?;
        let all_agree = |&factor: &usize| {
            place(first, factor).is_some() && runs.iter().all(|&run| place(run, factor) == place(first, factor))
        };
        let factors = 0..cx.space.factors();
        let agreed = set_of(factors.clone().filter(all_agree));
        let levels = Point::new(factors.map(|factor| place(first, factor).unwrap_or(-1.0)));
        Some(Self { cx, runs, agreed, levels })
    }

    /// The agreeing factors that are active and those that are not, each with its chance of joining the spot.
    fn candidates(&self, active: FactorSet) -> [(FactorSet, f64); 2] {
        let inactive = self.agreed & !active;
        [(self.agreed & active, LEAP_SHARE), (inactive, (2.5 / size(inactive) as f64).min(0.85))]
    }

    /// The log ratio of priors and proposals for going from `faulty` to the spot, apart from the flips of its factors.
    fn log_ratio(&self, faulty: &Model, spot: &SweetSpot) -> f64 {
        let prior = self.cx.prior();
        let chosen = |(set, chance): (FactorSet, f64)| log_choice(size(spot.factors & set), size(set), chance);
        let there = log_choice(self.runs.len(), faulty.faults.len(), LEAP_SHARE) - (SIZES.len() as f64).ln()
            + self.candidates(faulty.active).map(chosen).iter().sum::<f64>();
        let back = log_choice(size(spot.factors & !faulty.active), size(spot.factors), LEAP_SHARE);
        logit(prior.sweet_spot_probability) + spot.log_prior(self.cx.space, faulty.active | spot.factors)
            - self.runs.len() as f64 * logit(prior.faults.probability)
            + back
            - there
    }

    /// A fault's size and a spot's both go by τ, but differently, so τ often comes afresh from its prior.
    fn finish(&self, model: &mut Model, rng: &mut Random) {
        self.runs.iter().for_each(|&run| _ = toggle(&mut model.faults, run));
        if rng.random_bool(LEAP_SHARE) {
            strength::dial(self.cx.prior()).draw(model, rng);
        }
    }

    fn to_spot(cx: Context, from: &Model, rng: &mut Random) -> Option<(Model, f64)> {
        let leap = Leap::new(cx, from.faults.iter().copied().filter(|_| rng.random_bool(LEAP_SHARE)).collect())?;
        let factors =
            leap.candidates(from.active).iter().fold(0, |all, &(set, chance)| all | draw_subset(set, chance, rng));
        let spot =
            SweetSpot { factors, at: leap.levels.restricted_to(factors), size: rng.random_range(0..SIZES.len()) };
        if !spot.is_combination() || spot.runs(cx) != leap.runs {
            return None;
        }
        let mut model = from.clone();
        let flips: f64 = members(factors & !from.active).map(|factor| flip(cx, factor, &mut model, rng)).sum();
        let log_ratio = flips + leap.log_ratio(from, &spot);
        model.sweet_spot = Some(Box::new(spot));
        leap.finish(&mut model, rng);
        Some((model, log_ratio))
    }

    fn to_faults(cx: Context, from: &Model, spot: &SweetSpot, rng: &mut Random) -> Option<(Model, f64)> {
        let runs = spot.is_combination().then(|| spot.runs(cx))?;
        if runs.iter().any(|run| from.faults.contains(run) || cx.scope.suspects.binary_search(run).is_err()) {
            return None;
        }
        let leap = Leap::new(cx, runs)?;
        let mut model = Model { sweet_spot: None, ..from.clone() };
        // In the reverse of the order in which they came.
        let leaving: Vec<usize> = members(draw_subset(spot.factors, LEAP_SHARE, rng)).collect();
        let flips: f64 = leaving.iter().rev().map(|&factor| flip(cx, factor, &mut model, rng)).sum();
        leap.finish(&mut model, rng);
        let log_ratio = flips - leap.log_ratio(&model, spot);
        Some((model, log_ratio))
    }
}

impl Part for SweetSpots {
    fn validate(&self, prior: &Prior) -> Result<(), InvalidSetting> {
        within("sweet_spot_probability", prior.sweet_spot_probability, 0.0, 0.9)
    }

    fn log_prior(&self, cx: Context, model: &Model) -> f64 {
        let chance = cx.prior().sweet_spot_probability;
        match &model.sweet_spot {
            Some(spot) => chance.ln() + spot.log_prior(cx.space, model.active),
            None => (1.0 - chance).ln(),
        }
    }

    fn draw(&self, space: &ModelSpace, model: &mut Model, rng: &mut Random) {
        if happens(space.prior().sweet_spot_probability, rng) {
            model.sweet_spot = Some(Box::new(SweetSpot::draw(space, model.active, rng)));
        }
    }

    fn ways(&self, cx: Context, _: usize) -> f64 {
        if cx.prior().sweet_spot_probability > 0.0 { f64::INFINITY } else { 1.0 }
    }

    fn moves<'a>(&self, cx: Context<'a>) -> Vec<Move<'a>> {
        let chance = cx.prior().sweet_spot_probability;
        if chance == 0.0 {
            return Vec::new();
        }
        let switch = Move::new(Stage::Last, move |from, dice| {
            let born = from.sweet_spot.is_none().then(|| Box::new(SweetSpot::draw(cx.space, from.active, dice.rng)));
            let log_ratio = signed(logit(chance), born.is_some());
            Some((Model { sweet_spot: born, ..from.clone() }, log_ratio))
        });
        let reshapes = (0..2).map(|_| {
            Move::new(Stage::Last, move |from, dice| {
                let mut spot = from.sweet_spot.clone().filter(|_| from.active != 0)?;
                spot.redraw(cx.space, pick(from.active, dice.rng), from.active, dice.rng);
                spot.size = dice.rng.random_range(0..SIZES.len());
                Some((Model { sweet_spot: Some(spot), ..from.clone() }, 0.0))
            })
        });
        let leaps = (0..LEAPS).map(|_| {
            Move::new(Stage::Last, move |from, dice| match &from.sweet_spot {
                Some(spot) => Leap::to_faults(cx, from, spot, dice.rng),
                None => Leap::to_spot(cx, from, dice.rng),
            })
        });
        [switch].into_iter().chain(reshapes).chain(leaps).collect()
    }

    fn follow_flip(&self, cx: Context, factor: usize, model: &mut Model, rng: &mut Random) -> f64 {
        if let Some(spot) = &mut model.sweet_spot {
            spot.redraw(cx.space, factor, model.active, rng);
        }
        0.0
    }

    fn follow_swap(&self, cx: Context, from_and_to: [usize; 2], model: &mut Model, rng: &mut Random) {
        from_and_to.into_iter().for_each(|factor| _ = self.follow_flip(cx, factor, model, rng));
    }

    fn contribute(&self, cx: Context, model: &Model, out: &mut Contributions) {
        if let Some(spot) = model.sweet_spot.as_ref().filter(|spot| spot.is_combination()) {
            let variance = SIZES[spot.size] * (1.0 + strength::variance(cx.prior(), model));
            out.patterns.push(spot.pattern(cx.space, variance));
        }
    }
}
