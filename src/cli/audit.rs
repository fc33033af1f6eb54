//! `dabs bench goals` and `dabs bench claims`: whole campaigns that follow the advice in made-up labs.

use dabs_campaign::audit::{AuditCell, Marks};
use dabs_engine::evaluate::Figure;
use dabs_engine::model::{Stream, random};
use indexmap::IndexSet;
use rayon::prelude::*;

use super::comparison::Comparison;
use super::progress::progress_bar;
use super::results::with_margin;

pub fn run(cells: &[AuditCell], comparison: &Comparison) -> anyhow::Result<()> {
    comparison.prepare()?;
    let campaigns = comparison.campaigns as usize;
    let bar = progress_bar(cells.len() * campaigns, "");
    let mut of_cells = Vec::new();
    for (place, cell) in cells.iter().enumerate() {
        bar.set_message(cell.name);
        let run = |index: usize| {
            cell.run(&mut random(comparison.seed, Stream::Evaluation, [place, index])).inspect(|_| bar.inc(1))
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
        let title = format!("{}, p = {}, T = {}", cell.name, cell.factors, cell.budget);
        lines.push([title].into_iter().chain(names.iter().map(figure)).collect());
    }
    comparison.publish(lines)
}
