//! `dabs train`.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow, ensure};
use dabs_engine::design::Span;
use dabs_engine::evaluate::studies::Setting;
use dabs_engine::evaluate::{Evaluation, SizeEvaluation};
use dabs_engine::model::StatedPrior;
use dabs_policy::{Architecture, Compute, DeviceChoice, Policy, Recipe, Trainer, TrainingOptions};

use super::progress::progress_bar;
use super::results::{Row, table};
use super::values::parse_prior;

const SAVE_INTERVAL: Duration = Duration::from_secs(5);

#[derive(clap::Args)]
pub struct Train {
    /// The checkpoint to write. Unfinished training is kept beside it, as FILE.training
    #[arg(long, value_name = "FILE", default_value = "policy.safetensors")]
    out: PathBuf,
    /// A number of factors, or a range such as 4-32
    #[arg(long, required_unless_present_any = ["resume", "from"])]
    factors: Option<Span>,
    /// A number of runs, or a range
    #[arg(long, required_unless_present_any = ["resume", "from"])]
    budget: Option<Span>,
    #[arg(long, value_enum, default_value_t)]
    architecture: Architecture,
    /// The prior, in the API's JSON
    #[arg(long, value_parser = parse_prior)]
    prior: Option<StatedPrior>,
    /// Take the prior of a benchmark setting
    #[arg(long, value_enum, default_value = "default", conflicts_with = "prior")]
    setting: Setting,
    /// Go on with the unfinished training of --out, by the recipe stored in it
    #[arg(long)]
    resume: bool,
    /// Go on from a finished policy: fine-tune it for --finetune-steps, and evaluate it afresh
    #[arg(long, value_name = "FILE", conflicts_with_all = ["resume", "factors", "budget", "prior", "steps"])]
    from: Option<PathBuf>,
    /// Start from this policy's weights, to train for another prior or other sizes in fewer steps
    #[arg(long, value_name = "FILE", conflicts_with_all = ["resume", "from"])]
    start_from: Option<PathBuf>,
    #[arg(long, env = "DABS_DEVICE", value_enum, default_value_t)]
    device: DeviceChoice,
    #[command(flatten)]
    training: TrainingOptions,
}

impl Train {
    pub fn run(self) -> anyhow::Result<()> {
        let unfinished = self.out.with_added_extension("training");
        let mut trainer = self.trainer(&unfinished)?;
        // Saving at once shows a folder that cannot be written before any time is spent.
        write_whole(&unfinished, &trainer.snapshot())?;
        let (bar, mut saved) = (progress_bar(trainer.recipe().total_steps(), "training"), Instant::now());
        while !trainer.is_finished() {
            trainer.advance()?;
            bar.set_position(trainer.step() as u64);
            if saved.elapsed() > SAVE_INTERVAL || trainer.is_finished() {
                write_whole(&unfinished, &trainer.snapshot())?;
                saved = Instant::now();
            }
        }
        bar.finish_and_clear();
        let mut policy = trainer.policy();
        let bar = progress_bar(policy.evaluation_length(), "evaluating");
        policy.evaluate(&|| {
            bar.inc(1);
            true
        })?;
        bar.finish_and_clear();
        write_whole(&self.out, &policy.to_bytes())?;
        fs::remove_file(unfinished)?;
        describe(&policy, &self.out);
        Ok(())
    }

    fn trainer(&self, unfinished: &Path) -> anyhow::Result<Trainer> {
        let compute = Compute::open(self.device).map_err(|reason| anyhow!("--device: {reason}"))?;
        let read = |path: &Path| fs::read(path).with_context(|| format!("cannot read {}", path.display()));
        if self.resume {
            return Ok(Trainer::resume(&read(unfinished)?, compute)?);
        }
        ensure!(
            !unfinished.exists(),
            "{} holds an unfinished training; pass --resume, or delete it",
            unfinished.display()
        );
        let trainer = match (&self.from, self.factors.zip(self.budget)) {
            (Some(path), _) => Trainer::continuing(Policy::from_bytes(&read(path)?)?, &self.training, compute),
            (None, Some((factors, budget))) => {
                let prior = match (&self.prior, self.setting) {
                    (Some(prior), _) => prior.clone(),
                    (None, Setting::Default) => StatedPrior::default(),
                    (None, setting) => setting.prior(factors.max()).into(),
                };
                let recipe = Recipe::new(self.architecture, factors, budget, prior, &self.training)?;
                match &self.start_from {
                    Some(path) => Trainer::borrowing(recipe, &Policy::from_bytes(&read(path)?)?, compute)
                        .map_err(|reason| format!("--start-from: {reason}")),
                    None => Ok(Trainer::new(recipe, compute)),
                }
            }
            (None, None) => Err("give --factors and --budget".into()),
        };
        trainer.map_err(|reason| anyhow!(reason))
    }
}

fn describe(policy: &Policy, path: &Path) {
    let record = &policy.record;
    println!(
        "{}: {} steps in {:.0} s on {}",
        path.display(),
        policy.recipe.total_steps(),
        record.training_seconds,
        record.devices.join(" and ")
    );
    Evaluation::warnings(record.evaluation.as_ref()).iter().for_each(|warning| println!("{warning}"));
    let Some(evaluation) = &record.evaluation else { return };
    for sizes in [&evaluation.sizes, &evaluation.with_levels].into_iter().filter(|sizes| !sizes.is_empty()) {
        println!("{}", table(&sizes.iter().flat_map(rows).collect::<Vec<_>>()));
    }
    if let Some(bounds) = &evaluation.information {
        let (lower, upper) = (bounds.spce, bounds.snmc);
        println!(
            "Information in nats: sPCE {:.2} ± {:.2}, sNMC {:.2} ± {:.2}",
            lower.mean, lower.margin, upper.mean, upper.margin
        );
        if bounds.near_ceiling {
            println!(
                "sPCE is near the ceiling of log(L + 1) in training; more --contrastive-samples would guide it better."
            );
        }
    }
}

fn rows(size: &SizeEvaluation) -> [Row; 3] {
    let levels = size.levels.map_or(String::new(), |levels| format!(", {levels} levels"));
    [("policy", &size.policy), ("planner", &size.planner), ("static", &size.fixed)].map(|(strategy, metrics)| Row {
        cell: format!("p = {}, T = {}{levels}", size.factors, size.budget),
        factors: size.factors,
        budget: size.budget,
        strategy: strategy.into(),
        metrics: metrics.clone(),
    })
}

/// A crash leaves the old file or the new one, never a part.
fn write_whole(path: &Path, bytes: &[u8]) -> anyhow::Result<()> {
    let partial = path.with_added_extension("partial");
    let written = fs::File::create(&partial).and_then(|mut file| file.write_all(bytes).and_then(|()| file.sync_all()));
    written.and_then(|()| fs::rename(&partial, path)).with_context(|| format!("cannot write {}", path.display()))
}
