//! `dabs serve`.

use std::net::SocketAddr;
use std::time::Duration;

use anyhow::{Context, ensure};
use axum::http::HeaderValue;
use axum::serve::ListenerExt;
use tokio::net::TcpListener;

use super::database::DatabaseFlags;
use super::values::parse_address;
use super::worker::{TrainingFlags, shutdown_signal};
use crate::http::{self, Exposure};
use crate::store::Store;

/// How long open requests get at shutdown.
const DRAIN_TIME: Duration = Duration::from_secs(20);
const EXPIRY_INTERVAL: Duration = Duration::from_hours(1);

#[derive(clap::Args)]
pub struct Serve {
    /// The address to listen on; any but loopback needs an API key or --allow-unauthenticated
    #[arg(long, env = "DABS_BIND", default_value = "127.0.0.1:8080", value_parser = parse_address)]
    bind: SocketAddr,
    /// While there is no API key, let anyone who can reach the address, or a proxy in front of it, do anything
    #[arg(long, env = "DABS_ALLOW_UNAUTHENTICATED", value_parser = clap::builder::BoolishValueParser::new())]
    allow_unauthenticated: bool,
    /// Origins whose pages may call the API, such as https://lims.example.org
    #[arg(long, env = "DABS_CORS_ORIGINS", value_delimiter = ',', value_parser = http::parse_origin)]
    cors_origins: Vec<HeaderValue>,
    /// Days after which the answer to an Idempotency-Key is forgotten [default: never]
    #[arg(long, env = "DABS_RECEIPT_DAYS", value_parser = clap::value_parser!(u16).range(1..=36500))]
    receipt_days: Option<u16>,
    #[command(flatten)]
    database: DatabaseFlags,
    #[command(flatten)]
    training: TrainingFlags,
}

impl Serve {
    pub async fn run(self) -> anyhow::Result<()> {
        let shutdown = shutdown_signal()?;
        let compute = self.training.compute()?;
        let Some(database) = shutdown.run_until_cancelled(self.database.open(false)).await.transpose()? else {
            return Ok(());
        };
        let store = &database.store;
        let loopback_only = self.bind.ip().is_loopback();
        ensure!(
            loopback_only
                || self.allow_unauthenticated
                || store.keys().await?.iter().any(|key| key.revoked_at.is_none()),
            "{} is open to the network and there is no API key; make one with `dabs key create NAME --role admin`, or pass --allow-unauthenticated",
            self.bind
        );
        let exposure =
            Exposure { loopback_only, allow_unauthenticated: self.allow_unauthenticated, origins: self.cors_origins };
        let service = http::service(store.clone(), exposure).await?;
        let listener = TcpListener::bind(self.bind)
            .await
            .with_context(|| format!("cannot listen on {}; choose another --bind", self.bind))?;
        println!("dabs is at http://{}", listener.local_addr()?);

        let server = axum::serve(listener.tap_io(|stream| drop(stream.set_nodelay(true))), service)
            .with_graceful_shutdown(shutdown.clone().cancelled_owned());
        let requests = async {
            let overdue = async {
                shutdown.cancelled().await;
                tokio::time::sleep(DRAIN_TIME).await;
            };
            tokio::select! {
                served = server => served,
                () = overdue => Ok(()),
            }
        };
        let expiry = shutdown.run_until_cancelled(expire_old_rows(store, self.receipt_days));
        let (served, worked, _) = tokio::join!(requests, self.training.work(store, compute, &shutdown), expiry);
        store.close().await;
        served?;
        worked
    }
}

async fn expire_old_rows(store: &Store, receipt_days: Option<u16>) {
    loop {
        if let Err(error) = store.expire_cursors().await {
            tracing::warn!("old cursors stay until the next try: {error}");
        }
        if let Some(days) = receipt_days {
            match store.expire_receipts(days).await {
                Ok(0) => {}
                Ok(count) => tracing::info!(count, "receipts expired"),
                Err(error) => tracing::warn!("old receipts stay until the next try: {error}"),
            }
        }
        tokio::time::sleep(EXPIRY_INTERVAL).await;
    }
}
