//! What a scientist should check before trusting a posterior.

use serde::Serialize;
use utoipa::ToSchema;

use crate::campaign::{Campaign, Transform};
use crate::inference::{Posterior, aliases, log_scale_gain, outliers};
use crate::model::{Data, ModelSpace, Term, members};
use crate::words::listed;

/// The log scale is suggested once it explains the data this many nats better.
const LOG_GAIN: f64 = 3.0;
/// An interaction this probable is a serious rival to the terms that it is aliased with.
const RIVAL: f64 = 0.1;
const MOST_RIVALS: usize = 500;
const MOST_ALIAS_WARNINGS: usize = 4;
const FEWEST_TO_COMPARE: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = WarningKind)]
pub enum Kind {
    PriorOnly,
    NotConverged,
    Outlier,
    SlippedDecimal,
    Unvaried,
    Aliased,
    LogScale,
    NotPositive,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Warning {
    pub kind: Kind,
    pub message: String,
    /// The numbers of the runs concerned.
    pub runs: Vec<usize>,
    pub factors: Vec<String>,
}

/// `numbers` are those of the runs in `data`.
pub fn warnings(
    campaign: &Campaign,
    (response, transform): (usize, Transform),
    space: &ModelSpace,
    (data, numbers): (&Data, &[usize]),
    posterior: &Posterior,
) -> Vec<Warning> {
    let (name, mut found) = (&campaign.definition.responses[response].name, Vec::new());
    let mut warn = |kind, message, runs, factors| found.push(Warning { kind, message, runs, factors });
    if posterior.is_prior() {
        let cause = if data.has_distinct_responses() {
            "The blocks explain all differences so far"
        } else {
            "There are fewer than two distinct responses"
        };
        warn(Kind::PriorOnly, format!("{cause}, so these probabilities are the prior's."), vec![], vec![]);
    }
    if !posterior.diagnostics.converged {
        let message =
            "The sampler has not converged, so the probabilities are rough. More samples or more runs will help.";
        warn(Kind::NotConverged, message.into(), vec![], vec![]);
    }

    let (raw, raw_numbers) = campaign.data(response, Transform::None);
    let dropped: Vec<usize> = raw_numbers.iter().copied().filter(|number| !numbers.contains(number)).collect();
    if !dropped.is_empty() {
        warn(
            Kind::NotPositive,
            format!("The log scale leaves out run {}, where {name} is not positive.", listed(&dropped)),
            dropped,
            vec![],
        );
    }
    let (values, slipped) = (raw.responses().collect::<Vec<_>>(), slipped_decimal(&raw));
    if let Some((index, meant)) = slipped {
        let (number, value) = (raw_numbers[index], values[index]);
        let message = format!(
            "Run {number} has {name} = {value}, an outlier that looks like a slipped decimal point: {meant} would fit the other runs. Check it."
        );
        warn(Kind::SlippedDecimal, message, vec![number], vec![]);
    }
    for number in outliers(space, data, posterior).into_iter().map(|index| numbers[index]) {
        if slipped.is_none_or(|(index, _)| raw_numbers[index] != number) {
            warn(
                Kind::Outlier,
                format!("Run {number} looks like an outlier: the other runs make its {name} very unlikely. Check it."),
                vec![number],
                vec![],
            );
        }
    }
    // One wild value also looks better on a log scale, and the cure for that is to correct it.
    if transform == Transform::None
        && slipped.is_none()
        && log_scale_gain(space, data, posterior).is_some_and(|gain| gain > LOG_GAIN)
    {
        let message = format!(
            "The factors seem to multiply {name} rather than add to it, so a log scale fits better. Set its transform to \"log\"."
        );
        warn(Kind::LogScale, message, vec![], vec![]);
    }

    if !posterior.is_prior() {
        found.extend(design_warnings(campaign, space, data, posterior));
    }
    found
}

fn design_warnings(campaign: &Campaign, space: &ModelSpace, data: &Data, posterior: &Posterior) -> Vec<Warning> {
    let inclusion = &posterior.inclusion;
    let names = |set| members(set).map(|factor| campaign.definition.factors[factor].name.clone()).collect::<Vec<_>>();
    let about = |kind, terms: &[Term], words: &dyn Fn(String) -> String| Warning {
        kind,
        message: words(listed(terms.iter().map(|term| names(term.set()).join(" × ")))),
        runs: Vec::new(),
        factors: names(terms.iter().fold(0, |set, term| set | term.set())),
    };
    let rivals = inclusion.terms().filter(|&term| term.is_main() || inclusion.of(term) >= RIVAL);
    let (mut unvaried, groups) = aliases(space, data, rivals.take(MOST_RIVALS));
    unvaried.retain(|term| term.is_main());
    let within = if data.has_blocks() { " within a block" } else { "" };
    let unvaried = (!unvaried.is_empty())
        .then(|| about(Kind::Unvaried, &unvaried, &|names| format!("No run has varied {names}{within} yet.")));

    // Group tests leave inactive factors tied on purpose, so while runs are left only likely terms count.
    let finished = campaign.remaining() + campaign.tally().pending == 0;
    let mut groups: Vec<(f64, Vec<Term>)> =
        groups.into_iter().map(|group| (group.iter().map(|&term| inclusion.of(term)).sum(), group)).collect();
    groups.retain(|(chance, group)| *chance > 0.5 || (finished && group[1].is_main()));
    groups.sort_by(|a, b| b.0.total_cmp(&a.0));
    let tied = |names| format!("The runs cannot tell {names} apart: they are aliased, having always changed together.");
    unvaried
        .into_iter()
        .chain(groups.iter().take(MOST_ALIAS_WARNINGS).map(|(_, group)| about(Kind::Aliased, group, &tied)))
        .collect()
}

/// The one response that lies far from all others and joins them once its decimal point is moved,
/// with the value that it would then have.
fn slipped_decimal(data: &Data) -> Option<(usize, f64)> {
    let mut sizes: Vec<(f64, usize)> = data.responses().map(f64::abs).zip(0..).collect();
    let one_sign = data.responses().all(|y| y > 0.0) || data.responses().all(|y| y < 0.0);
    if sizes.len() < FEWEST_TO_COMPARE || !one_sign {
        return None;
    }
    sizes.sort_by(|a, b| a.0.total_cmp(&b.0));
    [sizes.split_last()?, sizes.split_first()?].into_iter().find_map(|(&(size, index), others)| {
        let (low, high) = (others[0].0, others[others.len() - 1].0);
        let apart = high < 5.0 * low && (size > 3.0 * high || size < low / 3.0);
        let shift = ((low * high).sqrt() / size).log10().round() as i32;
        // Shifting the exponent of the decimal form keeps the digits exact.
        let meant: f64 = format!("{}e{shift}", data.rows[index].response).parse().ok()?;
        let margin = (0.5 * (high - low)).max(0.05 * high);
        (apart && shift != 0 && (low - margin..high + margin).contains(&meant.abs())).then_some((index, meant))
    })
}
