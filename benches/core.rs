//! The costs that users wait for, each on one core.

use std::cell::RefCell;

use dabs_engine::design::{Constraints, Planner, Situation, Span, Strategy};
use dabs_engine::evaluate::studies::Setting;
use dabs_engine::evaluate::{Cell, Lab};
use dabs_engine::inference::Posterior;
use dabs_engine::model::{Data, Point, Stream, random};
use dabs_policy::{Architecture, Bundled, Compute, Recipe, Trainer, TrainingOptions};
use divan::Bencher;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Factors and runs.
const SIZES: [(usize, usize); 3] = [(15, 16), (32, 32), (100, 32)];

fn main() {
    divan::main();
}

/// Simulated campaigns of this size, as `strategy` would have run them.
fn campaigns(cell: &Cell, strategy: &dyn Strategy, count: usize) -> Vec<Data> {
    let Lab::Simulated(simulator) = &cell.lab else { unreachable!("settings are simulated") };
    let campaign = |index| {
        let rng = &mut random(0, Stream::Evaluation, [index, 0]);
        let truth = simulator.draw(rng);
        cell.screen(strategy, 0, rng, |run, rng| truth.measure(run, rng)).unwrap()
    };
    (0..count).map(campaign).collect()
}

/// Asks for the `count` runs that follow the first `done`.
fn step(strategy: &dyn Strategy, cell: &Cell, data: &Data, done: usize, count: usize) -> Vec<Point> {
    let (responses, constraints) = (&[data.prefix(done)], &Constraints::none(&cell.space));
    let done: &Vec<Point> = &responses[0].points().cloned().collect();
    let situation = Situation {
        space: &cell.space,
        budget: cell.budget,
        responses,
        done,
        open: &[],
        blocks: &[],
        is_one_plot: false,
        constraints,
        seed: 0,
    };
    strategy.choose(&situation, count).unwrap().runs
}

fn simulated(cell: &Cell, count: usize) -> Vec<Data> {
    campaigns(cell, &Planner::with_effort(0.1), count)
}

/// Times `work` on each of the campaigns in turn.
fn on_each<T>(bencher: Bencher, data: &[Data], mut work: impl FnMut(&Data) -> T) {
    let mut turns = data.iter().cycle();
    bencher.bench_local(|| work(turns.next().unwrap()));
}

#[divan::bench(args = [Setting::Default, Setting::Lab, Setting::Sparse], sample_count = 20)]
fn posterior_with_intervals(bencher: Bencher, setting: Setting) {
    let cell = setting.cell(15, 16);
    on_each(bencher, &simulated(&cell, 20), |data| {
        let posterior = Posterior::auto(&cell.space, data, 0, 1.0);
        posterior.estimates(&cell.space, &posterior.main_contrasts(&cell.space), 0.95).is_some()
    });
}

/// A campaign's last step, with the particles of the one before it in the cache.
#[divan::bench(args = SIZES, sample_count = 10)]
fn planner_step(bencher: Bencher, (factors, budget): (usize, usize)) {
    let cell = Setting::Default.cell(factors, budget);
    let data = simulated(&cell, 10);
    let turns = RefCell::new(data.iter().cycle());
    let prepared = || {
        let (planner, data) = (Planner::default(), turns.borrow_mut().next().unwrap());
        step(&planner, &cell, data, budget - 2, 1);
        (planner, data)
    };
    bencher.with_inputs(prepared).bench_local_refs(|(planner, data)| step(planner, &cell, data, budget - 1, 1));
}

/// A campaign's last run, by the bundled policy.
#[divan::bench(args = SIZES)]
fn forward_pass(bencher: Bencher, (factors, budget): (usize, usize)) {
    let cell = Setting::Default.cell(factors, budget);
    let policy = Bundled::BROAD.policy();
    on_each(bencher, &campaigns(&cell, &policy, 10), |data| step(&policy, &cell, data, budget - 1, 1));
}

#[divan::bench(sample_count = 3)]
fn batch_of_96(bencher: Bencher) {
    let cell = Setting::Default.cell(30, 112);
    let data = simulated(&Cell { budget: 16, ..cell.clone() }, 1);
    on_each(bencher, &data, |data| step(&Planner::default(), &cell, data, 16, 96));
}

#[divan::bench(args = [Architecture::Paper, Architecture::Graph], sample_count = 3)]
fn hundred_training_steps(bencher: Bencher, architecture: Architecture) {
    let one_core = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let options = TrainingOptions { steps: Some(100), static_steps: Some(0), ..TrainingOptions::default() };
    let recipe = Recipe::new(architecture, Span::One(10), Span::One(8), Setting::Ablation.prior(10), &options).unwrap();
    bencher.with_inputs(|| Trainer::new(recipe.clone(), Compute::cpu())).bench_local_refs(|trainer| {
        while !trainer.is_finished() {
            one_core.install(|| trainer.advance()).unwrap();
        }
    });
}
