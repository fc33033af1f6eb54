//! What `dabs bench` and `dabs replay` share: strategies by name, and running them on cells.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, anyhow, ensure};
use dabs_engine::design::{
    DefinitiveScreening, Myopic, PlackettBurman, Planner, Pruning, RandomRuns, Refusal, Static, Strategy,
};
use dabs_engine::evaluate::{Cell, Metrics, Outcome, Protocol};
use dabs_engine::model::Preset;
use dabs_policy::{Bundled, Policy, SpceStatic};
use indexmap::IndexMap;

use super::progress::progress_bar;
use super::results::{Row, curves, markdown, table};

const NAMES: &str =
    "planner, static, spce-static, plackett-burman, definitive-screening, myopic, pruning, random, bundled";

#[derive(clap::Args)]
pub struct Comparison {
    #[arg(long, visible_alias = "strategy", value_delimiter = ',', default_value = "planner,static", help = format!("Any of {NAMES}, or a checkpoint's path"))]
    strategies: Vec<String>,
    /// Campaigns for each cell and strategy
    #[arg(long, default_value_t = 200, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    pub(super) campaigns: u32,
    #[arg(long, default_value_t = 1)]
    pub(super) seed: u64,
    /// Runs chosen together before any is measured [default: the cell's, mostly 1]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..=384))]
    batch: Option<u16>,
    /// The decoder's length, as a share of the service's default
    #[arg(long, default_value_t = 0.1)]
    pub(super) decoder_effort: f64,
    /// The planner's particles and search, as a share of the service's
    #[arg(long, default_value_t = 1.0)]
    planner_effort: f64,
    /// Tell dabs the noise level, as this multiple of the true one
    #[arg(long, value_name = "MULTIPLE")]
    noise_guess: Option<f64>,
    /// A folder for results.md, results.json and the SVG curves
    #[arg(long, value_name = "DIR")]
    pub(super) out: Option<PathBuf>,
}

type Maker = Box<dyn Fn(&Cell) -> Result<Box<dyn Strategy>, Refusal>>;

fn maker(name: &str, planner_effort: f64) -> anyhow::Result<Maker> {
    let checkpoint = match name {
        "planner" => return Ok(Box::new(move |_| Ok(Box::new(Planner::with_effort(planner_effort))))),
        "static" => return Ok(Box::new(|_| Ok(Box::new(Static::default())))),
        "spce-static" => return Ok(Box::new(|cell| Ok(Box::new(SpceStatic::optimise(&cell.space, cell.budget)?)))),
        "plackett-burman" => return Ok(Box::new(|_| Ok(Box::new(PlackettBurman)))),
        "definitive-screening" => return Ok(Box::new(|_| Ok(Box::new(DefinitiveScreening)))),
        "myopic" => return Ok(Box::new(|_| Ok(Box::new(Myopic::default())))),
        "pruning" => return Ok(Box::new(|_| Ok(Box::new(Pruning)))),
        "random" => return Ok(Box::new(|_| Ok(Box::new(RandomRuns)))),
        "bundled" => return Ok(Box::new(|cell| Ok(Box::new(bundled_for(cell))))),
        path => fs::read(path)
            .map_err(|error| anyhow!("{path:?} is none of {NAMES}, nor a readable checkpoint: {error}"))?,
    };
    Policy::from_bytes(&checkpoint).with_context(|| name.to_owned())?;
    Ok(Box::new(move |_| Ok(Box::new(Policy::from_bytes(&checkpoint).expect("it was read before")))))
}

fn bundled_for(cell: &Cell) -> Policy {
    match cell.space.prior().preset {
        Preset::Broad => Bundled::BROAD.policy(),
        Preset::Lab => Bundled::LAB.policy(),
        Preset::Sparse => Bundled::SPARSE.policy(),
    }
}

impl Comparison {
    /// `with_totals` adds a row for each strategy and budget over all cells, each of which then gets labs of its own.
    pub fn run(&self, cells: Vec<Cell>, with_totals: bool) -> anyhow::Result<()> {
        let rows = self.measure(cells, with_totals)?;
        println!("{}", table(&rows));
        self.save(&rows)
    }

