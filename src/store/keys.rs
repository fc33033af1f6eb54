//! API keys. Only their digests are stored; 256 random bits need no slow hash.

use std::time::{Duration, Instant};

use chrono::{DateTime, Utc};
use sha2::{Digest, Sha256};
use sqlx::types::Json;

use super::{Credentials, Result, Role, Store};

/// A replica trusts what it learned of a key for this long. Changes to keys wait it out before they return.
const TRUSTED_FOR: Duration = Duration::from_millis(250);

pub struct KeyRow {
    pub name: String,
    pub role: String,
    pub created_at: DateTime<Utc>,
    pub revoked_at: Option<DateTime<Utc>>,
}

impl Store {
    /// The new secret, or None if the name is taken. A revoked key keeps its name, since histories cite it.
    pub async fn create_key(&self, name: &str, role: Role) -> Result<Option<String>> {
        let secret = format!("dabs_{}", hex::encode(rand::random::<[u8; 32]>()));
        let query = sqlx::query!(
            "insert into api_keys (name, role, sha256) values ($1, $2, $3) on conflict (name) do nothing",
            name,
            dabs_campaign::api_name(role),
            &Sha256::digest(&secret)[..],
        );
        let result = self.sessions.run(async |db| query.execute(db).await).await?;
        tokio::time::sleep(TRUSTED_FOR).await;
        Ok((result.rows_affected() == 1).then_some(secret))
    }

    /// False if there is no such key.
    pub async fn revoke_key(&self, name: &str) -> Result<bool> {
        let query = sqlx::query!("update api_keys set revoked_at = coalesce(revoked_at, now()) where name = $1", name);
        let result = self.sessions.run(async |db| query.execute(db).await).await?;
        tokio::time::sleep(TRUSTED_FOR).await;
        Ok(result.rows_affected() == 1)
    }

    pub async fn keys(&self) -> Result<Vec<KeyRow>> {
        let query =
            sqlx::query_as!(KeyRow, "select name, role, created_at, revoked_at from api_keys order by created_at");
        self.sessions.run(async |db| query.fetch_all(db).await).await
    }

    /// Revoked keys count as made, so revoking the last one locks the service rather than opening it.
    pub async fn credentials(&self, secret: Option<&str>) -> Result<Credentials> {
        let digest = secret.map(|secret| Sha256::digest(secret).to_vec());
        let asked = Instant::now();
        if let Some((_, credentials)) = self.credentials.get(&digest).filter(|(at, _)| at.elapsed() < TRUSTED_FOR) {
            return Ok(credentials);
        }
        let query = sqlx::query!(
            r#"select exists (select from api_keys) as "guarded!",
                (select json_build_array(name, role) from api_keys where sha256 = $1 and revoked_at is null)
                as "key: Json<(String, Role)>""#,
            digest.as_deref(),
        );
        let row = self.sessions.run(async |db| query.fetch_one(db).await).await?;
        let credentials = match row.key {
            Some(Json((name, role))) => Credentials::Key { name, role },
            None if row.guarded => Credentials::Refused,
            None => Credentials::Open,
        };
        self.credentials.insert(digest, (asked, credentials.clone()));
        Ok(credentials)
    }
}
