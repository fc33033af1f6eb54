//! `dabs bench`.

use anyhow::{Context, ensure};
use dabs_campaign::MAX_BUDGET;
use dabs_campaign::audit::{CLAIMS, GOALS};
use dabs_engine::evaluate::studies::{Setting, Study};
use dabs_engine::evaluate::{Cell, Lab};
use dabs_engine::model::{MAX_FACTORS, ModelSpace, Simulator, StatedPrior};

use super::comparison::Comparison;
use super::values::parse_prior;
use super::{ablations, audit, split_plots};

#[derive(clap::Args)]
pub struct Bench {
    /// Named lists of cells to run; without one, the flags below give the cells
    #[arg(value_enum, conflicts_with_all = ["setting", "factors", "budget", "prior", "truth", "noise_sd"])]
    studies: Vec<Study>,
    /// The kind of lab, and the prior that screens it [default: case1]
    #[arg(long, value_enum)]
    setting: Option<Setting>,
    /// Numbers of factors [default: the setting's usual one]
    #[arg(long, value_delimiter = ',', value_parser = clap::value_parser!(u16).range(2..=MAX_FACTORS as i64))]
    factors: Vec<u16>,
    /// Numbers of runs [default: the setting's usual one]
    #[arg(long, value_delimiter = ',', value_parser = clap::value_parser!(u16).range(1..=MAX_BUDGET as i64))]
    budget: Vec<u16>,
    /// A prior of your own for design and decoding, in the API's JSON
    #[arg(long, value_parser = parse_prior)]
    prior: Option<StatedPrior>,
    /// The prior that labs are drawn from [default: the labs of --setting, else --prior]
    #[arg(long, value_parser = parse_prior)]
    truth: Option<StatedPrior>,
    /// A fixed noise level for those labs
    #[arg(long)]
    noise_sd: Option<f64>,
    /// For ablations: the training steps of each variant
    #[arg(long, default_value_t = 2000)]
    steps: usize,
    /// For ablations: the campaigns in a training step
    #[arg(long, default_value_t = 256)]
    batch_size: usize,
    #[command(flatten)]
    comparison: Comparison,
}

impl Bench {
    pub fn run(self) -> anyhow::Result<()> {
        ensure!(self.noise_sd.is_none_or(|sd| (1e-6..=1e6).contains(&sd)), "--noise-sd must be from 1e-6 to 1e6");
        match self.studies[..] {
            [] => self.run_cells_of_flags(),
            [Study::Ablations] => ablations::run(&self.comparison, self.steps, self.batch_size),
            [Study::Goals] => audit::run(GOALS, &self.comparison),
            [Study::Claims] => audit::run(CLAIMS, &self.comparison),
            [Study::Ranges] => audit::run_ranges(&self.comparison),
            [Study::SplitPlots] => split_plots::run(&self.comparison),
            _ => {
                let cells: Option<Vec<_>> = self.studies.iter().map(|study| study.cells()).collect();
                let cells = cells.context(
                    "ablations, goals, claims, ranges or split-plots has a table of its own; run it by itself",
                )?;
                self.comparison.run(cells.concat(), false)
            }
        }
    }

    fn run_cells_of_flags(&self) -> anyhow::Result<()> {
        let sizes = |given: &[u16], usual: usize| {
            if given.is_empty() { vec![usual] } else { given.iter().map(|&size| size.into()).collect() }
        };
        let (factors, budgets) =
            (sizes(&self.factors, self.setting().usual_size().0), sizes(&self.budget, self.setting().usual_size().1));
        let cells = factors.iter().flat_map(|&factors| budgets.iter().map(move |&budget| (factors, budget)));
        self.comparison.run(cells.map(|(factors, budget)| self.cell(factors, budget)).collect(), false)
    }

    fn setting(&self) -> Setting {
        self.setting.unwrap_or(Setting::Case1)
    }

    fn cell(&self, factors: usize, budget: usize) -> Cell {
        let mut cell = match &self.prior {
            Some(prior) if self.setting.is_none() => {
                Cell::matched(&ModelSpace::new(prior.resolve(factors), factors), budget)
            }
            Some(prior) => {
                let cell = self.setting().cell(factors, budget);
                Cell { space: cell.space.with_prior(prior.resolve(factors)), ..cell }
            }
            None => self.setting().cell(factors, budget),
        };
        if let Lab::Simulated(simulator) = &mut cell.lab {
            if let Some(truth) = &self.truth {
                **simulator = Simulator::from_prior(&cell.space.with_prior(truth.resolve(factors)));
            }
            simulator.noise_sd = self.noise_sd.or(simulator.noise_sd);
        }
        cell
    }
}
