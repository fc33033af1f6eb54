//! The posterior of one response, and the pictures that rest on it. Each picture is SVG.

use std::sync::Arc;

use dabs_campaign::account::Account;
use dabs_campaign::findings::{Analysis, AnalysisQuery};
use dabs_campaign::report::plots::{Picture, Slice, Subject, TradeOff};
use dabs_campaign::{Campaign, Diagnostic};
use serde::Deserialize;
use utoipa::IntoParams;

use crate::Core;

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct ContourQuery {
    /// The first if left out.
    response: Option<String>,
    /// The number along the foot, or a mixture's first component. Those left out are the likeliest to matter.
    x: Option<String>,
    y: Option<String>,
    /// A mixture's third component.
    z: Option<String>,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct TradeOffQuery {
    /// The response along the foot; the second if left out.
    x: Option<String>,
    /// The response up the side; the first if left out.
    y: Option<String>,
}

impl Core {
    /// Callers that ask for the same answer at the same time share one computation.
    pub fn posterior(&self, campaign: &Campaign, query: &AnalysisQuery) -> Result<Arc<Analysis>, Diagnostic> {
        let key = (campaign.id, campaign.version, query.clone());
        self.analyses.get_or_insert_with(&key, || self.analyst.analyse(campaign, query).map(Arc::new))
    }

    /// What the campaign shows, in the sentences and tables of its report.
    pub fn account(&self, campaign: &Campaign) -> Result<Account, Diagnostic> {
        let queries = campaign.definition.responses.iter().map(|response| AnalysisQuery::of_response(&response.name));
        let analyses = queries.map(|query| self.posterior(campaign, &query).map(Arc::unwrap_or_clone));
        Account::new(&self.analyst, campaign, &analyses.collect::<Result<Vec<_>, _>>()?)
    }

    /// With nothing to show, the picture says why.
    pub fn plot(&self, campaign: &Campaign, picture: Picture, query: &AnalysisQuery) -> Result<String, Diagnostic> {
        let analysis = self.posterior(campaign, query)?;
        let subject = Subject::new(&self.analyst, campaign, query, &analysis)?;
        Ok(subject.draw(picture)?.unwrap_or_else(|| subject.excuse(picture)))
    }

    pub fn contour(&self, campaign: &Campaign, query: ContourQuery) -> Result<String, Diagnostic> {
        let ContourQuery { response, x, y, z } = query;
        let analysis = self.posterior(campaign, &AnalysisQuery { response, ..AnalysisQuery::default() })?;
        let axes: Vec<&String> = [&x, &y, &z].into_iter().flatten().collect();
        let slice = Slice::new(&self.analyst, campaign, &analysis, &axes)?;
        slice.svg(&self.analyst, campaign.definition.response_index(&analysis.response)?)
    }

    pub fn trade_off(&self, campaign: &Campaign, TradeOffQuery { x, y }: TradeOffQuery) -> Result<String, Diagnostic> {
        let index =
            |name: Option<String>, usual| name.map_or(Ok(usual), |name| campaign.definition.response_index(&name));
        Ok(TradeOff::new(&self.analyst, campaign, [index(x, 1)?, index(y, 0)?])?.svg())
    }
}
