//! What the chance within operating ranges does not allow for.

use std::collections::HashSet;

use super::answer::OperatingRanges;
use crate::campaign::{Campaign, Diagnostic, Notice, NoticeCode, Status};
use crate::findings::Analyst;
use crate::words::listed;

impl Analyst {
    /// `failed` are the numbers of the runs inside the ranges that gave no result.
    pub(super) fn doubts_about_ranges(
        &self,
        campaign: &Campaign,
        found: &OperatingRanges,
        failed: &[usize],
    ) -> Result<Vec<Notice>, Diagnostic> {
        let definition = &campaign.definition;
        let mut notices = Vec::new();
        for (index, response) in definition.responses.iter().enumerate().filter(|(_, response)| response.has_limit()) {
            let name = &response.name;
            if !self.usual_study(campaign, index)?.posterior.diagnostics.converged {
                notices.push(
                    NoticeCode::NotConverged
                        .notice(format!("The posterior of {name} has not converged, so the chances are rough.")),
                );
            }
            if let Some(clause) = definition.left_out_clause(name) {
                notices.push(
                    NoticeCode::ColumnLeftOut.notice(format!("The ranges leave out a column that matters: {clause}.")),
                );
            }
            let doubtful = &self.screening(campaign, index)?.doubtful_runs;
            let discounted = listed(found.runs_that_broke_a_limit.iter().filter(|run| doubtful.contains(run)));
            if !discounted.is_empty() {
                notices.push(NoticeCode::FailedInsideRanges.notice(format!(
                    "The ranges rest on taking run {discounted} for faulty, as it lies inside them and its {name} breaks the limit. \
                     Repeat it, or mark it as trusted, before you rely on them."
                )));
            }
        }
        if !failed.is_empty() {
            notices.push(NoticeCode::FailedInsideRanges.notice(format!(
                "Run {} gave no result inside the ranges, and the chance does not allow for that. If the settings were the \
                 cause, mark it as impossible.",
                listed(failed)
            )));
        }
        for (index, block) in definition.blocks.iter().enumerate() {
            let labels: HashSet<_> = campaign.with_status(Status::Observed).map(|run| &run.blocks[index]).collect();
            if labels.len() < 2 {
                notices.push(NoticeCode::OneBlock.notice(format!(
                    "All runs share one {block}, so the chance does not allow for a change from one {block} to the next."
                )));
            }
        }
        Ok(notices)
    }
}
