//! What a scientist should check before trusting a posterior.

use serde::Serialize;
use utoipa::ToSchema;

use super::conclusion::listed;
use super::{Campaign, Transform};
use crate::inference::{Posterior, aliased_factors, log_scale_gain, outliers};
use crate::model::{Data, ModelSpace};

/// The log scale is suggested once it explains the data this many nats better.
const LOG_GAIN: f64 = 3.0;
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
        let named = |factors: Vec<usize>| {
            factors.into_iter().map(|factor| campaign.definition.factors[factor].name.clone()).collect::<Vec<_>>()
        };
        let (unvaried, groups) = aliased_factors(space, data);
        if !unvaried.is_empty() {
            let (factors, within) = (named(unvaried), if data.has_blocks() { " within a block" } else { "" });
            warn(Kind::Unvaried, format!("No run has varied {}{within} yet.", listed(&factors)), vec![], factors);
        }
        // Group tests leave many inactive factors tied on purpose; a tie matters only where one may be active.
        let chance = |group: &[usize]| {
            group.iter().map(|&factor| posterior.inclusion.of(crate::model::Term::main(factor))).sum::<f64>()
        };
        let finished = campaign.remaining() + campaign.tally().pending == 0;
        for factors in groups.into_iter().filter(|group| finished || chance(group) > 0.5).map(named) {
            warn(
                Kind::Aliased,
                format!(
                    "The runs cannot tell {} apart: they are aliased, having always changed together.",
                    listed(&factors)
                ),
                vec![],
                factors,
            );
        }
        if let Some(factors) = rival_factors(posterior).map(named) {
            let message = format!(
                "The runs cannot tell apart several explanations that involve {}: their interactions are aliased.",
                listed(&factors)
            );
            warn(Kind::Aliased, message, vec![], factors);
        }
    }
    found
}

/// The factors in which the leading models differ, where those tie and together hold much of the posterior.
fn rival_factors(posterior: &Posterior) -> Option<Vec<usize>> {
    let models = posterior.top_models(8);
    let (best, top) = *models.first()?;
    let tied = models.iter().filter(|(model, chance)| {
        !model.pairs.is_empty() && *chance > 0.85 * top && model.term_count() == best.term_count()
    });
    let (total, differing) = tied.fold((0.0, 0), |(total, set), (model, chance)| {
        let only_one = model
            .terms()
            .filter(|&term| !best.contains(term))
            .chain(best.terms().filter(|&term| !model.contains(term)));
        (total + chance, only_one.fold(set, |set, term| set | term.set()))
    });
    (total > 0.15 && differing != 0).then(|| crate::model::members(differing).collect())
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
        let meant: f64 = format!("{}e{shift}", data.0[index].response).parse().ok()?;
        let margin = (0.5 * (high - low)).max(0.05 * high);
        (apart && shift != 0 && (low - margin..high + margin).contains(&meant.abs())).then_some((index, meant))
    })
}
