//! What `dabs bench` and `dabs replay` share: strategies by name, and the table, JSON and curves.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, anyhow, ensure};
use indexmap::IndexMap;
use serde::Serialize;

use super::progress_bar;
use crate::design::{Myopic, PlackettBurman, Planner, Pruning, RandomRuns, Refusal, Static, Strategy};
use crate::evaluate::{Cell, Figure, Metrics, Protocol};
use crate::plot::{LineChart, Series, label};
use crate::policy::{BUNDLED, Policy, SpceStatic};

const NAMES: &str = "planner, static, spce-static, plackett-burman, myopic, pruning, random, bundled";

type Pick = fn(&Metrics) -> Option<Figure>;
/// Each figure's title, the file of its curve, and where to find it.
const FIGURES: [(&str, &str, Pick); 6] = [
    ("F1", "f1", |metrics| metrics.f1),
    ("TPR", "tpr", |metrics| metrics.true_positive_rate),
    ("FDR", "fdr", |metrics| metrics.false_discovery_rate),
    ("Average precision", "average-precision", |metrics| metrics.average_precision),
    ("Interaction F1", "interaction-f1", |metrics| metrics.interaction_f1),
    ("False alarms", "false-alarms", |metrics| metrics.false_alarm_rate),
];

#[derive(clap::Args)]
pub struct Comparison {
    #[arg(long, visible_alias = "strategy", value_delimiter = ',', default_value = "planner,static", help = format!("Any of {NAMES}, or a checkpoint's path"))]
    strategies: Vec<String>,
    /// Campaigns for each cell and strategy
    #[arg(long, default_value_t = 200, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    campaigns: u32,
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Runs chosen together before any is measured
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..=384))]
    batch: u16,
    /// The decoder's length, as a share of the service's default
    #[arg(long, default_value_t = 0.1)]
    decoder_effort: f64,
    /// A folder for results.md, results.json and the SVG curves
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

#[derive(Serialize)]
pub struct Row {
    pub cell: String,
    pub factors: usize,
    pub budget: usize,
    pub strategy: String,
    #[serde(flatten)]
    pub metrics: Metrics,
}

type Maker = Box<dyn Fn(&Cell) -> Result<Box<dyn Strategy>, Refusal>>;

fn maker(name: &str) -> anyhow::Result<Maker> {
    let checkpoint = match name {
        "planner" => return Ok(Box::new(|_| Ok(Box::new(Planner::default())))),
        "static" => return Ok(Box::new(|_| Ok(Box::new(Static::default())))),
        "spce-static" => return Ok(Box::new(|cell| Ok(Box::new(SpceStatic::optimise(&cell.space, cell.budget)?)))),
        "plackett-burman" => return Ok(Box::new(|_| Ok(Box::new(PlackettBurman)))),
        "myopic" => return Ok(Box::new(|_| Ok(Box::new(Myopic::default())))),
        "pruning" => return Ok(Box::new(|_| Ok(Box::new(Pruning)))),
        "random" => return Ok(Box::new(|_| Ok(Box::new(RandomRuns)))),
        "bundled" => BUNDLED.to_vec(),
        path => fs::read(path)
            .map_err(|error| anyhow!("{path:?} is none of {NAMES}, nor a readable checkpoint: {error}"))?,
    };
    Policy::from_bytes(&checkpoint).with_context(|| name.to_owned())?;
    Ok(Box::new(move |_| Ok(Box::new(Policy::from_bytes(&checkpoint).expect("it was read before")))))
}

impl Comparison {
    pub fn run(&self, cells: Vec<Cell>) -> anyhow::Result<()> {
        ensure!((0.001..=100.0).contains(&self.decoder_effort), "--decoder-effort must be from 0.001 to 100");
        let makers: Vec<Maker> = self.strategies.iter().map(|name| maker(name)).collect::<Result<_, _>>()?;
        self.out.iter().try_for_each(|folder| {
            fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))
        })?;
        let protocol =
            Protocol { campaigns: self.campaigns as usize, seed: self.seed, decoder_effort: self.decoder_effort };
        let (bar, mut rows) = (progress_bar(cells.len() * makers.len() * protocol.campaigns, ""), Vec::new());
        for cell in cells.into_iter().map(|cell| Cell { batch: self.batch.into(), ..cell }) {
            for (name, make) in self.strategies.iter().zip(&makers) {
                bar.set_message(format!("{}, {name}", cell.name));
                let (end, tick) = (bar.position() + protocol.campaigns as u64, || {
                    bar.inc(1);
                    true
                });
                match make(&cell).and_then(|strategy| cell.evaluate(&*strategy, protocol, &tick)) {
                    Ok(metrics) => rows.push(Row {
                        cell: cell.name.clone(),
                        factors: cell.space.factors(),
                        budget: cell.budget,
                        strategy: name.clone(),
                        metrics,
                    }),
                    Err(refusal) => bar.suspend(|| eprintln!("{name} is left out of {}: {refusal}", cell.name)),
                }
                bar.set_position(end);
            }
        }
        bar.finish_and_clear();
        ensure!(!rows.is_empty(), "no strategy could run any cell");
        println!("{}", table(&rows));
        let Some(folder) = &self.out else { return Ok(()) };
        let json = serde_json::json!({"version": env!("CARGO_PKG_VERSION"), "seed": self.seed, "batch": self.batch, "decoder_effort": self.decoder_effort, "results": rows});
        let files = [
            ("results.md".into(), table(&rows)),
            ("results.json".into(), format!("{json:#}")),
            ("calibration.svg".into(), calibration(&rows)),
        ];
        let curves = FIGURES.map(|(title, file, pick)| (format!("{file}.svg"), curve(&rows, title, pick)));
        files.into_iter().chain(curves).try_for_each(|(name, text)| {
            fs::write(folder.join(&name), text).with_context(|| format!("cannot write {name}"))
        })
    }
}

