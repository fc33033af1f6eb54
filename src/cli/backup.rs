//! `dabs backup` and `dabs restore`, for the private database.

use std::path::PathBuf;

use anyhow::ensure;

use super::database::DatabaseFlags;
use crate::store::PrivateDatabase;

#[derive(clap::Args)]
pub struct Backup {
    /// The SQL dump
    file: PathBuf,
    #[command(flatten)]
    database: DatabaseFlags,
}

impl Backup {
    fn data_dir(&self) -> anyhow::Result<PathBuf> {
        ensure!(
            self.database.url().is_none(),
            "DATABASE_URL is set; back up and restore that server with pg_dump and psql"
        );
        self.database.data_dir()
    }

    pub async fn write(self) -> anyhow::Result<()> {
        let data_dir = self.data_dir()?;
        // A mistyped folder would otherwise give a backup of a new, empty database.
        ensure!(PrivateDatabase::exists(&data_dir), "{} holds no dabs database", data_dir.display());
        PrivateDatabase::open(&data_dir, true).await?.back_up(&self.file)
    }

    pub async fn restore(self) -> anyhow::Result<()> {
        PrivateDatabase::open(&self.data_dir()?, false).await?.restore(&self.file).await
    }
}
