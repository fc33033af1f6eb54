//! `dabs replay`.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, anyhow, ensure};

use super::comparison::Comparison;
use super::parse_prior;
use crate::campaign::MAX_BUDGET;
use crate::evaluate::{Cell, Factorial, Lab};
use crate::model::{MAX_FACTORS, ModelSpace, Prior};
use crate::sheet::read_factorial;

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
    prior: Prior,
    #[command(flatten)]
    comparison: Comparison,
}

impl Replay {
    pub fn run(self) -> anyhow::Result<()> {
        let (space, mut cells) = (ModelSpace::new(self.prior, self.factors.into()), Vec::new());
        for path in &self.files {
            let read = || {
                let (factors, data) = read_factorial(&std::fs::read(path)?)?;
                ensure!(factors <= space.factors(), "it has {factors} factors; raise --factors");
                Factorial::new(factors, &data).map_err(|reason| anyhow!(reason))
            };
            let factorial = Arc::new(read().with_context(|| path.display().to_string())?);
            cells.extend(self.budget.iter().map(|&budget| Cell {
                name: format!("{}, T = {budget}", path.file_stem().unwrap_or_default().display()),
                lab: Lab::Replayed(factorial.clone()),
                ..Cell::matched(&space, budget.into())
            }));
        }
        self.comparison.run(cells)
    }
}
