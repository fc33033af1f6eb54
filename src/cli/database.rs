//! The flags that say which database to use.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Context;

use crate::store::{PrivateDatabase, Store, parse_url};

#[derive(clap::Args)]
pub struct DatabaseFlags {
    /// A PostgreSQL server to use in place of a private one
    #[arg(long, env = "DATABASE_URL", hide_env_values = true)]
    database_url: Option<String>,
    /// Where the private PostgreSQL keeps its data [default: ~/.local/share/dabs]
    #[arg(long, env = "DABS_DATA_DIR")]
    data_dir: Option<PathBuf>,
    /// Database connections to keep at most
    #[arg(long, env = "DABS_CONNECTIONS", default_value_t = 16, value_parser = clap::value_parser!(u32).range(4..=1000))]
    connections: u32,
    /// Seconds that a query may take; past them, its request is answered 503
    #[arg(long, env = "DABS_QUERY_SECONDS", default_value_t = 10, value_parser = clap::value_parser!(u64).range(1..=3600))]
    query_seconds: u64,
}

/// An open database. Dropping it stops a private server that this process started.
pub struct Database {
    pub store: Store,
    _private: Option<PrivateDatabase>,
}

impl DatabaseFlags {
    pub fn url(&self) -> Option<&str> {
        self.database_url.as_deref().filter(|url| !url.is_empty())
    }

    pub fn data_dir(&self) -> anyhow::Result<PathBuf> {
        let shared = std::env::var_os("XDG_DATA_HOME").filter(|path| !path.is_empty()).map(PathBuf::from);
        let usual =
            shared.or_else(|| Some(std::env::home_dir()?.join(".local/share"))).map(|folder| folder.join("dabs"));
        self.data_dir.clone().or(usual).context("there is no home folder; give --data-dir")
    }

    /// With `may_join`, a private server that another dabs runs is used rather than refused.
    pub async fn open(&self, may_join: bool) -> anyhow::Result<Database> {
        let (options, private) = match self.url() {
            Some(url) => (parse_url(url)?, None),
            None => {
                let private = PrivateDatabase::open(&self.data_dir()?, may_join).await?;
                (private.options(), Some(private))
            }
        };
        let store = Store::open(options, self.connections, Duration::from_secs(self.query_seconds)).await?;
        Ok(Database { store, _private: private })
    }
}
