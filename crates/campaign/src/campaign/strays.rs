//! What makes one run's real conditions differ from the settings that were asked for.

use dabs_engine::design::{Stray, Strays};
use dabs_engine::model::{Point, members, set_of};

use super::Campaign;
use super::definition::{Factor, Level};
use super::runs::Status;

impl Campaign {
    /// Each number strays by its `setting_sd`. The covariates that have no `given` value vary as they did in the runs.
    pub fn strays(&self, given: &[(usize, Level)]) -> Strays {
        let definition = &self.definition;
        let of_setting = |(index, factor): (usize, &Factor)| {
            let sd = factor.setting_sd.filter(|&sd| sd > 0.0)?;
            Some(Stray::Setting { factor: index, coding: factor.coding()?, sd, presence: definition.presence(index) })
        };
        let mut all: Vec<Stray> = definition.factors.iter().enumerate().filter_map(of_setting).collect();
        let is_given = |index: usize| given.iter().any(|(own, value)| *own == index && !value.is_absent());
        let varying = set_of(members(definition.covariates()).filter(|&index| !is_given(index)));
        if varying != 0 {
            let mut runs: Vec<Point> =
                self.with_status(Status::Observed).map(|run| self.point(&run.settings)).collect();
            runs.sort();
            all.extend(Stray::of_covariates(varying, &runs));
        }
        Strays { all, mixtures: definition.coded_mixtures() }
    }
}
