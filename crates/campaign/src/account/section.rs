//! What the runs show of one response.

use serde::Serialize;
use utoipa::ToSchema;

use super::effects;
use super::pictures::{Figure, worth_showing};
use super::table::Table;
use crate::campaign::{Campaign, Diagnostic};
use crate::findings::{Analysis, AnalysisQuery, Analyst, Anova, Warning, either_sentence};
use crate::words::{counted, listed, rounded};

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = ResponseFindings)]
pub struct Section {
    pub response: String,
    pub too_early: bool,
    /// The first sentence says what is shown to matter.
    pub conclusion: Vec<String>,
    pub warnings: Vec<Warning>,
    pub figures: Vec<Figure>,
    /// Null while it is too early to tell.
    pub effects: Option<Table>,
    /// A sentence on how well the model predicts runs that it has not seen.
    pub accuracy: Option<String>,
    pub anova: Option<AnovaTable>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct AnovaTable {
    pub table: Table,
    /// How to read it.
    pub method: String,
}

impl Section {
    pub(super) fn new(analyst: &Analyst, campaign: &Campaign, analysis: &Analysis) -> Result<Self, Diagnostic> {
        let (name, too_early) = (&analysis.response, analysis.too_early);
        let response = &campaign.definition.responses[campaign.definition.response_index(name)?];
        let fit = (!too_early).then(|| analyst.fit(campaign, &AnalysisQuery::of_response(name))).transpose()?;
        let either = analysis.run_to_repeat.map(|number| either_sentence(number, name));
        let conclusion = match analysis.observed {
            count if too_early && analysis.noise_sd.is_some() => {
                vec![format!("With {} it is too early to tell what matters for {name}.", counted(count, "result"))]
            }
            _ => analysis.findings.iter().cloned().chain(either).collect(),
        };
        // Before the runs say anything, only a warning about particular runs can be acted on.
        let warnings = analysis.warning_details.iter().filter(|warning| !too_early || !warning.runs.is_empty());
        Ok(Self {
            response: name.clone(),
            too_early,
            conclusion,
            warnings: warnings.cloned().collect(),
            figures: worth_showing(campaign, response, analysis),
            effects: (!too_early).then(|| effects::table(campaign, analysis)),
            accuracy: fit.as_ref().and_then(|fit| fit.leave_one_out_r_squared).map(accuracy),
            anova: fit.and_then(|fit| fit.anova).as_ref().map(AnovaTable::new),
        })
    }
}

fn accuracy(r_squared: f64) -> String {
    format!(
        "When each run is predicted from the others, {:.0}% of the variation is explained.",
        (100.0 * r_squared.max(0.0)).floor()
    )
}

impl AnovaTable {
    fn new(anova: &Anova) -> Self {
        let p_value = |p: f64| if p < 1e-4 { "<0.0001".into() } else { format!("{p:.4}") };
        let rows = anova.rows.iter().enumerate().map(|(index, row)| {
            let is_total = index + 1 == anova.rows.len();
            vec![
                row.source.clone(),
                row.degrees_of_freedom.to_string(),
                rounded(row.sum_of_squares),
                if is_total { String::new() } else { rounded(row.mean_square()) },
                row.f.map(rounded).unwrap_or_default(),
                row.p.map(p_value).unwrap_or_default(),
            ]
        });
        let mut method = "It is fitted by least squares, on the scale of analysis, and each term is tested given all others. \
            It takes every run at face value, and its p-values do not allow for runs that were chosen from earlier results."
            .to_owned();
        if !anova.whole_plot_terms.is_empty() {
            let test = match anova.rows[0].f {
                Some(_) => "and are tested on the plots' means, against the whole-plot error",
                None => "which are too few to test them",
            };
            method +=
                &format!(" These terms change only between whole plots, {test}: {}.", listed(&anova.whole_plot_terms));
        }
        if !anova.aliased.is_empty() {
            method += &format!(" These terms are aliased with those shown, and left out: {}.", listed(&anova.aliased));
        }
        Self { table: Table::new(&["Source", "DF", "Sum of squares", "Mean square", "F", "p"], rows), method }
    }
}
