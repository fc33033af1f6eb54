//! Stored answers to requests that carried an Idempotency-Key.

use sqlx::PgExecutor;

use super::{Result, Store};

#[derive(Clone, Debug)]
pub struct Receipt {
    pub key: Vec<u8>,
    pub request_sha256: Vec<u8>,
    pub status: i16,
    pub body: String,
}

impl Receipt {
    /// Fails on a key that is taken, which rolls the duplicate's transaction back.
    pub(super) async fn insert(&self, executor: impl PgExecutor<'_>) -> Result<()> {
        let query = sqlx::query!(
            "insert into receipts (key, request_sha256, status, body) values ($1, $2, $3, $4)",
            self.key,
            self.request_sha256,
            self.status,
            self.body,
        );
        query.execute(executor).await.map(drop)
    }
}

impl Store {
    pub async fn receipt(&self, key: &[u8]) -> Result<Option<Receipt>> {
        let query =
            sqlx::query_as!(Receipt, "select key, request_sha256, status, body from receipts where key = $1", key);
        query.fetch_optional(&self.pool).await
    }
}
