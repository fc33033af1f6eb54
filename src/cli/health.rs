//! `dabs health`: a probe for images that have no HTTP client.

use std::io::{Read, Write};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, TcpStream};
use std::time::Duration;

use anyhow::{Context, ensure};

use super::database::DatabaseFlags;

const TIMEOUT: Duration = Duration::from_secs(8);

#[derive(clap::Args)]
pub struct Health {
    /// The address that the service listens on
    #[arg(long, env = "DABS_BIND", default_value = "127.0.0.1:8080", value_parser = super::values::parse_address)]
    bind: SocketAddr,
    /// Check the database in place of the service, as a worker's container must
    #[arg(long)]
    worker: bool,
    #[command(flatten)]
    database: DatabaseFlags,
}

impl Health {
    pub async fn run(mut self) -> anyhow::Result<()> {
        if self.worker {
            ensure!(self.database.url().is_some(), "--worker needs DATABASE_URL");
            return Ok(self.database.open(true).await?.store.ping().await?);
        }
        if self.bind.ip().is_unspecified() {
            self.bind.set_ip(if self.bind.is_ipv4() { Ipv4Addr::LOCALHOST.into() } else { Ipv6Addr::LOCALHOST.into() });
        }
        let mut stream = TcpStream::connect_timeout(&self.bind, TIMEOUT)
            .with_context(|| format!("nothing listens on {}", self.bind))?;
        stream.set_read_timeout(Some(TIMEOUT))?;
        stream.write_all(b"GET /health HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n")?;
        let mut answer = String::new();
        stream.read_to_string(&mut answer)?;
        ensure!(
            answer.starts_with("HTTP/1.1 200"),
            "the service is not ready: {}",
            answer.lines().next().unwrap_or("no answer")
        );
        Ok(())
    }
}
