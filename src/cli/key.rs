//! `dabs key`.

use anyhow::{Context, ensure};
use dabs_campaign::check_text;

use super::database::DatabaseFlags;
use crate::store::Role;

#[derive(clap::Args)]
pub struct Key {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Make a key and print it, once. From the first key on, every request needs one
    Create {
        /// The name that histories show for it
        name: String,
        #[arg(long, value_enum, default_value_t = Role::Write)]
        role: Role,
        #[command(flatten)]
        database: DatabaseFlags,
    },
    /// List the keys, without their secrets
    List(DatabaseFlags),
    /// Stop a key from working, at once and on every replica
    Revoke {
        name: String,
        #[command(flatten)]
        database: DatabaseFlags,
    },
}

impl Key {
    pub async fn run(self) -> anyhow::Result<()> {
        let (Action::Create { database, .. } | Action::List(database) | Action::Revoke { database, .. }) = &self.action;
        let database = database.open(true).await?;
        let store = &database.store;
        match &self.action {
            Action::Create { name, role, .. } => {
                check_text("the name", name)?;
                println!(
                    "{}",
                    store
                        .create_key(name, *role)
                        .await?
                        .with_context(|| format!("a key named {name:?} exists; choose another name"))?
                );
            }
            Action::List(_) => {
                for key in store.keys().await? {
                    let state = key.revoked_at.map_or("active".into(), |at| format!("revoked {}", at.date_naive()));
                    println!("{}\t{}\tcreated {}\t{state}", key.name, key.role, key.created_at.date_naive());
                }
            }
            Action::Revoke { name, .. } => {
                ensure!(store.revoke_key(name).await?, "there is no key named {name:?}; dabs key list shows them")
            }
        }
        store.close().await;
        Ok(())
    }
}
