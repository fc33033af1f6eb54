//! The classical analysis of variance, by least squares. No finding rests on it; reviewers ask for it.

mod plots;

use dabs_engine::model::{Real, Term};
use faer::linalg::solvers::{DenseSolveCore, Solve};
use faer::{Col, Mat, Side};
use indexmap::IndexMap;
use serde::Serialize;
use statrs::distribution::{ContinuousCDF, FisherSnedecor};
use utoipa::ToSchema;

use self::plots::{WholePlots, block_labels};
use super::columns::{Span, label_columns, product};
use super::study::Study;
use crate::campaign::Campaign;

/// With fewer degrees of freedom for the error, an F test says next to nothing.
const LEAST_ERROR_FREEDOM: usize = 3;
const MOST_COLUMNS: usize = 160;
/// A pair that keeps less than this share, but something, is so entangled with other terms that it hides them all.
const ENTANGLED: f64 = 0.2;

/// On the scale of analysis. It has the blocks and the main effects; the squares if there is room; and all pairs if
/// the runs tell them well apart, or else the likely ones. Each term is tested given all others.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Anova {
    /// The terms, and then the error, its two parts if runs are repeated, and the total.
    pub rows: Vec<AnovaRow>,
    /// In a split plot, the terms that change only between whole plots. They come first, and are tested against the
    /// row that follows them, which is the whole-plot error. The other terms are tested within whole plots.
    pub whole_plot_terms: Vec<String>,
    /// The terms that the runs cannot tell from those in the table.
    pub aliased: Vec<String>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct AnovaRow {
    pub source: String,
    pub degrees_of_freedom: usize,
    pub sum_of_squares: f64,
    pub f: Option<f64>,
    pub p: Option<f64>,
}

/// A term's name and columns.
type Source = (String, Vec<Col<f64>>);

/// The terms so far, each with the columns that add a direction.
#[derive(Clone)]
struct Design {
    sources: Vec<Source>,
    aliased: Vec<String>,
    span: Span,
    /// The least share of its squared length that a column of the latest terms kept.
    least_share: f64,
    /// The degrees of freedom that must be left for the error.
    least_freedom: usize,
}

impl Design {
    fn new(runs: usize) -> Self {
        Self {
            sources: Vec::new(),
            aliased: Vec::new(),
            span: Span::of_mean(&Col::full(runs, 1.0)),
            least_share: 1.0,
            least_freedom: LEAST_ERROR_FREEDOM,
        }
    }

    /// None if that leaves too little for the error.
    fn with(&self, sources: impl IntoIterator<Item = Source>) -> Option<Self> {
        let mut design = Self { least_share: 1.0, ..self.clone() };
        for (name, columns) in sources {
            let mut kept = Vec::new();
            for column in columns {
                if let Some(share) = design.span.add(&column) {
                    design.least_share = design.least_share.min(share);
                    kept.push(column);
                }
            }
            if design.span.directions.len() > MOST_COLUMNS || design.span.error_freedom() < self.least_freedom {
                return None;
            }
            if kept.is_empty() { design.aliased.push(name) } else { design.sources.push((name, kept)) }
        }
        Some(design)
    }

    /// The coefficients of the terms' columns, with their covariance for unit noise. The responses must be centred.
    fn fit(&self, y: &Col<f64>) -> Option<(Col<f64>, Mat<f64>)> {
        let columns: Vec<&Col<f64>> =
            self.sources.iter().flat_map(|(_, columns)| columns).chain(&self.span.directions[..1]).collect();
        let x = Mat::from_fn(y.nrows(), columns.len(), |run, column| columns[column][run]);
        let inverse = (x.transpose() * &x).llt(Side::Lower).ok()?.inverse();
        Some((&inverse * (x.transpose() * y), inverse))
    }

    /// The responses less what all but the first `kept` terms explain.
    fn adjusted(&self, y: &Col<f64>, kept: usize) -> Option<Col<f64>> {
        let columns = self.sources.iter().enumerate().flat_map(|(term, (_, own))| own.iter().map(move |it| (term, it)));
        let (coefficients, _) = self.fit(y)?;
        let others = columns.zip(coefficients.iter()).filter(|((term, _), _)| *term >= kept);
        Some(others.fold(y.clone(), |left, ((_, column), &coefficient)| left - column * coefficient))
    }

