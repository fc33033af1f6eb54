//! Stored answers to requests that carried an Idempotency-Key.

use sqlx::{Connection, PgConnection};

use super::{Result, Store};

/// Few enough to delete well within a query's deadline.
const EXPIRED_AT_ONCE: i64 = 1000;

#[derive(Clone, Debug)]
pub struct Receipt {
    pub key: Vec<u8>,
    pub request_sha256: Vec<u8>,
    pub status: i16,
    pub body: String,
}

impl Receipt {
    /// Fails on a key that is taken, which rolls the duplicate's transaction back.
    pub(super) async fn insert(&self, connection: &mut PgConnection) -> Result<()> {
        let query = sqlx::query!(
            "insert into receipts (key, request_sha256, status, body) values ($1, $2, $3, $4)",
            self.key,
            self.request_sha256,
            self.status,
            self.body,
        );
        query.execute(connection).await.map(drop)
    }
}

impl Store {
    /// Runs a deletion that tells whether it found its row, and if so stores the receipt with it.
    pub(super) async fn delete(
        &self,
        deletion: impl AsyncFnOnce(&mut PgConnection) -> Result<bool>,
        receipt: Option<&Receipt>,
    ) -> Result<bool> {
        let work = async |db: &mut PgConnection| {
            let mut transaction = db.begin().await?;
            let is_deleted = deletion(&mut transaction).await?;
            if let Some(receipt) = receipt.filter(|_| is_deleted) {
                receipt.insert(&mut transaction).await?;
            }
            transaction.commit().await.map(|()| is_deleted)
        };
        self.sessions.run(work).await
    }

    /// Deletes the receipts that are older than this, and counts them.
    pub async fn expire_receipts(&self, days: u16) -> Result<u64> {
        let mut total = 0;
        loop {
            let query = sqlx::query!(
                "delete from receipts where key = any(array(select key from receipts
                    where created_at < now() - make_interval(days => $1) order by created_at limit $2))",
                i32::from(days),
                EXPIRED_AT_ONCE,
            );
            match self.sessions.run(async |db| query.execute(db).await).await?.rows_affected() {
                0 => return Ok(total),
                deleted => total += deleted,
            }
        }
    }

    pub async fn receipt(&self, key: &[u8]) -> Result<Option<Receipt>> {
        let query =
            sqlx::query_as!(Receipt, "select key, request_sha256, status, body from receipts where key = $1", key);
        self.sessions.run(async |db| query.fetch_optional(db).await).await
    }
}
