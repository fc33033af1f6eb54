//! The checks that a whole definition must pass.

use std::collections::HashSet;

use dabs_engine::model::MAX_FACTORS;

use super::rule::MAX_RULES;
use super::stated::Definition;
use crate::campaign::diagnostics::{Diagnostic, check_count, diagnostic};
use crate::campaign::text::{check_text, folded, normalised};

pub const MAX_BUDGET: usize = 512;
pub const MAX_RESPONSES: usize = 8;
pub const MAX_BLOCKS: usize = 4;

/// The run sheet's own columns, which no factor, response or block may be named after.
pub const OWN_COLUMNS: [&str; 3] = ["run_number", "run_id", "run_status"];

pub fn check_assurance(assurance: f64) -> Result<(), Diagnostic> {
    if (0.5..=0.9999).contains(&assurance) {
        return Ok(());
    }
    Err(diagnostic!(OutOfRange, field "assurance", "is {assurance:?}; give a chance from 0.5 to 0.9999"))
}

impl Definition {
    pub fn validate(&self) -> Result<(), Diagnostic> {
        check_text("name", &self.name)?;
        self.check_sizes()?;
        check_assurance(self.assurance)?;
        let prior = self.prior();
        prior.validate()?;
        for (index, factor) in self.factors.iter().enumerate() {
            factor.validate(&format!("factors[{index}]"))?;
        }
        for (index, response) in self.responses.iter().enumerate() {
            response.validate(&format!("responses[{index}]"))?;
            if response.noise_sd.is_some() && prior.noise.is_some() {
                return Err(
                    diagnostic!(NoiseGivenTwice, field "responses[{index}].noise_sd", "and prior.noise both state the noise; give one of them"),
                );
            }
        }
        self.blocks.iter().enumerate().try_for_each(|(index, name)| check_text(&format!("blocks[{index}]"), name))?;
        self.check_names()?;
        self.check_absences()?;
        self.check_left_out()?;
        self.learn_from.validate()?;
        self.check_candidates()?;
        self.check_rules()
    }

    pub fn check_sizes(&self) -> Result<(), Diagnostic> {
        check_count("factors", self.factors.len(), 1, MAX_FACTORS)?;
        check_count("responses", self.responses.len(), 1, MAX_RESPONSES)?;
        check_count("blocks", self.blocks.len(), 0, MAX_BLOCKS)?;
        check_count("budget", self.budget, 1, MAX_BUDGET)?;
        check_count("forbidden", self.forbidden.len(), 0, MAX_RULES)
    }

    /// Case tells names apart, as in T for temperature and t for time.
    pub fn check_names(&self) -> Result<(), Diagnostic> {
        let factors = self.factors.iter().map(|factor| ("factors", &factor.name));
        let responses = self.responses.iter().map(|response| ("responses", &response.name));
        let blocks = self.blocks.iter().map(|name| ("blocks", name));
        let own_columns = OWN_COLUMNS.map(folded);
        let mut taken = HashSet::new();
        for (list, name) in factors.chain(responses).chain(blocks) {
            if own_columns.contains(&folded(name)) {
                return Err(diagnostic!(
                    ReservedName,
                    "the name {name:?} duplicates that of a column of the run sheet; rename it"
                )
                .at(list));
            }
            if !taken.insert(normalised(name)) {
                return Err(diagnostic!(
                    RepeatedName,
                    "the name {name:?} duplicates that of another factor, response or block, spacing aside; rename it"
                )
                .at(list));
            }
        }
        Ok(())
    }
}