    /// Checks the flags and makes the folder, before any time is spent.
    pub fn prepare(&self) -> anyhow::Result<()> {
        ensure!((0.001..=100.0).contains(&self.decoder_effort), "--decoder-effort must be from 0.001 to 100");
        ensure!((0.001..=100.0).contains(&self.planner_effort), "--planner-effort must be from 0.001 to 100");
        ensure!(
            self.noise_guess.is_none_or(|guess| (0.01..=100.0).contains(&guess)),
            "--noise-guess must be from 0.01 to 100"
        );
        self.out.iter().try_for_each(|folder| {
            fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))
        })
    }

    fn measure(&self, cells: Vec<Cell>, with_totals: bool) -> anyhow::Result<Vec<Row>> {
        self.prepare()?;
        let makers: Vec<Maker> =
            self.strategies.iter().map(|name| maker(name, self.planner_effort)).collect::<Result<_, _>>()?;
        let campaigns = self.campaigns as usize;
        let bar = progress_bar(cells.len() * makers.len() * campaigns, "");
        let mut rows = Vec::new();
        let mut pooled: IndexMap<(usize, &String), Vec<Outcome>> = IndexMap::new();
        for (index, cell) in cells.into_iter().enumerate() {
            let cell =
                Cell { batch: self.batch.map_or(cell.batch, usize::from), noise_guess: self.noise_guess, ..cell };
            let seed = if with_totals { self.seed.wrapping_add((index as u64) << 32) } else { self.seed };
            let protocol = Protocol { campaigns, seed, decoder_effort: self.decoder_effort, judges_verdicts: true };
            for (name, make) in self.strategies.iter().zip(&makers) {
                bar.set_message(format!("{}, {name}", cell.name));
                let end = bar.position() + campaigns as u64;
                let tick = || {
                    bar.inc(1);
                    true
                };
                match make(&cell).and_then(|strategy| cell.outcomes(&*strategy, protocol, &tick)) {
                    Ok(outcomes) => {
                        rows.push(Row {
                            cell: cell.name.clone(),
                            factors: cell.space.factors(),
                            budget: cell.budget,
                            strategy: name.clone(),
                            metrics: Metrics::of(&outcomes),
                        });
                        pooled.entry((cell.budget, name)).or_default().extend(outcomes);
                    }
                    Err(refusal) => bar.suspend(|| eprintln!("{name} is left out of {}: {refusal}", cell.name)),
                }
                bar.set_position(end);
            }
        }
        bar.finish_and_clear();
        let factors = rows.iter().map(|row| row.factors).max().context("no strategy could run any cell")?;
        let totals = pooled.into_iter().filter(|(_, outcomes)| with_totals && outcomes.len() > campaigns);
        rows.extend(totals.map(|((budget, name), outcomes)| Row {
            cell: format!("all, T = {budget}"),
            factors,
            budget,
            strategy: name.clone(),
            metrics: Metrics::of(&outcomes),
        }));
        Ok(rows)
    }

    /// Prints the table of a study that has one of its own, and writes it for `--out`.
    pub fn publish(&self, lines: Vec<Vec<String>>) -> anyhow::Result<()> {
        let table = markdown(lines);
        println!("{table}");
        self.out.iter().try_for_each(|out| fs::write(out.join("results.md"), &table).context("cannot write results.md"))
    }

    /// Writes the files of `--out`.
    pub fn save(&self, rows: &[Row]) -> anyhow::Result<()> {
        let Some(folder) = &self.out else { return Ok(()) };
        let json = serde_json::json!({
            "version": env!("CARGO_PKG_VERSION"), "seed": self.seed, "batch": self.batch.unwrap_or(1),
            "decoder_effort": self.decoder_effort, "results": rows,
        });
        let files = [("results.md".into(), table(rows)), ("results.json".into(), format!("{json:#}"))];
        files.into_iter().chain(curves(rows)).try_for_each(|(name, text)| {
            fs::write(folder.join(&name), text).with_context(|| format!("cannot write {name}"))
        })
    }
}
