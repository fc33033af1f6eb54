//! psql's connection parameters, from DATABASE_URL or their variables: which dabs uses, ignores and refuses.

use std::net::IpAddr;

use anyhow::{bail, ensure};
use indexmap::IndexMap;
use sqlx::postgres::PgSslMode;
use url::Url;

use super::environment::variable;

/// Follows the name of the setting that has several.
pub const ONE_HOST: &str = "lists several servers, and dabs takes one; write postgres://USER@HOST:PORT/DATABASE \
    with a host that always leads to the primary, such as the cluster's own name or a TCP proxy";

const SESSION: [&str; 7] = ["host", "hostaddr", "port", "dbname", "user", "password", "options"];
const TLS: [&str; 5] = ["sslmode", "requiressl", "sslrootcert", "sslcert", "sslkey"];

/// Parameters that protect nothing, and have no effect on dabs.
const TUNING: [&str; 17] = [
    "application_name",
    "client_encoding",
    "connect_timeout",
    "fallback_application_name",
    "gssdelegation",
    "gsslib",
    "keepalives",
    "keepalives_count",
    "keepalives_idle",
    "keepalives_interval",
    "krbsrvname",
    "load_balance_hosts",
    "sslcompression",
    "sslnegotiation",
    "sslsni",
    "target_session_attrs",
    "tcp_user_timeout",
];

/// Protections that the driver lacks, each with the values that ask for nothing.
const LACKING: [(&str, &[&str]); 11] = [
    ("channel_binding", &["disable", "prefer"]),
    ("gssencmode", &["disable", "prefer"]),
    ("min_protocol_version", &["3.0"]),
    ("require_auth", &[]),
    ("requirepeer", &[]),
    ("service", &[]),
    ("sslcertmode", &["allow"]),
    ("sslcrl", &[]),
    ("sslcrldir", &[]),
    // The driver speaks TLS 1.2 and 1.3.
    ("ssl_min_protocol_version", &["TLSv1", "TLSv1.1", "TLSv1.2"]),
    ("ssl_max_protocol_version", &["TLSv1.3"]),
];

/// The URL's host, port and query. Where a key comes twice, the last one counts.
pub struct Parameters(IndexMap<String, String>);

impl Parameters {
    /// Fails on any parameter or variable that would be dropped to the user's harm.
    pub fn read(url: &Url) -> anyhow::Result<Self> {
        let host = url.host_str().map(|host| ("host".into(), host.into()));
        let port = url.port().map(|port| ("port".into(), port.to_string()));
        let parameters = Self(host.into_iter().chain(port).chain(url.query_pairs().into_owned()).collect());
        for (key, value) in &parameters.0 {
            check(key, value, &format!("the parameter {key} in DATABASE_URL"))?;
        }
        for key in known_keys().filter(|key| !parameters.is_in_url(key)) {
            let name = variable_name(key);
            variable(&name).iter().try_for_each(|value| check(key, value, &format!("the variable {name}")))?;
        }
        Ok(parameters)
    }

    pub fn is_in_url(&self, key: &str) -> bool {
        self.0.contains_key(key)
    }

    /// From the URL, or else from the parameter's variable.
    pub fn value(&self, key: &str) -> Option<String> {
        self.0.get(key).cloned().or_else(|| variable(&variable_name(key))).filter(|value| !value.is_empty())
    }
}

fn known_keys() -> impl Iterator<Item = &'static str> {
    SESSION.into_iter().chain(TLS).chain(TUNING).chain(LACKING.map(|(key, _)| key))
}

fn variable_name(key: &str) -> String {
    match key {
        "dbname" => "PGDATABASE".into(),
        "application_name" => "PGAPPNAME".into(),
        "connect_timeout" => "PGCONNECT_TIMEOUT".into(),
        _ => format!("PG{}", key.replace('_', "").to_uppercase()),
    }
}

fn check(key: &str, value: &str, source: &str) -> anyhow::Result<()> {
    // An unknown key may be a piece of a password with a stray ? or &.
    let is_name = key.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
    ensure!(
        known_keys().any(|known| known == key) || is_name && !value.is_empty() && !value.contains('@'),
        "DATABASE_URL has a parameter that is not KEY=VALUE; percent-encode special characters"
    );
    let asks_nothing = LACKING.iter().any(|(lacking, harmless)| *lacking == key && harmless.contains(&value));
    match key {
        _ if value.is_empty() => {}
        "host" | "hostaddr" | "port" if value.contains(',') => bail!("{source} {ONE_HOST}"),
        // The driver would pass over a variable that it cannot read, and connect somewhere else or without TLS.
        "port" => ensure!(value.parse::<u16>().is_ok(), "{source} is no port number"),
        "hostaddr" => ensure!(value.parse::<IpAddr>().is_ok(), "{source} is no IP address"),
        "sslmode" => ensure!(
            value.parse::<PgSslMode>().is_ok(),
            "{source} is none of disable, allow, prefer, require, verify-ca and verify-full"
        ),
        _ if SESSION.contains(&key) || TLS.contains(&key) => {}
        _ if TUNING.contains(&key) || asks_nothing => tracing::warn!("dabs ignores {key}, set by {source}"),
        _ => bail!(
            "dabs cannot honour {source}; correct or remove it. DATABASE_URL takes {}, {}",
            SESSION.join(", "),
            TLS.join(", ")
        ),
    }
    Ok(())
}
