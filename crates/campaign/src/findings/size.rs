//! How much a factor does: the largest change that the runs show of it, with its bend and its pairs.

use dabs_engine::design::ELSEWHERE;
use dabs_engine::inference::{Contrast, Estimate};
use dabs_engine::model::{Point, Real, Term};
use serde::Serialize;
use utoipa::ToSchema;

use super::study::Study;
use crate::campaign::{Campaign, Factor, Level, Scale, Settings};
use crate::words::listed;

/// The change at one level of a partner takes the place of the average one if it is surely this many times as large.
const FAR_LARGER: f64 = 2.0;

/// The largest change that a factor makes, on condition that it matters.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Size {
    /// The levels that the change goes from and to. For a factor that bends, one may lie between the ends.
    pub compared: Vec<Level>,
    /// For a factor that acts mostly through a pair: its partner's level. The other factors are averaged over.
    #[schema(value_type = HashMap<String, Level>)]
    pub given: Settings,
    /// In the unit of `effect`.
    pub change: Estimate,
    /// On a log scale: by how many times the result grows.
    pub ratio: Option<Estimate>,
}

/// How far the interval stays from zero.
fn at_least(change: Estimate) -> f64 {
    change.lower.max(-change.upper).max(0.0)
}

impl Size {
    pub fn new(study: &Study, compared: Vec<Level>, change: Estimate) -> Self {
        let ratio = (study.scale == Scale::Log).then(|| change.through(|change| Scale::Log.back(change)));
        Self { compared, given: Settings::new(), change, ratio }
    }

    /// The same change at the level of a likely partner at which it is largest, if the average hides that.
    pub fn counting_pairs(self, campaign: &Campaign, study: &Study, factor: usize, level: f64) -> Self {
        let (Study { space, data, posterior, .. }, factors) = (study, &campaign.definition.factors);
        // A component cannot change alone, nor be held while the others are averaged.
        let components = campaign.definition.coded_mixtures().iter().fold(0, |set, mixture| set | mixture.factors());
        let is_partner = |&other: &usize| {
            let pair = Term::pair(factor, other);
            other != factor && pair.set() & components == 0 && posterior.inclusion.of(pair) > 0.5
        };
        let codes = [0, 1].map(|end| factors[factor].code(&self.compared[end]));
        let is_near = |run: &Point, own: usize, code: f64| {
            run.level(own) == code || (factors[own].is_numeric() && (run.level(own) - code).abs() < ELSEWHERE)
        };
        // Where no run has been, the change would be a guess, and may be forbidden.
        let was_run = |&(other, code): &(usize, f64)| {
            codes.iter().all(|&end| data.points().any(|run| is_near(run, factor, end) && is_near(run, other, code)))
        };
        let levels_of = |other: usize| space.kind(other).levels().into_iter().map(move |code| (other, code));
        let places: Vec<_> = (0..factors.len()).filter(is_partner).flat_map(levels_of).filter(was_run).collect();
        let there = |&(other, code): &(usize, f64)| {
            Contrast::of_change(space, &posterior.evidence, factor, codes).at_level(
                space,
                &posterior.evidence,
                other,
                code,
            )
        };
        let contrasts: Vec<Contrast> = places.iter().map(there).collect();
        let estimates = (!places.is_empty()).then(|| posterior.estimates(space, &contrasts, level)).flatten();
        let changes = estimates.into_iter().flat_map(|estimates| estimates.coefficients).zip(places);
        let changes = changes.filter_map(|(found, place)| Some((study.change(found.if_present?), place)));
        match changes.max_by_key(|&(change, _)| Real(at_least(change))) {
            Some((change, (other, code))) if at_least(change) > FAR_LARGER * at_least(self.change) => {
                let given = [(factors[other].name.clone(), factors[other].level_at(code))].into_iter().collect();
                Self { given, ..Self::new(study, self.compared, change) }
            }
            _ => self,
        }
    }

    /// The ratio on a log scale, and otherwise the change.
    pub fn shown(&self) -> Estimate {
        self.ratio.unwrap_or(self.change)
    }

    /// Whether it is the plain change between the factor's only two levels, which needs no words.
    pub fn is_end_to_end(&self, factor: &Factor) -> bool {
        self.compared == factor.levels && self.given.is_empty()
    }

    /// "140 → 180", or "140 → 180 at pH 7".
    pub fn way(&self) -> String {
        format!("{} → {}{}", self.compared[0], self.compared[1], self.condition())
    }

    /// Nothing, or words that start with a space.
    pub fn condition(&self) -> String {
        let levels = listed(self.given.iter().map(|(name, level)| format!("{name} {level}")));
        if levels.is_empty() { levels } else { format!(" at {levels}") }
    }
}