    /// By how much the error would grow without each term.
    fn adjusted_sums(&self, y: &Col<f64>) -> Option<Vec<f64>> {
        let (coefficients, inverse) = self.fit(y)?;
        let mut start = 0;
        let sum = |(_, columns): &Source| {
            let count = columns.len();
            let (own, spread) = (coefficients.subrows(start, count), inverse.submatrix(start, start, count, count));
            start += count;
            Some(own.transpose() * spread.llt(Side::Lower).ok()?.solve(own))
        };
        self.sources.iter().map(sum).collect()
    }
}

/// The designs that the runs allow, the richest first.
fn designs(campaign: &Campaign, study: &Study, plots: Option<&WholePlots>) -> Option<Vec<Design>> {
    let Study { space, data, posterior, .. } = study;
    let name = |factor: usize| campaign.definition.factors[factor].name.clone();
    let main = |factor: usize| match space.kind(factor).between_labels() {
        Some(_) => label_columns(&data.points().map(|point| Real(point.level(factor))).collect::<Vec<_>>()),
        None => vec![Col::from_fn(data.len(), |run| data.rows[run].point.level(factor))],
    };
    let mains: Vec<Source> = (0..space.factors()).map(|factor| (name(factor), main(factor))).collect();
    let blocks = campaign.definition.blocks.iter().enumerate();
    let blocks = blocks.filter(|(block, _)| plots.is_none_or(|plots| plots.block != Some(*block)));
    let blocks = blocks.map(|(block, name)| {
        let labels = block_labels(campaign, study, block);
        (name.clone(), plots.map_or_else(|| label_columns(&labels), |plots| plots.block_columns(&labels)))
    });
    let can_bend = |&factor: &usize| study.between_ends() >> factor & 1 == 1;
    let squares = (0..space.factors())
        .filter(can_bend)
        .map(|factor| (format!("{}²", name(factor)), vec![product(&mains[factor].1[0], &mains[factor].1[0])]));
    let pair = |pair: Term| {
        let (a, b) = pair.factors();
        let columns = mains[a].1.iter().flat_map(|first| mains[b].1.iter().map(move |second| product(first, second)));
        (format!("{} × {}", name(a), name(b)), columns.collect())
    };
    let likely = Term::pairs(space.factors()).filter(|&pair| posterior.inclusion.of(pair) > 0.5);

    let plain = Design::new(data.len()).with(blocks.filter(|(_, columns)| !columns.is_empty()).chain(mains.clone()))?;
    let curved = plain.with(squares).unwrap_or(plain.clone());
    let has_few_pairs = space.factors().pow(2) <= 2 * MOST_COLUMNS;
    let with_all = has_few_pairs.then(|| curved.with(Term::pairs(space.factors()).map(pair))).flatten();
    let with_all = with_all.filter(|design| design.least_share >= ENTANGLED);
    Some([with_all, curved.with(likely.map(pair)), Some(curved), Some(plain)].into_iter().flatten().collect())
}

/// The degrees of freedom and the sum of squares among runs at the same settings, in the same blocks and whole plot.
fn pure_error(study: &Study, plots: Option<&WholePlots>) -> (usize, f64) {
    let mut repeats: IndexMap<_, Vec<f64>> = IndexMap::new();
    for (place, row) in study.data.rows.iter().enumerate() {
        let plot = plots.map(|plots| plots.of_rows[place]);
        repeats.entry((&row.point, &row.blocks, plot)).or_default().push(row.response);
    }
    let within = |results: &Vec<f64>| {
        let mean = results.iter().sum::<f64>() / results.len() as f64;
        results.iter().map(|result| (result - mean).powi(2)).sum::<f64>()
    };
    (study.data.len() - repeats.len(), repeats.values().map(within).sum())
}

impl AnovaRow {
    fn new(source: &str, (degrees_of_freedom, sum_of_squares): (usize, f64)) -> Self {
        Self { source: source.into(), degrees_of_freedom, sum_of_squares, f: None, p: None }
    }

    pub fn mean_square(&self) -> f64 {
        self.sum_of_squares / self.degrees_of_freedom as f64
    }

