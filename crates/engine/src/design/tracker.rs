//! The particles of a campaign's data: a function of data and seed, with a cache that only saves time.

use std::sync::Arc;

use quick_cache::Weighter;
use quick_cache::sync::Cache;

use crate::inference::{Particles, Posterior};

use crate::model::{Data, Evidence, Likelihood, ModelSpace, Stream, random};

/// Past this many runs, replaying them one by one costs more than sampling the posterior afresh.
const MOST_SEQUENTIAL_RUNS: usize = 48;
const CACHE_BYTES: u64 = 32 << 20;
const CACHED_SAMPLES: usize = 16;
/// The floats that one forecast may hold.
const FORECAST_FLOATS: f64 = 2.0e7;

/// All that particles are a function of.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Key {
    space: ModelSpace,
    data: Data,
    seed: u64,
}

#[derive(Clone)]
struct ByBytes;

impl Weighter<Key, Arc<Particles>> for ByBytes {
    fn weight(&self, key: &Key, particles: &Arc<Particles>) -> u64 {
        (particles.bytes() + 2 * size_of_val(&key.data.rows[..])) as u64
    }
}

pub struct Tracker {
    effort: f64,
    cache: Cache<Key, Arc<Particles>, ByBytes>,
    /// Particles from a sampler, with whether it converged. The advice and the runs that follow it need the same ones.
    sampled: Cache<(Key, usize), (Arc<Particles>, bool)>,
}

/// Roughly the nanoseconds that the particles of one planner step may take.
pub fn step_time(space: &ModelSpace, runs: usize, effort: f64) -> f64 {
    let breadth = (space.factors() as f64 / 15.0).powf(1.3).max(space.expected_terms() / 16.0).max(1.0);
    (2.0e6 * breadth * (runs as f64 / 8.0).max(1.0)).min(if runs > MOST_SEQUENTIAL_RUNS { 1.0e9 } else { 4.0e7 })
        * effort
}

/// As many particles as one sweep over them can afford.
pub fn particle_count(space: &ModelSpace, runs: usize, effort: f64) -> usize {
    let (factors, terms, width) = (space.factors() as f64, space.expected_terms() + 1.0, runs.max(8) as f64);
    // A flip of each factor, a move for each term and about a dozen others; twelve units of work take a nanosecond.
    let proposals = factors * if space.has_pairs() { 2.0 } else { 1.0 } + terms + 12.0;
    let sweep = proposals * Likelihood::cost_in_lanes(runs + 2, terms) / 12.0;
    let storable = FORECAST_FLOATS / (width * width / 2.0);
    (step_time(space, runs, effort) / sweep).clamp(64.0, 1024.0 * effort.max(0.25)).min(storable.max(8.0)) as usize
}

impl Tracker {
    pub fn new(effort: f64) -> Self {
        Self { effort, cache: Cache::with_weighter(128, CACHE_BYTES, ByBytes), sampled: Cache::new(CACHED_SAMPLES) }
    }

    pub fn is_sequential(runs: usize) -> bool {
        runs <= MOST_SEQUENTIAL_RUNS
    }

    /// The particles, and whether their sampler converged. A campaign's `responses` share one sampler's time.
    pub fn particles(&self, space: &ModelSpace, data: &Data, seed: u64, responses: usize) -> (Arc<Particles>, bool) {
        let count = |runs: usize| particle_count(space, runs, self.effort);
        let rng = |runs: usize| random(seed, Stream::Particles, [runs, 0]);
        let key = |runs: usize| Key { space: space.clone(), data: data.prefix(runs), seed };
        // A particle has no weight for a censored result until it holds a value for it.
        if !Self::is_sequential(data.len()) || data.has_censored() {
            let key = (key(data.len()), responses);
            if let Some(known) = self.sampled.get(&key) {
                return known;
            }
            let posterior = Posterior::auto(space, data, seed, 0.5 * self.effort / responses as f64);
            let particles = if posterior.is_prior() {
                Particles::from_prior(space, &data.precedents, count(data.len()), &mut rng(0))
            } else {
                Particles::from_posterior(space, data, &posterior, count(data.len()), &mut rng(0))
            };
            let found = (Arc::new(particles), posterior.diagnostics.converged);
            self.sampled.insert(key, found.clone());
            return found;
        }

        let cached = (1..=data.len()).rev().find_map(|runs| Some((runs, self.cache.get(&key(runs))?)));
        // The first reweighting draws on the prior alone, where particles are nearly free.
        let (known, mut particles) = cached.unwrap_or_else(|| {
            (0, Arc::new(Particles::from_prior(space, &data.precedents, 2 * count(0), &mut rng(0))))
        });
        for runs in known + 1..=data.len() {
            let evidence = Evidence::new(space, &data.prefix(runs));
            particles = Arc::new(particles.updated(space, &evidence, count(runs), &mut rng(runs)));
        }
        if known < data.len() {
            self.cache.remove(&key(known));
            self.cache.insert(key(data.len()), particles.clone());
        }
        (particles, true)
    }
}
