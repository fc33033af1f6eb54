//! `dabs transfers`.

use std::path::PathBuf;

use anyhow::Context;
use dabs_core::{Core, read_json};
use dabs_sheet::TransferRequest;

use super::source::Source;
use super::text::{print, reading};

#[derive(clap::Args)]
pub struct Transfers {
    /// The stocks and the wells' volume, as the body of POST /campaigns/{id}/transfers
    #[arg(long, value_name = "FILE.json")]
    stocks: PathBuf,
    #[command(flatten)]
    source: Source,
}

impl Transfers {
    pub fn run(self) -> anyhow::Result<()> {
        let read = || {
            let (text, _) = dabs_sheet::decode(&std::fs::read(&self.stocks)?, None)?;
            anyhow::Ok(read_json::<TransferRequest>(text.as_bytes(), "the file")?)
        };
        let request = read().with_context(|| format!("--stocks {}", self.stocks.display()))?;
        let opened = self.source.open(&Core::default())?;
        eprint!("{}", reading(&opened));
        print(&request.pick_list(opened.campaign())?)
    }
}
