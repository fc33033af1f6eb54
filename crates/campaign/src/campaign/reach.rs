//! What a campaign's region leaves of its factors, and which open runs lie outside it.

use dabs_engine::design::Reach;
use dabs_engine::inference::Extent;
use dabs_engine::model::{FactorSet, Point, all_factors, bit, members, set_of};

use super::definition::{Factor, Level, Settings};
use super::runs::{LabRun, Status};
use super::{Campaign, Notice, NoticeCode};
use crate::words::listed;

impl Campaign {
    /// None where the runs that were marked impossible leave no other.
    fn reach(&self) -> Option<Reach> {
        Some(self.stated_region(&Settings::new()).ok()?.reach())
    }

    /// The factors that no further run can set to another level. A covariate varies by itself.
    pub fn pinned(&self) -> FactorSet {
        let set = all_factors(self.definition.factors.len()) & !self.definition.covariates();
        self.reach().map_or(0, |reach| set & !reach.varying)
    }

    /// The levels that verdicts are about.
    pub fn extent(&self) -> Extent {
        Extent { ranges: self.ranges(), barred: self.reach().map(|reach| reach.barred).unwrap_or_default() }
    }

    /// The numbers that a run can set between their ends. A mixture's components are compared by rules of their own.
    pub fn ranges(&self) -> FactorSet {
        let definition = &self.definition;
        let stepped = definition.factors_where(|factor| {
            let is_component = definition.mixtures.iter().any(|mixture| mixture.factors.contains(&factor.name));
            factor.steps().is_some_and(|steps| steps.last() > 1) && !factor.measured && !is_component
        });
        if stepped == 0 {
            return 0;
        }
        let Ok(region) = self.region(&Settings::new()) else { return 0 };
        let middle = region.nearest(&Point::new(vec![0.0; definition.factors.len()]));
        let can_be_inside = |&factor: &usize| {
            let level = region.nearest_level(factor, 0.0);
            middle.level(factor).abs() < 1.0 || (level.abs() < 1.0 && region.moved(&middle, factor, level).is_some())
        };
        set_of(members(stepped & region.reach().varying).filter(can_be_inside))
    }

    /// What to check of the region. A factor that the lab has fixed is meant to stay.
    pub fn region_warnings(&self) -> Vec<Notice> {
        let (definition, Some(reach)) = (&self.definition, self.reach()) else { return Vec::new() };
        let values = definition.values_at(&reach.run, &[]);
        let pinned =
            members(self.pinned()).filter(|&index| !definition.fixed.contains_key(&definition.factors[index].name));
        let mut warnings: Vec<Notice> =
            pinned.map(|index| cannot_vary(&definition.factors[index], &values[index])).collect();
        for barred in reach.barred.chunk_by(|a, b| a.0 == b.0) {
            let factor = &definition.factors[barred[0].0];
            let levels = listed(barred.iter().map(|&(_, level)| factor.level_at(level)));
            let message =
                format!("No allowed run has {} at {levels}, so the results will say nothing of that.", factor.name);
            warnings.push(NoticeCode::LevelBarred.notice(message));
        }
        warnings.extend(self.outside_warning(self.with_status(Status::Pending)));
        warnings
    }

    /// Names those of these runs that dabs chose, and would no longer hand out.
    pub(super) fn outside_warning<'a>(&self, runs: impl Iterator<Item = &'a LabRun>) -> Option<Notice> {
        let definition = &self.definition;
        let permits = definition.has_rules().then(|| definition.permits());
        let is_outside = |run: &&LabRun| {
            if !definition.candidates.is_empty() {
                return !definition.allows(&run.settings);
            }
            let is_astray =
                |(index, (factor, value)): (usize, (&Factor, &Level))| match definition.fixed.get(&factor.name) {
                    _ if value.is_absent() || factor.measured => false,
                    Some(fixed) => value != fixed,
                    None => run.held & bit(index) == 0 && !is_on_offer(factor, value),
                };
            let point = definition.point(&run.settings);
            definition.factors.iter().zip(&run.settings).enumerate().any(is_astray)
                || permits
                    .as_ref()
                    .is_some_and(|permits| !permits(&point) || !definition.missed_totals(&point).is_empty())
        };
        let outside: Vec<usize> =
            runs.filter(|run| !run.source.is_the_lab()).filter(is_outside).map(|run| run.number).collect();
        let subject = if outside.len() == 1 { "run" } else { "runs" };
        (!outside.is_empty()).then(|| {
            NoticeCode::OpenRunOutside.notice(format!(
                "The campaign no longer allows the settings of the open {subject} {}. Withdraw what has not been started.",
                listed(outside)
            ))
        })
    }
}

/// Whether a value lies in the factor's range, and on a step if it has any.
fn is_on_offer(factor: &Factor, value: &Level) -> bool {
    let code = factor.code(value);
    let is_on_a_step = factor.steps().is_none_or(|steps| steps.code(steps.nearest(code)) == code);
    factor.levels.contains(value) || (code.abs() <= 1.0 && is_on_a_step)
}

fn cannot_vary(factor: &Factor, value: &Level) -> Notice {
    let name = &factor.name;
    NoticeCode::CannotVary.notice(if value.is_absent() {
        format!("{name} exists in no allowed run, so its effect cannot be learned.")
    } else {
        format!(
            "{name} is {} in every allowed run, so its effect cannot be learned. If it should vary, loosen the rules or \
             take finer steps.",
            factor.with_unit(value)
        )
    })
}
