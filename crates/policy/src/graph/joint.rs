//! One proposal for all responses: each run's logits, averaged over the responses that have the run.

use dabs_engine::model::{Corner, Point};

use super::features::Features;
use super::proposal::{Holds, Logits, Proposal};

pub struct Joint {
    pub runs: Vec<Point>,
    corners: Vec<Corner>,
    factors: usize,
    /// For each response, the place of each of its runs among `runs`.
    places: Vec<Vec<usize>>,
    /// For each of `runs`, one over the number of responses that have it.
    shares: Vec<f32>,
}

impl Joint {
    pub fn new(responses: &[Features]) -> Self {
        let (mut runs, mut places) = (Vec::<Point>::new(), Vec::new());
        for features in responses {
            let mut own: Vec<usize> = Vec::new();
            for run in &features.runs {
                let known = (0..runs.len()).find(|place| runs[*place] == *run && !own.contains(place));
                own.push(known.unwrap_or(runs.len()));
                runs.extend(known.is_none().then(|| run.clone()));
            }
            places.push(own);
        }
        let mut counts = vec![0.0_f32; runs.len()];
        places.iter().flatten().for_each(|&place| counts[place] += 1.0);
        let corners = runs.iter().map(Point::corner).collect();
        Self {
            runs,
            corners,
            factors: responses[0].factors,
            places,
            shares: counts.into_iter().map(f32::recip).collect(),
        }
    }

    /// `logits` has an entry for each response.
    pub fn proposal(&self, logits: &[Logits], holds: Holds) -> Proposal<'_> {
        let factors = self.factors;
        let mut mean = Logits { bases: vec![0.0; self.runs.len()], flips: vec![0.0; self.runs.len() * factors] };
        for (places, own) in self.places.iter().zip(logits) {
            for ((&place, base), flips) in places.iter().zip(&own.bases).zip(own.flips.chunks_exact(factors)) {
                let share = self.shares[place];
                mean.bases[place] += share * base;
                mean.flips[place * factors..].iter_mut().zip(flips).for_each(|(sum, flip)| *sum += share * flip);
            }
        }
        Proposal::new(&self.corners, &mean.bases, &mean.flips, holds)
    }

    /// From a gradient in the proposal's logits to those in each response's.
    pub fn shared_out(&self, slopes: &Logits) -> Vec<Logits> {
        let flips_at = |&place: &usize| {
            slopes.flips[place * self.factors..][..self.factors].iter().map(move |slope| slope * self.shares[place])
        };
        let of_response = |places: &Vec<usize>| Logits {
            bases: places.iter().map(|&place| slopes.bases[place] * self.shares[place]).collect(),
            flips: places.iter().flat_map(flips_at).collect(),
        };
        self.places.iter().map(of_response).collect()
    }
}
