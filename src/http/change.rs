//! Reading and changing a campaign on behalf of a request.

use uuid::Uuid;

use super::App;
use super::idempotency::{Caller, Reply};
use super::problem::{Problem, Result};
use crate::campaign::Campaign;
use crate::store::Attempt;

impl App {
    pub(super) async fn campaign(&self, id: Uuid) -> Result<Campaign> {
        self.store.campaign(id).await?.ok_or_else(|| Problem::not_found("campaign", id))
    }

    /// Stores what `edit` makes of the campaign, and only then answers. `edit` runs again if
    /// another write came between its reading and its writing.
    pub(super) async fn change<F>(&self, id: Uuid, caller: &Caller, edit: impl Fn(Campaign) -> F) -> Result<Reply>
    where
        F: Future<Output = Result<(Campaign, Reply)>>,
    {
        for attempt in [Attempt::Remembered, Attempt::Read, Attempt::Locked] {
            let outcome = async {
                let writer = self.store.writer(id, attempt).await?.ok_or_else(|| Problem::not_found("campaign", id))?;
                edit(writer.campaign().clone()).await.map(|edited| (writer, edited))
            };
            let (writer, (campaign, reply)) = match outcome.await {
                Err(_) if attempt == Attempt::Remembered => continue,
                outcome => outcome?,
            };
            if writer.commit(campaign, caller.receipt(&reply).as_ref()).await? {
                return Ok(reply);
            }
        }
        Err(Problem::internal(format!("campaign {id} changed while it was locked")))
    }

    /// The same for an edit that is quick.
    pub(super) async fn edit(
        &self,
        id: Uuid,
        caller: &Caller,
        edit: impl Fn(&mut Campaign) -> Result<Reply>,
    ) -> Result<Reply> {
        self.change(id, caller, |mut campaign| std::future::ready(edit(&mut campaign).map(|reply| (campaign, reply))))
            .await
    }
}
