//! What a request may say about the best settings.

use crate::campaign::{Campaign, Fault, NoticeCode, invalid};
use crate::findings::{Analyst, Best};

#[derive(Debug, Default)]
pub struct BestQuery {
    /// Each is `FACTOR:LEVEL`.
    pub given: Vec<String>,
    /// The first release passed over every key, so these only earn a warning.
    pub unknown_keys: Vec<String>,
}

impl Analyst {
    pub fn best_for(&self, campaign: &Campaign, query: &BestQuery) -> Result<Best, Fault> {
        let given = campaign.definition.read_given(&query.given)?;
        if !given.is_empty() && campaign.region(&given).is_err() {
            return Err(invalid!("given: the rules leave no run with these levels; give others, or change the rules"));
        }
        let mut best = Best::clone(&*self.best(campaign, &given)?);
        for key in &query.unknown_keys {
            let message = format!(
                "The query's key {key:?} is unknown, and was passed over. To set a factor, write given=FACTOR:LEVEL."
            );
            best.warnings.add(NoticeCode::UnknownKey, message);
        }
        Ok(best)
    }
}
