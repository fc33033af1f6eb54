//! `dabs doctor`.

use std::time::{Duration, Instant};

use anyhow::{anyhow, ensure};
use dabs_engine::design::Span;
use dabs_engine::evaluate::studies::Setting;
use dabs_engine::model::InvalidSetting;
use dabs_policy::{Architecture, Compute, DeviceChoice, Recipe, Start, Trainer, TrainingOptions};

use super::database::DatabaseFlags;
use crate::store::Description;

/// The first step also plays the graph's first campaigns, or validates the paper's network.
const UNTIMED_STEPS: usize = 1;
const TIMED_STEPS: usize = 4;

#[derive(clap::Args)]
pub struct Doctor {
    /// The device to check
    #[arg(long, env = "DABS_DEVICE", value_enum, default_value_t)]
    device: DeviceChoice,
    /// The batch of the paper's network; the paper's own is 6000
    #[arg(long, default_value_t = 512)]
    batch_size: usize,
    /// Check only the device, as on a host that has no PostgreSQL
    #[arg(long)]
    no_database: bool,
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
        let mut healthy = self.no_database || report("database", self.check_database().await);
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
fn graph_recipe() -> Result<Recipe, InvalidSetting> {
    let options = TrainingOptions { steps: Some(UNTIMED_STEPS + TIMED_STEPS), ..TrainingOptions::default() };
    Recipe::new(Architecture::Graph, Span::One(15), Span::One(16), Setting::Default.prior(15), &options)
}

/// The paper's first case study, with its number of contrasts.
fn paper_recipe(batch_size: usize) -> Result<Recipe, InvalidSetting> {
    let options = TrainingOptions {
        batch_size: Some(batch_size),
        contrastive_samples: Some(512),
        start: Some(Start::Random),
        ..TrainingOptions::default()
    };
    Recipe::new(Architecture::Paper, Span::One(15), Span::One(8), Setting::Case1.prior(15), &options)
}

/// A few steps of training, and how long they took.
struct Trial {
    trainer: Trainer,
    step_time: Duration,
    whole_time: Duration,
}

impl Trial {
    fn run(recipe: &Recipe, compute: &Compute) -> anyhow::Result<Self> {
        let mut trainer = Trainer::new(recipe.clone(), compute.clone());
        let mut train_until = |step: usize| {
            let started = Instant::now();
            while trainer.step() < step {
                trainer.advance()?;
            }
            anyhow::Ok(started.elapsed())
        };
        let untimed = train_until(UNTIMED_STEPS)?;
        let timed = train_until(UNTIMED_STEPS + TIMED_STEPS)?;
        Ok(Self { trainer, step_time: timed / TIMED_STEPS as u32, whole_time: untimed + timed })
    }
}

/// Compares the device with the CPU: in speed, and in one whole update.
fn check_training(recipe: Result<Recipe, InvalidSetting>, compute: &Compute) -> anyhow::Result<String> {
    let recipe = recipe?;
    let (factors, budget, batch) = (recipe.factors, recipe.budget, recipe.training.batch_size);
    let step = format!("a step of {batch} at {factors} factors and {budget} runs");
    let cpu = Trial::run(&recipe, &Compute::cpu())?;
    if compute.is_cpu() {
        return Ok(format!("{step} takes {:.0?} on cpu", cpu.step_time));
    }
    // A GPU compiles each kernel as it first meets it. The same steps taken again meet no new one.
    let cold_time = Trial::run(&recipe, compute)?.whole_time;
    let warm = Trial::run(&recipe, compute)?;
    let speed = format!(
        "{step} takes {:.0?} on {} and {:.0?} on the CPU, a speed-up of {:.2}, after {:.0?} of compiling kernels",
        warm.step_time,
        compute.name(),
        cpu.step_time,
        cpu.step_time.div_duration_f64(warm.step_time),
        cold_time.saturating_sub(warm.whole_time),
    );
    let gaps = cpu.trainer.probe(compute)?.gaps_from(&cpu.trainer.probe(&Compute::cpu())?);
    let finding = format!(
        "{speed}; the loss differs from the CPU's by {:.1e}, the gradient by {:.1e}, and the update by up to {:.1e}, in {}",
        gaps.loss, gaps.gradient, gaps.update, gaps.worst_matrix
    );
    ensure!(gaps.are_within_rounding(recipe.architecture), "{finding}, which is more than rounding explains");
    Ok(finding)
}
