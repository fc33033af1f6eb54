//! One simulated campaign that the policy plays in training, with particles that follow each response.

use dabs_engine::design::{SMALL_BATCH, particle_count};
use dabs_engine::inference::{Particles, Weighted};
use dabs_engine::model::{Corner, Data, Evidence, ModelSpace, NoiseHint, Observation, Random, Truth, members, set_of};
use rand::RngExt;
use rand::seq::index::sample;
use rand_distr::StandardNormal;

use super::features::Features;
use super::position::{OpenRun, Position};
use super::proposal::Holds;

/// The teacher's particles, as a share of the planner's.
const TEACHER_EFFORT: f64 = 0.2;
/// The shares of campaigns with a guess at the noise, with batches, and with held factors.
const GUESSING: f64 = 0.2;
const BATCHED: f64 = 0.15;
const HOLDING: f64 = 0.1;
/// The shares of campaigns with a floor under the noise, as counts have, and with blocks.
const COUNTING: f64 = 0.08;
const BLOCKED: f64 = 0.2;
/// A block's offset has this standard deviation, in those of the noise.
const BLOCK_SD: f64 = 5.0;

pub struct Episode {
    responses: Vec<Response>,
    budget: usize,
    batch: usize,
    /// The runs in a block, if there are blocks.
    block_size: Option<usize>,
    /// The holds, and the run from which they apply.
    holds: (Holds, usize),
    pub rng: Random,
}

struct Response {
    truth: Truth,
    data: Data,
    particles: Particles,
    /// The current block's offset.
    offset: f64,
}

impl Episode {
    /// `truths` has an entry for each response.
    pub fn new(space: &ModelSpace, truths: Vec<Truth>, budget: usize, mut rng: Random) -> Self {
        let count = particle_count(space, 0, TEACHER_EFFORT);
        let response = |truth| Response {
            truth,
            data: Data::default(),
            particles: Particles::from_prior(space, &Default::default(), count, &mut rng),
            offset: 0.0,
        };
        let responses = truths.into_iter().map(response).collect();
        Self { responses, budget, batch: 1, block_size: None, holds: Default::default(), rng }
    }

    /// Gives some campaigns a hint at the noise, batches, held factors or blocks.
    pub fn draw_circumstances(&mut self, factors: usize, rng: &mut Random) {
        for Response { truth, data, .. } in &mut self.responses {
            if rng.random_bool(GUESSING) {
                let error = (0.2 + 0.4 * rng.sample::<f64, _>(StandardNormal)).exp();
                data.noise = NoiseHint::Guess(truth.noise_sd * error);
            }
        }
        if rng.random_bool(BATCHED) {
            self.batch = rng.random_range(2..=SMALL_BATCH);
        }
        if rng.random_bool(HOLDING) {
            let count = rng.random_range(1..=factors.div_ceil(4));
            let holds = Holds { factors: set_of(sample(rng, factors, count)), levels: Corner::draw(factors, rng) };
            self.holds = (holds, if rng.random() { 0 } else { rng.random_range(0..self.budget) });
        }
        for Response { truth, data, .. } in &mut self.responses {
            if rng.random_bool(COUNTING) {
                data.noise = NoiseHint::AtLeast(truth.noise_sd * rng.random_range(0.4..1.0));
            }
        }
        if self.batch == 1 && rng.random_bool(BLOCKED) {
            self.block_size = Some(rng.random_range(3..=10));
        }
    }

    fn done(&self) -> usize {
        self.responses[0].data.len()
    }

    pub fn holds(&self) -> Holds {
        let (holds, from) = self.holds;
        if self.done() >= from { holds } else { Holds::default() }
    }

    /// The blocks of the next run.
    pub fn blocks(&self) -> Vec<u32> {
        self.block_size.map(|size| (self.done() / size) as u32).into_iter().collect()
    }

    pub fn features(&self, space: &ModelSpace) -> Vec<Features> {
        let answered = self.done() / self.batch * self.batch;
        let unanswered = self.responses[0].data.rows[answered..].iter();
        let open: Vec<OpenRun> =
            unanswered.map(|row| OpenRun { levels: row.point.clone(), blocks: row.blocks.clone() }).collect();
        let known: Vec<Data> = self.responses.iter().map(|response| response.data.prefix(answered)).collect();
        let position = Position {
            space,
            responses: &known.iter().collect::<Vec<_>>(),
            open: &open,
            blocks: &self.blocks(),
            holds: self.holds(),
            budget: self.budget,
        };
        Features::of_each(&position)
    }

    /// Each response's posterior, with the results of the open runs, which the network does not see. Over many
    /// states that averages the criterion over those results, as the planner does by imagining them.
    pub fn beliefs(&self, space: &ModelSpace) -> Vec<(Evidence, Weighted)> {
        self.responses.iter().map(|it| (Evidence::new(space, &it.data), it.particles.weighted())).collect()
    }

    pub fn measure(&mut self, space: &ModelSpace, run: Corner) {
        let (index, blocks, rng) = (self.done(), self.blocks(), &mut self.rng);
        let position = Some((index / self.batch) as u32);
        let count = particle_count(space, index + 1, TEACHER_EFFORT);
        for Response { truth, data, particles, offset } in &mut self.responses {
            if self.block_size.is_some_and(|size| index % size == 0) {
                *offset = BLOCK_SD * truth.noise_sd * rng.sample::<f64, _>(StandardNormal);
            }
            let response = truth.measure_at(&run.into(), index, self.budget, rng) + *offset;
            data.rows.push(Observation { position, blocks: blocks.clone(), ..Observation::new(run.into(), response) });
            *particles = particles.updated(space, &Evidence::new(space, data), count, rng);
        }
    }

    /// Whether a factor is active for the first response.
    pub fn has_active(&self) -> bool {
        self.responses[0].truth.model.active != 0
    }

    /// The first response's F1. `call` turns a factor's probability into how far it is called active. Where nothing
    /// is active, calling nothing is a perfect score.
    pub fn f1(&self, factors: usize, call: impl Fn(f64) -> f64) -> f64 {
        let Response { truth, particles, .. } = &self.responses[0];
        let calls: Vec<f64> = particles.weighted().inclusion(factors).factors().into_iter().map(call).collect();
        let called: f64 = calls.iter().sum();
        let active = truth.model.active;
        if active == 0 {
            return (1.0 - called).max(0.0);
        }
        2.0 * members(active).map(|factor| calls[factor]).sum::<f64>() / (called + f64::from(active.count_ones()))
    }
}
