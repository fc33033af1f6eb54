//! `dabs doctor`.

use std::time::Instant;

use anyhow::{anyhow, ensure};

use super::database::DatabaseFlags;
use crate::model::Prior;
use crate::policy::{Architecture, Compute, DeviceChoice, Recipe, Span, Trainer, TrainingOptions};
use crate::store::Description;

/// Loose enough for the TF32 products of recent GPUs.
const TOLERANCE: f64 = 0.02;
const STEPS: usize = 8;

#[derive(clap::Args)]
pub struct Doctor {
    /// The device to check
    #[arg(long, env = "DABS_DEVICE", value_enum, default_value_t)]
    device: DeviceChoice,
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
                healthy &= report("graph policy", check_training(Architecture::Graph, &compute));
                healthy &= report("paper's policy", check_training(Architecture::Paper, &compute));
            }
            Err(reason) => healthy &= report("device", Err(anyhow!(reason))),
        }
        ensure!(healthy, "a check failed");
        Ok(())
    }

    async fn check_database(&self) -> anyhow::Result<String> {
        let database = self.database.open(true).await?;
        let Description { version, role, syncs_to_disk, is_encrypted } = database.store.describe().await?;
        database.store.close().await;
        ensure!(syncs_to_disk, "fsync is off, so a power cut would lose acknowledged results");
        let tls = if is_encrypted { "on" } else { "off" };
        Ok(format!("PostgreSQL {version}, schema up to date, role {role} has its privileges, fsync on, TLS {tls}"))
    }
}

/// Trains briefly on the device, then compares one batch's loss and gradient with the CPU's.
fn check_training(architecture: Architecture, compute: &Compute) -> anyhow::Result<String> {
    let options = TrainingOptions {
        steps: Some(STEPS),
        batch_size: Some(16),
        learning_rate: Some(0.01),
        ..TrainingOptions::default()
    };
    let recipe = Recipe::new(architecture, Span::One(6), Span::One(4), Prior::sparse(), &options)
        .map_err(|reason| anyhow!(reason))?;
    let (mut trainer, started) = (Trainer::new(recipe, compute.clone()), Instant::now());
    while !trainer.is_finished() {
        trainer.advance()?;
    }
    let ((loss, gradient), (cpu_loss, cpu_gradient)) = (trainer.probe(compute), trainer.probe(&Compute::cpu()));
    let length =
        |entries: &mut dyn Iterator<Item = f32>| f64::from(entries.map(|entry| entry * entry).sum::<f32>().sqrt());
    let gradient_gap =
        length(&mut gradient.iter().zip(&cpu_gradient).map(|(a, b)| a - b)) / length(&mut cpu_gradient.iter().copied());
    let loss_gap = (loss - cpu_loss).abs() / cpu_loss.abs().max(0.1);
    let gaps = format!("against the CPU the loss differs by {loss_gap:.1e} and the gradient by {gradient_gap:.1e}");
    ensure!(loss_gap <= TOLERANCE && gradient_gap <= TOLERANCE, "{gaps}, beyond {TOLERANCE}");
    Ok(format!("{} steps on {} in {:.1?}; {gaps}", trainer.step(), compute.name(), started.elapsed()))
}
