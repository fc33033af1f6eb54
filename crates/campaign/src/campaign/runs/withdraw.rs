//! Taking open runs back.

use serde::Deserialize;
use utoipa::ToSchema;
use uuid::Uuid;

use super::correct::Correction;
use super::run::Status;
use crate::campaign::diagnostics::{Diagnostic, check_count};
use crate::campaign::{Author, Campaign, MAX_RUNS};

#[derive(Clone, Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"run_ids": ["019b8d61-6a80-7000-8000-000000000001"], "reason": "the reagent ran out"})))]
pub struct Withdrawal {
    #[schema(min_items = 1)]
    pub run_ids: Vec<Uuid>,
    /// For the history.
    pub reason: Option<String>,
    pub by: Option<String>,
}

impl Campaign {
    /// Returns the runs' indices. If it fails, the campaign is left part of the way and must not be stored.
    pub fn withdraw(&mut self, request: &Withdrawal, author: &Author) -> Result<Vec<usize>, Diagnostic> {
        check_count("run_ids", request.run_ids.len(), 1, MAX_RUNS)?;
        let Withdrawal { reason, by, .. } = request.clone();
        let correction = Correction { status: Some(Status::Withdrawn), reason, by, ..Correction::default() };
        let mut indices = Vec::new();
        for (place, &id) in request.run_ids.iter().enumerate() {
            let at = |fault: Diagnostic| fault.at(&format!("run_ids[{place}]"));
            let index = self.find(id).map_err(at)?;
            self.correct(index, &correction, author).map_err(at)?;
            indices.push(index);
        }
        Ok(indices)
    }
}
