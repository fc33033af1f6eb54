//! `dabs bench goals`, `claims` and `ranges`: whole campaigns that follow the advice in made-up labs.

use dabs_campaign::Diagnostic;
use dabs_campaign::audit::{AuditCell, Marks, RANGES, RangesCell};
use dabs_engine::evaluate::Figure;
use dabs_engine::model::{Random, Stream, random};
use indexmap::IndexSet;
use rayon::prelude::*;

use super::comparison::Comparison;
use super::progress::progress_bar;
use super::results::with_margin;

pub fn run(cells: &[AuditCell], comparison: &Comparison) -> anyhow::Result<()> {
    let title = |cell: &AuditCell| format!("{}, p = {}, T = {}", cell.name, cell.factors, cell.budget);
    tabulate(cells, title, AuditCell::run, comparison)
}

pub fn run_ranges(comparison: &Comparison) -> anyhow::Result<()> {
    tabulate(RANGES, |cell| cell.name.into(), RangesCell::run, comparison)
}

fn tabulate<Cell: Sync>(
    cells: &[Cell],
    title: impl Fn(&Cell) -> String,
    campaign: fn(&Cell, &mut Random) -> Result<Marks, Diagnostic>,
    comparison: &Comparison,
) -> anyhow::Result<()> {
    comparison.prepare()?;
    let campaigns = comparison.campaigns as usize;
    let bar = progress_bar(cells.len() * campaigns, "");
    let mut of_cells = Vec::new();
    for (place, cell) in cells.iter().enumerate() {
        bar.set_message(title(cell));
        let run = |index: usize| {
            campaign(cell, &mut random(comparison.seed, Stream::Evaluation, [place, index])).inspect(|_| bar.inc(1))
        };
        let marks: Vec<Marks> = (0..campaigns).into_par_iter().map(run).collect::<Result<_, _>>()?;
        of_cells.push(marks.into_iter().flat_map(|marks| marks.0).collect::<Vec<_>>());
    }
    bar.finish_and_clear();

    let names: IndexSet<&str> = of_cells.iter().flatten().map(|&(name, _)| name).collect();
    let mut lines = vec![["Cell"].iter().chain(&names).map(ToString::to_string).collect::<Vec<_>>()];
    for (cell, marks) in cells.iter().zip(&of_cells) {
        let figure = |name: &&str| {
            let values = marks.iter().filter(|(own, _)| own == name).map(|&(_, value)| value);
            Figure::of(values).map(with_margin).unwrap_or_default()
        };
        lines.push([title(cell)].into_iter().chain(names.iter().map(figure)).collect());
    }
    comparison.publish(lines)
}
