//! The results of a comparison as a table, JSON and curves.

use dabs_campaign::plot::{LineChart, Series, label};
use dabs_engine::evaluate::{Figure, Metrics};
use indexmap::IndexMap;
use serde::Serialize;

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

const VERDICT_TITLES: [&str; 5] = ["Found", "Wrong", "Dismissed", "Bad stop", "Sure alarm"];

#[derive(Serialize)]
pub struct Row {
    pub cell: String,
    pub factors: usize,
    pub budget: usize,
    pub strategy: String,
    #[serde(flatten)]
    pub metrics: Metrics,
}

/// Each curve's file name and picture.
pub fn curves(rows: &[Row]) -> Vec<(String, String)> {
    let curves = FIGURES.map(|(title, file, pick)| (format!("{file}.svg"), curve(rows, title, pick)));
    curves.into_iter().chain([("calibration.svg".into(), calibration(rows))]).collect()
}

pub fn with_margin(figure: Figure) -> String {
    format!("{:.3} ± {:.3}", figure.mean, figure.margin)
}

/// In Markdown, with 95% intervals.
pub fn table(rows: &[Row]) -> String {
    let titles = ["Cell", "Strategy"].into_iter().chain(FIGURES.map(|(title, ..)| title)).chain(["Calibration error"]);
    let has_verdicts = rows.iter().any(|row| row.metrics.verdicts.is_some());
    let titles = titles.chain(VERDICT_TITLES.into_iter().filter(|_| has_verdicts));
    let mut lines: Vec<Vec<String>> = vec![titles.map(String::from).collect()];
    lines.extend(rows.iter().map(|row| {
        let figures = FIGURES.map(|(.., pick)| pick(&row.metrics).map(with_margin));
        let verdicts = row.metrics.verdicts.iter();
        let rates =
            verdicts.flat_map(|rates| [rates.found, rates.wrong, rates.dismissed, rates.bad_stop, rates.sure_alarm]);
        let shares = [row.metrics.calibration_error()].into_iter().chain(rates);
        let figures = figures.into_iter().chain(shares.map(|share| share.map(|share| format!("{share:.3}"))));
        [row.cell.clone(), row.strategy.clone()].into_iter().chain(figures.map(Option::unwrap_or_default)).collect()
    }));
    markdown(lines)
}

/// The first line holds the titles.
pub fn markdown(mut lines: Vec<Vec<String>>) -> String {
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
    let axis = |row: &Row| match (by_budget, by_factors) {
        (true, _) => ("Runs", row.budget),
        (false, true) => ("Factors", row.factors),
        (false, false) => ("Cell, in the table's order", cells.get_index_of(&row.cell).unwrap_or(0) + 1),
    };
    let mut lines: IndexMap<String, Vec<(f64, f64, f64)>> = IndexMap::new();
    for row in rows {
        let name = if by_budget && by_factors {
            format!("{}, p = {}", row.strategy, row.factors)
        } else {
            row.strategy.clone()
        };
        let (_, x) = axis(row);
        lines.entry(name).or_default().extend(pick(&row.metrics).map(|figure| (x as f64, figure.mean, figure.margin)));
    }
    chart(lines, axis(&rows[0]).0, title)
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