/// In Markdown, with 95% intervals.
pub fn table(rows: &[Row]) -> String {
    let titles = ["Cell", "Strategy"].into_iter().chain(FIGURES.map(|(title, ..)| title)).chain(["Calibration error"]);
    let mut lines: Vec<Vec<String>> = vec![titles.map(String::from).collect()];
    lines.extend(rows.iter().map(|row| {
        let figures = FIGURES
            .map(|(.., pick)| pick(&row.metrics).map(|figure| format!("{:.3} ± {:.3}", figure.mean, figure.margin)));
        let figures = figures.into_iter().chain([row.metrics.calibration_error().map(|error| format!("{error:.3}"))]);
        [row.cell.clone(), row.strategy.clone()].into_iter().chain(figures.map(Option::unwrap_or_default)).collect()
    }));
    let widths: Vec<usize> = (0..lines[0].len())
        .map(|column| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0))
        .collect();
    lines.insert(1, widths.iter().map(|&width| "-".repeat(width)).collect());
    let padded = |line: &Vec<String>| {
        line.iter().zip(&widths).map(|(text, &width)| format!("| {text:width$} ")).collect::<String>() + "|\n"
    };
    lines.iter().map(padded).collect()
}

/// Against the budget if that varies, else against the factors, else against the cell's place in the table.
fn curve(rows: &[Row], title: &str, pick: Pick) -> String {
    let varies = |size: fn(&Row) -> usize| rows.iter().any(|row| size(row) != size(&rows[0]));
    let (by_budget, by_factors) = (varies(|row| row.budget), varies(|row| row.factors));
    let cells: indexmap::IndexSet<&String> = rows.iter().map(|row| &row.cell).collect();
    let mut lines: IndexMap<String, Vec<(f64, f64, f64)>> = IndexMap::new();
    for row in rows {
        let name = if by_budget && by_factors {
            format!("{}, p = {}", row.strategy, row.factors)
        } else {
            row.strategy.clone()
        };
        let place = cells.get_index_of(&row.cell).unwrap_or(0) + 1;
        let x = if by_budget {
            row.budget
        } else if by_factors {
            row.factors
        } else {
            place
        };
        lines.entry(name).or_default().extend(pick(&row.metrics).map(|figure| (x as f64, figure.mean, figure.margin)));
    }
    chart(
        lines,
        if by_budget {
            "Runs"
        } else if by_factors {
            "Factors"
        } else {
            "Cell, in the table's order"
        },
        title,
    )
}

/// Each strategy's terms, pooled over the cells.
fn calibration(rows: &[Row]) -> String {
    let mut pooled: IndexMap<String, [(f64, f64, f64); 10]> = IndexMap::new();
    for (row, bin) in rows.iter().flat_map(|row| row.metrics.calibration.iter().map(move |bin| (row, bin))) {
        let (sums, terms) = (
            &mut pooled.entry(row.strategy.clone()).or_default()[((10.0 * bin.mean_probability) as usize).min(9)],
            bin.terms as f64,
        );
        *sums = (sums.0 + terms, sums.1 + terms * bin.mean_probability, sums.2 + terms * bin.share_active);
    }
    let point = |(terms, chances, active): (f64, f64, f64)| {
        let share = active / terms;
        (terms > 0.0).then(|| (100.0 * chances / terms, share, 1.96 * (share * (1.0 - share) / terms).sqrt()))
    };
    let lines = pooled.into_iter().map(|(name, bins)| (name, bins.into_iter().filter_map(point).collect()));
    chart(
        lines.chain([("ideal".into(), vec![(0.0, 0.0, 0.0), (100.0, 1.0, 0.0)])]).collect(),
        "Probability given, %",
        "Share active",
    )
}

fn chart(lines: IndexMap<String, Vec<(f64, f64, f64)>>, x_label: &str, y_label: &str) -> String {
    let series = lines.into_iter().map(|(name, points)| Series { name: Some(label(&name)), points }).collect();
    LineChart { width: 760, x_label, y_label, is_share: true, series }.svg()
}
