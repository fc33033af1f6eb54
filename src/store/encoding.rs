//! Whether the database can store every text.

use anyhow::ensure;
use sqlx::PgConnection;

use super::Result;

/// SQL_ASCII converts nothing, so it hands UTF-8 back as it came.
const COMPLETE_ENCODINGS: [&str; 2] = ["UTF8", "SQL_ASCII"];

pub async fn read(connection: &mut PgConnection) -> Result<String> {
    sqlx::query_scalar!(r#"select current_setting('server_encoding') as "encoding!""#).fetch_one(connection).await
}

pub fn check(encoding: &str) -> anyhow::Result<()> {
    ensure!(
        COMPLETE_ENCODINGS.contains(&encoding),
        "the database's encoding is {encoding}, which cannot store every name; make another with \
        CREATE DATABASE NAME TEMPLATE template0 ENCODING 'UTF8' LOCALE 'C', and restore a backup into it if this one has data"
    );
    Ok(())
}