    fn against(self, error: &Self) -> Self {
        let f = Some(self.mean_square() / error.mean_square()).filter(|f| f.is_finite());
        let law = FisherSnedecor::new(self.degrees_of_freedom as f64, error.degrees_of_freedom as f64).ok();
        Self { f, p: f.zip(law).map(|(f, law)| law.sf(f)), ..self }
    }
}

impl Design {
    /// A row for each term, without its test.
    fn rows(&self, y: &Col<f64>) -> Option<Vec<AnovaRow>> {
        let terms = self.sources.iter().zip(self.adjusted_sums(y)?);
        Some(terms.map(|((name, columns), sum)| AnovaRow::new(name, (columns.len(), sum))).collect())
    }
}

impl Anova {
    pub(super) fn new(campaign: &Campaign, study: &Study) -> Option<Self> {
        let data = Some(&study.data).filter(|data| !data.has_censored())?;
        let mean = data.responses().sum::<f64>() / data.len() as f64;
        let y = Col::from_fn(data.len(), |run| data.rows[run].response - mean);
        let plots = WholePlots::find(campaign, study);
        let pure = AnovaRow::new("Pure error", pure_error(study, plots.as_ref()));
        designs(campaign, study, plots.as_ref())?.iter().find_map(|design| match &plots {
            Some(plots) => Self::in_two_strata(design, plots, &y, &pure),
            None => Self::against_the_error(design, 0, &y, &pure),
        })
    }

    /// Tests all but the first `skipped` terms, which it leaves out.
    fn against_the_error(design: &Design, skipped: usize, y: &Col<f64>, pure: &AnovaRow) -> Option<Self> {
        let error = AnovaRow::new("Error", (design.span.error_freedom(), design.span.unexplained(y).squared_norm_l2()));
        let mut rows: Vec<AnovaRow> =
            design.rows(y)?.into_iter().skip(skipped).map(|row| row.against(&error)).collect();
        rows.push(error.clone());
        if (1..error.degrees_of_freedom).contains(&pure.degrees_of_freedom) {
            let rest = (
                error.degrees_of_freedom - pure.degrees_of_freedom,
                (error.sum_of_squares - pure.sum_of_squares).max(0.0),
            );
            rows.extend([AnovaRow::new("Lack of fit", rest).against(pure), pure.clone()]);
        }
        rows.push(AnovaRow::new("Total", (y.nrows() - 1, y.squared_norm_l2())));
        Some(Self { rows, whole_plot_terms: Vec::new(), aliased: design.aliased.clone() })
    }

    /// The whole-plot terms are tested on the plots' means, each with the same weight. A large plot would otherwise count
    /// for more than its own error allows.
    fn in_two_strata(design: &Design, plots: &WholePlots, y: &Col<f64>, pure: &AnovaRow) -> Option<Self> {
        let of_plots = Design::new(y.nrows()).with([(String::new(), label_columns(&plots.of_rows))])?;
        let is_whole = |(_, columns): &Source| columns.iter().all(|own| of_plots.span.clone().add(own).is_none());
        let (whole, within): (Vec<Source>, Vec<Source>) = design.sources.iter().cloned().partition(is_whole);
        let all = Design { aliased: design.aliased.clone(), ..of_plots.clone() }.with(within)?;
        let lower = Self::against_the_error(&all, of_plots.sources.len(), y, pure)?;

        let on_plots = |(name, columns): Source| (name, columns.iter().map(|own| plots.means(own)).collect());
        let between = Design { least_freedom: 0, ..Design::new(plots.count()) };
        let means = plots.means(&all.adjusted(y, of_plots.sources.len())?);
        // On this scale, the sums of squares of equal plots add up to the total.
        let means = between.span.unexplained(&means) * (y.nrows() as f64 / plots.count() as f64).sqrt();
        let between = between.with(whole.into_iter().map(on_plots))?;
        let error = (between.span.error_freedom(), between.span.unexplained(&means).squared_norm_l2());
        let error = (error.0 > 0).then(|| AnovaRow::new("Whole-plot error", error));
        let terms = between.rows(&means)?.into_iter().map(|row| error.iter().fold(row, AnovaRow::against));
        Some(Self {
            rows: terms.chain(error.clone()).chain(lower.rows).collect(),
            whole_plot_terms: between.sources.iter().map(|(name, _)| name.clone()).collect(),
            aliased: lower.aliased,
        })
    }
}
