//! The risk under strays, by importance sampling.
//!
//! Plain draws would miss a risk of one in a thousand. So some are drawn around the likeliest way to break each limit,
//! and some twice as widely. Only the change from the risk without strays is sampled, since that one is known exactly.

use rand::seq::SliceRandom;
use statrs::distribution::{ContinuousCDF, Normal};

use super::{Gauge, Limit, Passing, Risk};
use crate::inference::Leeway;
use crate::model::{Point, Stream, random};

/// Roughly the nanoseconds that one response's draws may take, and how many come from each proposal.
const TIME: f64 = 1.5e6;
const DRAWS: [usize; 2] = [16, 96];
const WIDE: f64 = 2.0;
/// A limit that takes a stray of more standard deviations than this needs no draws of its own.
const OUT_OF_REACH: f64 = 5.0;

/// A normal distribution of the strays' sizes.
struct Proposal {
    centre: Vec<f64>,
    sd: f64,
}

fn length(sizes: &[f64]) -> f64 {
    sizes.iter().map(|size| size * size).sum::<f64>().sqrt()
}

/// The middles of this many slices of the standard normal distribution, stretched to its variance.
fn normal_scores(count: usize) -> Vec<f64> {
    let score = |place: usize| Normal::standard().inverse_cdf((place as f64 + 0.5) / count as f64);
    let scores: Vec<f64> = (0..count).map(score).collect();
    let stretch = (count as f64).sqrt() / length(&scores);
    scores.into_iter().map(|score| score * stretch).collect()
}

/// A Latin hypercube with a column for each stray, and one more for the way toward a limit. It is empty if no stray counts.
pub fn draws(limits: &[Limit], strays: usize) -> Vec<Vec<f64>> {
    let slowest = limits.iter().filter(|limit| limit.is_for_runs).map(|limit| limit.predictor.sketch(1).costs()[1]);
    let Some(cost) = slowest.reduce(f64::max).filter(|_| strays > 0) else { return Vec::new() };
    let count = ((TIME / cost) as usize / (2 + limits.len())).clamp(DRAWS[0], DRAWS[1]);
    let (mut scores, rng) = (normal_scores(count), &mut random(0, Stream::Design, [0, 7]));
    let mut draws = vec![Vec::new(); count];
    for _ in 0..=strays {
        scores.shuffle(rng);
        draws.iter_mut().zip(&scores).for_each(|(draw, &score)| draw.push(score));
    }
    draws
}

impl Proposal {
    /// The part of a draw that lies toward the centre decides most, so it is spread evenly by a column of its own.
    fn sizes(&self, draw: &[f64]) -> Vec<f64> {
        let (along, draw) = draw.split_last().expect("a draw has that column");
        let distance = length(&self.centre).max(1e-12);
        let own = draw.iter().zip(&self.centre).map(|(size, centre)| size * centre).sum::<f64>() / distance;
        draw.iter()
            .zip(&self.centre)
            .map(|(size, centre)| centre + self.sd * (size + (along - own) * centre / distance))
            .collect()
    }

    /// Over that of the standard normal distribution.
    fn relative_density(&self, sizes: &[f64]) -> f64 {
        let of_stray =
            |(size, centre): (&f64, &f64)| (size * size - ((size - centre) / self.sd).powi(2)) / 2.0 - self.sd.ln();
        sizes.iter().zip(&self.centre).map(of_stray).sum::<f64>().exp()
    }
}

impl Gauge<'_> {
    /// For each side within reach: the likeliest strays with which a run breaks it, if the response were straight.
    fn ways_to_break(&self, slopes: &[[f64; 2]], at_rest: &[Leeway]) -> Vec<Proposal> {
        let average = |value: &dyn Fn(&Leeway) -> f64| at_rest.iter().map(|own| own.weight * value(own)).sum::<f64>();
        let sd = average(&|own| own.slope * (own.doubt + own.scatter).sqrt());
        let toward = |side: usize| {
            let way = [-1.0, 1.0][side];
            let worse = |&[down, up]: &[f64; 2]| {
                if way * up > way * down { (way * up).max(0.0) } else { -(way * down).max(0.0) }
            };
            let slopes: Vec<f64> = slopes.iter().map(worse).collect();
            let (room, spread) = (average(&|own| own.slope * own.room[side]).max(0.0), length(&slopes).hypot(sd));
            let centre = slopes.iter().map(|slope| slope / spread * room / spread).collect();
            (room < OUT_OF_REACH * spread).then_some(Proposal { centre, sd: 1.0 })
        };
        (0..2).filter_map(toward).collect()
    }

    fn risks_of(&self, own: &Leeway) -> [f64; 2] {
        let scatter = if self.limit.is_for_runs { own.scatter } else { 0.0 };
        own.room.map(|room| self.chance_beyond(room, own.doubt + scatter))
    }
}

/// The model at this share of the way through all weights.
fn model_at(models: &[Leeway], mut share: f64) -> usize {
    let reaches = |own: &Leeway| {
        share -= own.weight;
        share < 0.0
    };
    models.iter().position(reaches).unwrap_or(models.len() - 1)
}

impl Passing<'_> {
    pub(super) fn sampled_risk(&self, point: &Point) -> Risk {
        let mut risk = Risk::of_sides(self.gauges.iter().map(|gauge| gauge.risks(point, [0.0; 2])).collect());
        let models = |Gauge { limit, trail, .. }: &Gauge| {
            limit.predictor.leeways_along(&mut trail.borrow_mut(), point, limit.bounds).to_vec()
        };
        let at_rest: Vec<Vec<Leeway>> = self.gauges.iter().map(models).collect();
        let mut proposals = Vec::from([1.0, WIDE].map(|sd| Proposal { centre: vec![0.0; self.strays.len()], sd }));
        for (gauge, models) in self.gauges.iter().zip(&at_rest).filter(|(gauge, _)| gauge.limit.is_for_runs) {
            proposals.extend(gauge.ways_to_break(&self.strays.slopes(&gauge.for_slopes, point, gauge.margin), models));
        }

        let all_sizes = proposals.iter().flat_map(|proposal| self.draws.iter().map(|draw| proposal.sizes(draw)));
        for (index, sizes) in all_sizes.enumerate() {
            let density: f64 = proposals.iter().map(|proposal| proposal.relative_density(&sizes)).sum();
            let weight = 1.0 / (density * self.draws.len() as f64);
            let real = self.strays.applied(point, &sizes);
            let (mut before, mut after) = (Vec::new(), Vec::new());
            for (place, (gauge, models)) in self.gauges.iter().zip(&at_rest).enumerate() {
                // Steps of an irrational size spread the draws evenly over the models, and each response has its own.
                let model = model_at(models, ((index + 1) as f64 * (place as f64 + 1.3).sqrt()).fract());
                let Limit { predictor, bounds, is_for_runs } = &gauge.limit;
                let strayed = if *is_for_runs { predictor.leeway(model, &real, *bounds) } else { models[model] };
                before.push(gauge.risks_of(&models[model]));
                after.push(gauge.risks_of(&strayed));
            }
            let [before, after] = [before, after].map(Risk::of_sides);
            risk.total += weight * (after.total - before.total);
            let changes = after.sides.as_flattened().iter().zip(before.sides.as_flattened());
            risk.sides
                .as_flattened_mut()
                .iter_mut()
                .zip(changes)
                .for_each(|(own, (after, before))| *own += weight * (after - before));
        }
        risk.sides.as_flattened_mut().iter_mut().chain([&mut risk.total]).for_each(|own| *own = own.clamp(0.0, 1.0));
        risk
    }
}
