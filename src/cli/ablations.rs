//! `dabs bench ablations`: the paper's variants of its network, each trained and measured in its ablation cell.

use anyhow::anyhow;
use dabs_engine::design::{Planner, Span, Static, Strategy};
use dabs_engine::evaluate::studies::{Setting, Study};
use dabs_engine::evaluate::{Cell, Figure, Protocol};
use dabs_policy::{
    Architecture, Compute, DeviceChoice, Encoder, Estimator, Information, Policy, Recipe, Reward, Start, Trainer,
    TrainingOptions, bounds,
};

use super::comparison::Comparison;
use super::progress::progress_bar;
use super::results::{Row, markdown, with_margin};

type Change = fn(&mut TrainingOptions);

/// Each variant's name, its published F1, and how it differs from the baseline.
const VARIANTS: [(&str, Option<f64>, Change); 9] = [
    ("Gumbel gradient", Some(0.303), |options| options.estimator = Some(Estimator::Gumbel)),
    ("Gumbel gradient, no penalty", Some(0.080), |options| {
        options.estimator = Some(Estimator::Gumbel);
        options.logit_penalty = Some(0.0);
    }),
    ("set encoder", Some(0.253), |options| options.encoder = Some(Encoder::Set)),
    ("random start", Some(0.262), |options| options.start = Some(Start::Random)),
    ("dense reward", Some(0.295), |options| options.reward = Some(Reward::Dense)),
    ("no penalty", Some(0.080), |options| options.logit_penalty = Some(0.0)),
    ("cosine penalty only", Some(0.147), |options| {
        options.logit_penalty = Some(0.0);
        options.cosine_penalty = Some(0.01);
    }),
    ("both penalties", Some(0.247), |options| options.cosine_penalty = Some(0.01)),
    ("total information", Some(0.243), |options| options.objective = Some(Information::Total)),
];
const PUBLISHED_BASELINE: f64 = 0.303;
const PUBLISHED_WEAK_HEREDITY: f64 = 0.278;

struct Ablations {
    protocol: Protocol,
    rows: Vec<Row>,
    lines: Vec<Vec<String>>,
}

pub fn run(comparison: &Comparison, steps: usize, batch_size: usize) -> anyhow::Result<()> {
    comparison.prepare()?;
    let Comparison { campaigns, seed, decoder_effort, .. } = *comparison;
    let mut table = Ablations {
        protocol: Protocol { campaigns: campaigns as usize, seed, decoder_effort, judges_verdicts: false },
        rows: Vec::new(),
        lines: vec![["Variant", "F1", "sPCE", "Published F1"].map(String::from).to_vec()],
    };
    let cell = &Setting::Ablation.cell(10, 8);
    let options = TrainingOptions {
        steps: Some(steps),
        batch_size: Some(batch_size),
        seed: Some(seed),
        ..TrainingOptions::default()
    };
    let [warm_start, baseline] = train("baseline", cell, &options)?;
    table.add("baseline", cell, &baseline, Some(PUBLISHED_BASELINE))?;
    table.add("its static warm start", cell, &warm_start, None)?;
    for (name, published, change) in VARIANTS {
        let mut options = options.clone();
        change(&mut options);
        let [_, policy] = train(name, cell, &options)?;
        table.add(name, cell, &policy, published)?;
    }
    let weak_heredity = &Study::HeredityMismatch.cells().expect("it is a list of cells")[1];
    table.add("baseline, in labs of weak heredity", weak_heredity, &baseline, Some(PUBLISHED_WEAK_HEREDITY))?;
    table.add("static", cell, &Static::default(), None)?;
    table.add("planner", cell, &Planner::default(), None)?;
    println!("{}", markdown(table.lines));
    comparison.save(&table.rows)
}

/// The warm start, and the trained policy.
fn train(name: &'static str, cell: &Cell, options: &TrainingOptions) -> anyhow::Result<[Policy; 2]> {
    let factors = cell.space.factors();
    let prior = Setting::Ablation.prior(factors);
    let recipe = Recipe::new(Architecture::Paper, Span::One(factors), Span::One(cell.budget), prior, options);
    let compute = Compute::open(DeviceChoice::Auto).map_err(|reason| anyhow!(reason))?;
    let mut trainer = Trainer::new(recipe.map_err(|reason| anyhow!(reason))?, compute);
    let bar = progress_bar(trainer.recipe().total_steps(), name);
    let mut train_until = |is_there: fn(&Trainer) -> bool| {
        while !is_there(&trainer) {
            trainer.advance()?;
            bar.set_position(trainer.step() as u64);
        }
        anyhow::Ok(trainer.policy())
    };
    let policies = [train_until(Trainer::has_warm_start)?, train_until(Trainer::is_finished)?];
    bar.finish_and_clear();
    Ok(policies)
}

impl Ablations {
    fn add(&mut self, name: &str, cell: &Cell, strategy: &dyn Strategy, published: Option<f64>) -> anyhow::Result<()> {
        // The bound draws its labs from the prior, so it says nothing of other labs.
        let is_matched = cell.name == Setting::Ablation.cell(10, 8).name;
        let spce = is_matched.then(|| bounds(cell, strategy, self.protocol, usize::MAX)).transpose()?.map(|it| it.spce);
        let metrics = cell.evaluate(strategy, self.protocol, &|| true)?;
        let shown = |figure: Option<Figure>| figure.map(with_margin).unwrap_or_default();
        let published = published.map_or(String::new(), |f1| format!("{f1:.3}"));
        self.lines.push(vec![name.into(), shown(metrics.f1), shown(spce), published]);
        let factors = cell.space.factors();
        self.rows.push(Row { cell: cell.name.clone(), factors, budget: cell.budget, strategy: name.into(), metrics });
        Ok(())
    }
}
