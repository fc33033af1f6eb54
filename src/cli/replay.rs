//! `dabs replay`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, anyhow, ensure};
use dabs_campaign::MAX_BUDGET;
use dabs_engine::evaluate::{Cell, Factorial, Lab};
use dabs_engine::model::{MAX_FACTORS, ModelSpace, StatedPrior};
use dabs_sheet::read_factorial;

use super::comparison::Comparison;
use super::values::parse_prior;

#[derive(Clone, Copy, clap::ValueEnum)]
enum NamedCell {
    /// At least 20 factors, 16 runs, noise 0.1
    Quiet,
    /// At least 20 factors, 16 runs, noise 0.3
    Noisy,
    /// The table's factors and two more, 12 runs, noise 0.2
    Tight,
}

#[derive(clap::Args)]
pub struct Replay {
    /// Complete factorials as CSV, TSV or xlsx: factors coded -1/1, and the response last
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// The factors in all, once inert ones are added
    #[arg(long, default_value_t = 15, value_parser = clap::value_parser!(u16).range(2..=MAX_FACTORS as i64))]
    factors: u16,
    /// Numbers of runs
    #[arg(long, value_delimiter = ',', default_value = "12", value_parser = clap::value_parser!(u16).range(1..=MAX_BUDGET as i64))]
    budget: Vec<u16>,
    /// The prior, in the API's JSON
    #[arg(long, value_parser = parse_prior, default_value = "{}")]
    prior: StatedPrior,
    /// Added to each measurement, in standard deviations of the response
    #[arg(long, default_value_t = 0.1)]
    noise: f64,
    /// A named size and noise level, in place of those flags
    #[arg(long, value_enum, conflicts_with_all = ["factors", "budget", "noise"])]
    cell: Option<NamedCell>,
    #[command(flatten)]
    comparison: Comparison,
}

impl Replay {
    pub fn run(self) -> anyhow::Result<()> {
        ensure!((0.0..=100.0).contains(&self.noise), "--noise must be from 0 to 100");
        let mut cells = Vec::new();
        for path in &self.files {
            cells.extend(self.cells(path).with_context(|| path.display().to_string())?);
        }
        self.comparison.run(cells, true)
    }

    fn cells(&self, path: &Path) -> anyhow::Result<Vec<Cell>> {
        let (real, data) = read_factorial(&std::fs::read(path)?)?;
        let (factors, budgets, noise) = match self.cell {
            Some(NamedCell::Quiet) => ((real + 2).max(20), vec![16], 0.1),
            Some(NamedCell::Noisy) => ((real + 2).max(20), vec![16], 0.3),
            Some(NamedCell::Tight) => (real + 2, vec![12], 0.2),
            None => (self.factors.into(), self.budget.clone(), self.noise),
        };
        ensure!(real <= factors, "it has {real} factors; raise --factors");
        let factorial = Arc::new(Factorial::new(real, &data).map_err(|reason| anyhow!(reason))?);
        let space = ModelSpace::new(self.prior.resolve(factors), factors);
        let cell = |budget: u16| Cell {
            name: format!("{}, T = {budget}", path.file_stem().unwrap_or_default().display()),
            lab: Lab::Replayed { factorial: factorial.clone(), noise },
            ..Cell::matched(&space, budget.into())
        };
        Ok(budgets.into_iter().map(cell).collect())
    }
}
