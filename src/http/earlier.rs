//! Copying the campaigns that a request asks to learn from.

use std::sync::Arc;

use dabs_campaign::{Campaign, LearnFrom, diagnostic};

use super::App;
use super::problem::Result;

impl App {
    /// What the named campaigns show now. `learner` is the campaign that will learn from them, if it exists.
    pub(super) async fn copied(self: &Arc<Self>, named: &LearnFrom, learner: Option<&Campaign>) -> Result<LearnFrom> {
        let mut earlier = Vec::new();
        for (index, &id) in named.ids()?.iter().enumerate() {
            let unknown =
                || diagnostic!(UnknownCampaign, field "learn_from[{index}]", "is {id}, which is no campaign here");
            earlier.push(self.store.campaign(id).await?.ok_or_else(unknown)?);
        }
        if earlier.is_empty() {
            return Ok(LearnFrom::default());
        }
        let (app, learner) = (self.clone(), learner.cloned());
        Ok(self.lanes.analysis.run(move || app.core.analyst.copy(&earlier, learner.as_ref())).await??)
    }
}
