//! `dabs doctor`.

use std::time::{Duration, Instant};

use anyhow::{anyhow, ensure};

use super::database::DatabaseFlags;
use crate::evaluate::studies::Setting;
use crate::policy::{Architecture, Compute, DeviceChoice, Recipe, Span, Start, Trainer, TrainingOptions, relative_gap};
use crate::store::Description;

/// Loose enough for the TF32 products of recent GPUs.
const TOLERANCE: f64 = 0.02;
/// The first steps compile a GPU's kernels, so only those after them are timed.
const UNTIMED_STEPS: usize = 2;
const TIMED_STEPS: usize = 3;

#[derive(clap::Args)]
pub struct Doctor {
    /// The device to check
    #[arg(long, env = "DABS_DEVICE", value_enum, default_value_t)]
    device: DeviceChoice,
    /// The batch of the paper's network; the paper's own is 6000
    #[arg(long, default_value_t = 512)]
    batch_size: usize,
    #[command(flatten)]
    database: DatabaseFlags,
}

impl Doctor {
    pub async fn run(self) -> anyhow::Result<()> {
        let report = |name: &str, outcome: anyhow::Result<String>| {
            match &outcome {
                Ok(finding) => println!("ok    {name}: {finding}"),
                Err(error) => println!("FAIL  {name}: {error:#}"),
            }
            outcome.is_ok()
        };
        let mut healthy = report("database", self.check_database().await);
        match Compute::open(self.device) {
            Ok(compute) => {
                healthy &= report("graph policy", check_training(graph_recipe(), &compute));
                healthy &= report("paper's policy", check_training(paper_recipe(self.batch_size), &compute));
            }
            Err(reason) => healthy &= report("device", Err(anyhow!(reason))),
        }
        ensure!(healthy, "a check failed");
        Ok(())
    }

    async fn check_database(&self) -> anyhow::Result<String> {
        let database = self.database.open(true).await?;
        let Description { version, role, syncs_to_disk, is_encrypted } = database.store.describe().await?;
        let encoding = database.store.check_encoding().await;
        database.store.close().await;
        encoding?;
        ensure!(syncs_to_disk, "fsync is off, so a power cut would lose acknowledged results");
        let tls = if is_encrypted { "on" } else { "off" };
        Ok(format!("PostgreSQL {version}, schema up to date, role {role} has its privileges, fsync on, TLS {tls}"))
    }
}

/// A default campaign of the usual size.
fn graph_recipe() -> Result<Recipe, String> {
    let options = TrainingOptions { steps: Some(UNTIMED_STEPS + TIMED_STEPS), ..TrainingOptions::default() };
    Recipe::new(Architecture::Graph, Span::One(15), Span::One(16), Setting::Default.prior(15), &options)
}

/// The paper's first case study, with its number of contrasts.
fn paper_recipe(batch_size: usize) -> Result<Recipe, String> {
    let options = TrainingOptions {
        batch_size: Some(batch_size),
        contrastive_samples: Some(512),
        start: Some(Start::Random),
        ..TrainingOptions::default()
    };
    Recipe::new(Architecture::Paper, Span::One(15), Span::One(8), Setting::Case1.prior(15), &options)
}

/// Trains briefly, and gives the time of a step.
fn time_steps(recipe: &Recipe, compute: &Compute) -> anyhow::Result<(Trainer, Duration)> {
    let mut trainer = Trainer::new(recipe.clone(), compute.clone());
    let mut train_until = |step: usize| {
        let started = Instant::now();
        while trainer.step() < step {
            trainer.advance()?;
        }
        anyhow::Ok(started.elapsed())
    };
    train_until(UNTIMED_STEPS)?;
    let time = train_until(UNTIMED_STEPS + TIMED_STEPS)? / TIMED_STEPS as u32;
    Ok((trainer, time))
}

/// Compares the device with the CPU: in speed, and in one batch's loss and gradient.
fn check_training(recipe: Result<Recipe, String>, compute: &Compute) -> anyhow::Result<String> {
    let recipe = recipe.map_err(|reason| anyhow!(reason))?;
    let (trainer, time) = time_steps(&recipe, compute)?;
    let (factors, budget, batch) = (recipe.factors, recipe.budget, recipe.training.batch_size);
    let speed =
        format!("a step of {batch} at {factors} factors and {budget} runs takes {time:.0?} on {}", compute.name());
    if compute.is_cpu() {
        return Ok(speed);
    }
    let cpu_time = time_steps(&recipe, &Compute::cpu())?.1;
    let speed = format!("{speed} and {cpu_time:.0?} on the CPU, a speed-up of {:.2}", cpu_time.div_duration_f64(time));
    let ((loss, gradient), (cpu_loss, cpu_gradient)) = (trainer.probe(compute), trainer.probe(&Compute::cpu()));
    let gradient_gap = relative_gap(&gradient, &cpu_gradient);
    let loss_gap = (loss - cpu_loss).abs() / cpu_loss.abs().max(0.1);
    let gaps = format!("the loss differs by {loss_gap:.1e} and the gradient by {gradient_gap:.1e}");
    ensure!(loss_gap <= TOLERANCE && gradient_gap <= TOLERANCE, "{gaps}, beyond {TOLERANCE}");
    Ok(format!("{speed}; {gaps}"))
}
