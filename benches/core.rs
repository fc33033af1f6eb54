//! The costs that users wait for, each on one core.

use std::cell::RefCell;

use dabs::internal::*;
use divan::Bencher;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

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
        constraints,
        seed: 0,
    };
    strategy.choose(&situation, count).unwrap().runs
}

#[divan::bench(sample_count = 20)]
fn posterior(bencher: Bencher) {
    let cell = Setting::Default.cell(15, 16);
    let data = campaigns(&cell, &Planner::with_effort(0.1), 10);
    let data = RefCell::new(data.iter().cycle());
    bencher.with_inputs(|| data.borrow_mut().next().unwrap()).bench_local_values(|data| {
        let posterior = Posterior::auto(&cell.space, data, 0, 1.0);
        posterior.estimates(&cell.space, &posterior.main_contrasts(&cell.space), 0.95).is_some()
    });
}

#[divan::bench]
fn forward_pass(bencher: Bencher) {
    let cell = Setting::Default.cell(15, 16);
    let policy = Policy::from_bytes(BUNDLED).unwrap();
    let data = campaigns(&cell, &policy, 1);
    bencher.bench_local(|| step(&policy, &cell, &data[0], 15, 1));
}
