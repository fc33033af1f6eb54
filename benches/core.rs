//! The costs that users wait for, each on one core.

use std::time::{Duration, Instant};

use criterion::{Criterion, criterion_group, criterion_main};
use dabs::internal::*;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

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
fn step(strategy: &dyn Strategy, cell: &Cell, data: &Data, done: usize, count: usize) -> Vec<Run> {
    let (responses, constraints) = (&[data.prefix(done)], &Constraints::default());
    let done: &Vec<Run> = &responses[0].runs().collect();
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

fn inference(criterion: &mut Criterion) {
    let cell = Setting::Default.cell(15, 16);
    let data = campaigns(&cell, &Planner::with_effort(0.1), 10);
    let evidence = Evidence::new(&cell.space, &data[0]);
    let (mut fit, terms) = (Fit::new(&evidence), (0..4).map(Term::main).chain(Term::pairs(3)));
    criterion.bench_function("likelihood, 7 terms, T = 16", |bencher| {
        bencher.iter(|| {
            fit.load(terms.clone(), 4.0);
            fit.log_likelihood()
        });
    });
    let (mut data, terms) = (data.iter().cycle(), (0..15).map(Term::main).collect::<Vec<_>>());
    criterion.bench_function("posterior, p = 15, T = 16", |bencher| {
        bencher.iter(|| {
            Posterior::auto(&cell.space, data.next().unwrap(), 0, 1.0).estimates(&cell.space, &terms, 0.95).is_some()
        });
    });
}

fn design(criterion: &mut Criterion) {
    for cell in [
        Setting::Case1.cell(15, 8),
        Setting::Default.cell(15, 8),
        Setting::Default.cell(15, 16),
        Setting::Wide.cell(60, 24),
    ] {
        let data = campaigns(&cell, &Planner::with_effort(0.1), 5);
        let mut data = data.iter().cycle();
        // The last step, with the particles of the one before it in the cache.
        let mut timed = |_| {
            let (planner, data) = (Planner::default(), data.next().unwrap());
            step(&planner, &cell, data, cell.budget - 2, 1);
            let started = Instant::now();
            step(&planner, &cell, data, cell.budget - 1, 1);
            started.elapsed()
        };
        criterion.bench_function(&format!("planner step, {}", cell.name), |bencher| {
            bencher.iter_custom(|count| (0..count).map(&mut timed).sum())
        });
    }
    let (cell, policy) = (Setting::Default.cell(15, 16), Policy::from_bytes(BUNDLED).unwrap());
    let data = campaigns(&cell, &policy, 1);
    criterion.bench_function("forward pass, p = 15, T = 16", |bencher| {
        bencher.iter(|| step(&policy, &cell, &data[0], 15, 1))
    });
    let cell = Setting::Default.cell(30, 112);
    let data = campaigns(&Cell { budget: 16, ..cell.clone() }, &Static::default(), 1);
    criterion.bench_function("batch of 96, p = 30, after 16 runs", |bencher| {
        bencher.iter(|| step(&Planner::default(), &cell, &data[0], 16, 96))
    });
}

fn training(criterion: &mut Criterion) {
    let one_core = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    for architecture in [Architecture::Paper, Architecture::Graph] {
        let options = TrainingOptions { steps: Some(8), static_steps: Some(0), ..TrainingOptions::default() };
        let recipe =
            Recipe::new(architecture, Span::One(10), Span::One(8), Setting::Ablation.prior(), &options).unwrap();
        let timed = |_| {
            let (mut trainer, started) = (Trainer::new(recipe.clone(), Compute::cpu()), Instant::now());
            one_core.install(|| trainer.advance()).unwrap();
            started.elapsed() / trainer.step() as u32
        };
        criterion.bench_function(&format!("training step, {architecture:?}, p = 10, T = 8"), |bencher| {
            bencher.iter_custom(|count| (0..count).map(timed).sum())
        });
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(300)).measurement_time(Duration::from_secs(1));
    targets = inference, design, training
}
criterion_main!(benches);
