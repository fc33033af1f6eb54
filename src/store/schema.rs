//! Bringing the tables up to date at the start.

use std::time::Duration;

use anyhow::{Context, bail};
use graphile_worker::WorkerUtils;
use sqlx::migrate::{AppliedMigration, Migrate, Migrator};
use sqlx::{Connection, PgConnection};

use super::deadline::within;
use super::privileges::Privileges;
use super::{Result, encoding, names};

/// Any number that no other user of the database locks. Every version of dabs uses this one.
const MIGRATION_LOCK: i64 = 0x6461_6273;
const LOCK_RETRY: Duration = Duration::from_millis(250);
/// How often a long wait is logged.
const REMINDER: Duration = Duration::from_secs(10);

/// A schema that is up to date needs no lock, and no right to change it.
pub async fn prepare(connection: &mut PgConnection, queue: WorkerUtils, deadline: Duration) -> anyhow::Result<()> {
    let mut migrator = sqlx::migrate!();
    // Its own lock belongs to the session, and is waited for in silence.
    migrator.set_locking(false);
    let privileges = within(deadline, Privileges::read(connection)).await?;
    privileges.check_use()?;
    let applied = within(deadline, applied(connection, &migrator)).await?;
    check_known(&applied, &migrator)?;
    match encoding::check(&within(deadline, encoding::read(connection)).await?) {
        Err(fault) if applied.is_empty() => return Err(fault),
        // What an earlier version stored there must stay within reach.
        Err(fault) => tracing::warn!("{fault}"),
        Ok(()) => {}
    }
    if applied.len() == migrator.iter().count() {
        return queue.migrate().await.context("cannot set up the job queue");
    }
    privileges.check_migration()?;

    // One transaction holds the lock and every step, so no failure leaves the lock or half an upgrade behind.
    let mut transaction = within(deadline, connection.begin()).await?;
    lock(&mut transaction, deadline).await?;
    queue.migrate().await.context("cannot set up the job queue")?;
    let mut upgrade = std::pin::pin!(async {
        migrator.run(&mut *transaction).await?;
        names::fill_in(&mut transaction).await?;
        anyhow::Ok(transaction.commit().await?)
    });
    // Its time grows with the data, so it has no deadline.
    loop {
        match tokio::time::timeout(REMINDER, &mut upgrade).await {
            Ok(outcome) => return outcome.context("cannot upgrade the tables, which stay as they were"),
            Err(_) => tracing::warn!("still upgrading the tables; a backup or an open transaction may be in the way"),
        }
    }
}

async fn applied(connection: &mut PgConnection, migrator: &Migrator) -> Result<Vec<AppliedMigration>> {
    let exists = sqlx::query_scalar!(r#"select to_regclass($1) is not null as "exists!""#, &migrator.table_name);
    if exists.fetch_one(&mut *connection).await? {
        Ok(connection.list_applied_migrations(&migrator.table_name).await?)
    } else {
        Ok(Vec::new())
    }
}

fn check_known(applied: &[AppliedMigration], migrator: &Migrator) -> anyhow::Result<()> {
    for AppliedMigration { version, checksum } in applied {
        match migrator.iter().find(|known| known.version == *version) {
            None => {
                bail!("the database has migration {version}, from a newer dabs; run that version, or restore a backup")
            }
            Some(known) if known.checksum != *checksum => {
                bail!("migration {version} in the database is not dabs's own; give dabs a database to itself")
            }
            Some(_) => {}
        }
    }
    Ok(())
}

/// Takes the lock until the transaction ends, and says who has it meanwhile.
async fn lock(transaction: &mut PgConnection, deadline: Duration) -> Result<()> {
    let patience = sqlx::query!(
        "select set_config('statement_timeout', '0', true) as statements,
            set_config('idle_in_transaction_session_timeout', '60s', true) as transactions"
    );
    within(deadline, patience.fetch_all(&mut *transaction)).await?;
    let mut next_reminder = tokio::time::Instant::now();
    loop {
        let attempt = sqlx::query!(
            r#"select pg_try_advisory_xact_lock($1) as "is_taken!",
                (select min(pid) from pg_locks where locktype = 'advisory' and granted and classid = 0 and objid::int8 = $1
                    and database = (select oid from pg_database where datname = current_database())) as holder"#,
            MIGRATION_LOCK,
        );
        let attempt = within(deadline, attempt.fetch_one(&mut *transaction)).await?;
        if attempt.is_taken {
            return Ok(());
        }
        if let Some(holder) = attempt.holder.filter(|_| next_reminder <= tokio::time::Instant::now()) {
            tracing::warn!(
                "waiting for the migration lock, which PostgreSQL process {holder} holds; \
                unless another dabs is upgrading the tables, free it with SELECT pg_terminate_backend({holder})"
            );
            next_reminder += REMINDER;
        }
        tokio::time::sleep(LOCK_RETRY).await;
    }
}
