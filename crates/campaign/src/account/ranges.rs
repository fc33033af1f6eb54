//! The operating ranges, with what a reviewer needs to check them.

use serde::Serialize;
use utoipa::ToSchema;

use super::pictures::{Drawing, Figure};
use super::table::Table;
use crate::campaign::{Campaign, Factor, Settings};
use crate::findings::{Analyst, OperatingRanges, RangesQuery};
use crate::words::{between, central, least_percent, listed, titled};

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = RangesFindings)]
pub struct RangesAccount {
    /// Each factor's range and set point. Null where no settings pass, and `findings` then says why.
    pub factors: Option<Table>,
    pub findings: Vec<String>,
    pub warnings: Vec<String>,
    /// Each limit at the weakest point.
    pub limits: Option<Table>,
    pub method: Option<String>,
    pub map: Figure,
}

impl RangesAccount {
    /// None without a limit or enough results.
    pub(super) fn new(analyst: &Analyst, campaign: &Campaign) -> Option<Self> {
        let map = Drawing::OperatingRanges.figure();
        match analyst.operating_ranges(campaign, &RangesQuery::default()) {
            Ok(found) => Some(Self {
                factors: Some(factors(campaign, &found)),
                findings: found.findings.clone(),
                warnings: found.warnings.to_vec(),
                limits: Some(limits(campaign, &found)),
                method: Some(method(campaign, &found)),
                map,
            }),
            Err(refusal) => refusal.code.is_lack_of_ranges().then(|| {
                let findings = vec![format!("There are none, because {}.", refusal.cause)];
                Self { factors: None, findings, warnings: Vec::new(), limits: None, method: None, map }
            }),
        }
    }
}

fn factors(campaign: &Campaign, found: &OperatingRanges) -> Table {
    let definition = &campaign.definition;
    let row = |factor: &Factor| {
        let at = |settings: &Settings| {
            settings.get(&factor.name).filter(|value| !value.is_absent()).map(|value| factor.with_unit(value))
        };
        let bounds = found.bounds.iter().filter(|bound| bound.factor == factor.name);
        let bounds: Vec<String> =
            bounds.map(|bound| format!("{}: {}", bound.side_in_words(), bound.cause_in_words(definition))).collect();
        Some(vec![
            factor.name.clone(),
            found.range_in_words(factor)?,
            at(&found.set_point).unwrap_or_default(),
            factor.setting_sd.map(|sd| sd.to_string()).unwrap_or_default(),
            bounds.join("; "),
        ])
    };
    let titles = ["Factor", "Range", "Set point", "Standard deviation of the setting", "Bounded by"];
    Table::new(&titles, definition.factors.iter().filter_map(row)).without_empty_columns()
}

fn limits(campaign: &Campaign, found: &OperatingRanges) -> Table {
    let rows = campaign.definition.responses.iter().filter_map(|response| {
        let (chance, weakest) = (found.weakest.chances.get(&response.name)?, found.weakest.responses[&response.name]);
        Some(vec![
            titled(&response.name, response.unit.as_deref()),
            response.limits_in_words() + if response.has_limits_on_runs() { "" } else { ", on average" },
            central(found.responses[&response.name].of_mean()),
            format!("{} ({})", central(weakest.of_next_run()), between(weakest.of_next_run())),
            least_percent(*chance),
        ])
    });
    Table::new(&["Response", "Limit", "At the set point", "One run at the weakest point (95%)", "Chance there"], rows)
}

fn method(campaign: &Campaign, found: &OperatingRanges) -> String {
    let definition = &campaign.definition;
    let names =
        |test: fn(&Factor) -> bool| listed(definition.factors.iter().filter(|own| test(own)).map(|own| &own.name));
    let further = [
        ("the scatter from one", definition.blocks.join(" or "), " to the next"),
        ("the stray in setting", names(|factor| factor.setting_sd.is_some()), ""),
        ("the variation of", names(|factor| factor.measured), ""),
    ];
    let further = further.into_iter().filter(|(_, names, _)| !names.is_empty());
    let sources = ["the doubt about the model".into(), "the noise".to_owned()].into_iter();
    let sources = listed(sources.chain(further.map(|(before, names, after)| format!("{before} {names}{after}"))));
    let inside = found.runs_inside.iter().map(usize::to_string).collect::<Vec<_>>().join(", ");
    format!(
        "The ranges are the largest box that was found in which the chance is at least {} everywhere. Where they can, they also keep back from settings that are in much doubt. The chance allows for {sources}. \
         It does not allow for a faulty run, or for a change in the lab since its last run.{}",
        least_percent(found.assurance),
        if inside.is_empty() { inside } else { format!(" These runs lie inside: {inside}.") }
    )
}
