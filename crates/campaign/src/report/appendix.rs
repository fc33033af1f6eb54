//! What only a reviewer will want: the analysis of variance, and the prior's keys.

use serde_json::json;

use super::changes::plain;
use super::tables::ReportTable;
use crate::campaign::Campaign;
use crate::findings::Anova;
use crate::words::{listed, rounded};

/// The table, with a sentence on the terms that are left out, if any are.
pub fn anova(anova: &Anova) -> (ReportTable, String) {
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
    let aliased = (!anova.aliased.is_empty())
        .then(|| format!("Aliased with these terms, and left out: {}.", listed(&anova.aliased)));
    (ReportTable::new(&["Source", "DF", "Sum of squares", "Mean square", "F", "p"], rows), aliased.unwrap_or_default())
}

pub fn prior(campaign: &Campaign) -> ReportTable {
    let definition = &campaign.definition;
    let prior = json!(definition.prior());
    let keys = prior.as_object().into_iter().flatten().map(|(key, value)| vec![key.replace('_', " "), plain(value)]);
    let own = definition.factors.iter().filter_map(|factor| {
        Some(vec![format!("probability of {}", factor.name), factor.prior_probability?.to_string()])
    });
    ReportTable::new(&["Key", "Value"], keys.chain(own))
}
