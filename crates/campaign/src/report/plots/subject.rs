//! What all pictures of one response share.

use crate::campaign::{Campaign, Diagnostic, Response};
use crate::findings::{Analysis, AnalysisQuery, Analyst};
use crate::plot::label;
use crate::words::titled;

/// Narrow enough that the text can still be read on a phone.
pub const WIDTH: u32 = 480;

/// What the pictures are drawn from. `analysis` is the answer to `query`.
pub struct Subject<'a> {
    pub(super) analyst: &'a Analyst,
    pub(super) campaign: &'a Campaign,
    pub(super) query: &'a AnalysisQuery,
    pub(super) analysis: &'a Analysis,
    pub(super) response: usize,
}

impl<'a> Subject<'a> {
    pub fn new(
        analyst: &'a Analyst,
        campaign: &'a Campaign,
        query: &'a AnalysisQuery,
        analysis: &'a Analysis,
    ) -> Result<Self, Diagnostic> {
        let response = campaign.definition.response_index(&analysis.response)?;
        Ok(Self { analyst, campaign, query, analysis, response })
    }

    pub(super) fn variable(&self) -> &Response {
        &self.campaign.definition.responses[self.response]
    }

    /// The response with its unit, short enough for an axis.
    pub(super) fn axis_title(&self) -> String {
        let Response { name, unit, .. } = self.variable();
        label(&titled(name, unit.as_deref()))
    }
}
