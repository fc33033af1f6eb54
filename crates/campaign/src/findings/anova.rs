//! The classical analysis of variance, by least squares. No finding rests on it; reviewers ask for it.

use dabs_engine::model::{Real, Term};
use faer::linalg::solvers::{DenseSolveCore, Solve};
use faer::{Col, Mat, Side};
use indexmap::IndexMap;
use serde::Serialize;
use statrs::distribution::{ContinuousCDF, FisherSnedecor};
use utoipa::ToSchema;

use super::columns::{Span, label_columns, product};
use super::study::Study;
use crate::campaign::{Campaign, folded};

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
}

impl Design {
    fn new(runs: usize) -> Self {
        Self { sources: Vec::new(), aliased: Vec::new(), span: Span::of_mean(&Col::full(runs, 1.0)), least_share: 1.0 }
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
            if design.span.directions.len() > MOST_COLUMNS || design.span.error_freedom() < LEAST_ERROR_FREEDOM {
                return None;
            }
            if kept.is_empty() { design.aliased.push(name) } else { design.sources.push((name, kept)) }
        }
        Some(design)
    }

    /// By how much the error would grow without each term. The responses must be centred.
    fn adjusted_sums(&self, y: &Col<f64>) -> Option<Vec<f64>> {
        let columns: Vec<&Col<f64>> =
            self.sources.iter().flat_map(|(_, columns)| columns).chain(&self.span.directions[..1]).collect();
        let x = Mat::from_fn(y.nrows(), columns.len(), |run, column| columns[column][run]);
        let inverse = (x.transpose() * &x).llt(Side::Lower).ok()?.inverse();
        let coefficients = &inverse * (x.transpose() * y);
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

fn design(campaign: &Campaign, study: &Study) -> Option<Design> {
    let Study { space, data, posterior, .. } = study;
    let name = |factor: usize| campaign.definition.factors[factor].name.clone();
    let main = |factor: usize| match space.kind(factor).between_labels() {
        Some(_) => label_columns(&data.points().map(|point| Real(point.level(factor))).collect::<Vec<_>>()),
        None => vec![Col::from_fn(data.len(), |run| data.rows[run].point.level(factor))],
    };
    let mains: Vec<Source> = (0..space.factors()).map(|factor| (name(factor), main(factor))).collect();
    let blocks = campaign.definition.blocks.iter().enumerate().map(|(block, name)| {
        let labels = study.numbers.iter().map(|number| campaign.runs[number - 1].blocks[block].as_deref().map(folded));
        (name.clone(), label_columns(&labels.collect::<Vec<_>>()))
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

    let design =
        Design::new(data.len()).with(blocks.filter(|(_, columns)| !columns.is_empty()).chain(mains.clone()))?;
    let design = design.with(squares).unwrap_or(design);
    let has_few_pairs = space.factors().pow(2) <= 2 * MOST_COLUMNS;
    let with_all = has_few_pairs.then(|| design.with(Term::pairs(space.factors()).map(pair))).flatten();
    Some(
        with_all
            .filter(|design| design.least_share >= ENTANGLED)
            .or_else(|| design.with(likely.map(pair)))
            .unwrap_or(design),
    )
}

/// The degrees of freedom and the sum of squares among runs at the same settings, in the same blocks.
fn pure_error(study: &Study) -> (usize, f64) {
    let mut repeats: IndexMap<_, Vec<f64>> = IndexMap::new();
    study.data.rows.iter().for_each(|row| repeats.entry((&row.point, &row.blocks)).or_default().push(row.response));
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

impl Anova {
    pub(super) fn new(campaign: &Campaign, study: &Study) -> Option<Self> {
        let data = Some(&study.data).filter(|data| !data.has_censored())?;
        let design = design(campaign, study)?;
        let mean = data.responses().sum::<f64>() / data.len() as f64;
        let y = Col::from_fn(data.len(), |run| data.rows[run].response - mean);
        let error =
            AnovaRow::new("Error", (design.span.error_freedom(), design.span.unexplained(&y).squared_norm_l2()));
        let terms = design.sources.iter().zip(design.adjusted_sums(&y)?);
        let mut rows: Vec<AnovaRow> =
            terms.map(|((name, columns), sum)| AnovaRow::new(name, (columns.len(), sum)).against(&error)).collect();
        let pure = AnovaRow::new("Pure error", pure_error(study));
        rows.push(error.clone());
        if (1..error.degrees_of_freedom).contains(&pure.degrees_of_freedom) {
            let rest = (
                error.degrees_of_freedom - pure.degrees_of_freedom,
                (error.sum_of_squares - pure.sum_of_squares).max(0.0),
            );
            rows.extend([AnovaRow::new("Lack of fit", rest).against(&pure), pure]);
        }
        rows.push(AnovaRow::new("Total", (data.len() - 1, y.squared_norm_l2())));
        Some(Self { rows, aliased: design.aliased })
    }
}
