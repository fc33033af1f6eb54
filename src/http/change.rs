//! Reading and changing a campaign on behalf of a request.

use std::sync::Arc;

use axum::http::StatusCode;
use dabs_campaign::Campaign;
use dabs_core::renew_version;
use uuid::Uuid;

use super::App;
use super::idempotency::{Caller, Reply};
use super::problem::{Problem, Result};

/// Only a write from another process can defeat an attempt.
const MOST_ATTEMPTS: usize = 100;

impl App {
    /// Stores what `edit` makes of the campaign, and only then answers. `edit` runs again if
    /// another write came between its reading and its writing.
    pub(super) async fn change<F>(&self, id: Uuid, caller: &Caller, edit: impl Fn(Campaign) -> F) -> Result<Reply>
    where
        F: Future<Output = Result<(Campaign, Reply)>>,
    {
        let reply = self.change_or_pass(id, caller, |campaign| {
            let edited = edit(campaign);
            async { edited.await.map(Some) }
        });
        Ok(reply.await?.expect("this edit never passes"))
    }

    /// Changes a campaign by an edit that is quick.
    pub(super) async fn edit(
        &self,
        id: Uuid,
        caller: &Caller,
        edit: impl Fn(&mut Campaign) -> Result<Reply>,
    ) -> Result<Reply> {
        self.change(id, caller, |mut campaign| std::future::ready(edit(&mut campaign).map(|reply| (campaign, reply))))
            .await
    }

    /// Changes a campaign by an edit that may pass, by giving None. Then nothing is stored.
    pub(super) async fn change_or_pass<F>(
        &self,
        id: Uuid,
        caller: &Caller,
        edit: impl Fn(Campaign) -> F,
    ) -> Result<Option<Reply>>
    where
        F: Future<Output = Result<Option<(Campaign, Reply)>>>,
    {
        let attempts = async {
            let mut remembered = self.store.remembered(id);
            for _ in 0..MOST_ATTEMPTS {
                let may_be_stale = remembered.is_some();
                let before = match remembered.take() {
                    Some(campaign) => campaign,
                    None => Arc::new(self.campaign(id).await?),
                };
                let edited = match caller.if_match.check_campaign(&before) {
                    Ok(()) => edit(Campaign::clone(&before)).await,
                    Err(stale) => Err(stale),
                };
                match edited {
                    Ok(Some((mut after, reply))) if caller.has_key() || after != *before => {
                        renew_version(&before, &mut after);
                        if self.store.save(&before, after, caller.receipt(&reply).as_ref()).await? {
                            return Ok(Some(reply));
                        }
                    }
                    unwritten => {
                        if !may_be_stale || self.store.is_current(&before).await? {
                            return Ok(unwritten?.map(|(_, reply)| reply));
                        }
                    }
                }
            }
            Err(Problem::new(
                StatusCode::TOO_MANY_REQUESTS,
                "other requests keep changing this campaign, and this one was not stored; send it again shortly",
            ))
        };
        self.writers.take(id, attempts).await
    }
}
