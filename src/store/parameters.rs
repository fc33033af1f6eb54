//! psql's connection parameters, from DATABASE_URL or their variables: which dabs uses, ignores and refuses.

use std::net::IpAddr;

use anyhow::{Context, anyhow, bail, ensure};
use sqlx::postgres::PgSslMode;
use url::Url;

use super::environment::variable;

/// Follows the name of the setting that has several.
pub const ONE_HOST: &str = "lists several servers, and dabs takes one; write postgres://USER@HOST:PORT/DATABASE \
    with a host that always leads to the primary, such as the cluster's own name or a TCP proxy";

enum Treatment {
    /// The driver acts on it.
    Used,
    /// An older way to ask for sslmode=require.
    RequiresTls,
    /// The driver lacks it, and it protects nothing.
    Ignored,
    /// The driver lacks it. Any value but these asks for a protection, or for settings that dabs cannot read.
    RefusedUnless(&'static [&'static str]),
}

use Treatment::{Ignored, RefusedUnless, RequiresTls, Used};

/// Each parameter, its variable if it has one, and what becomes of it.
const KNOWN: [(&str, Option<&str>, Treatment); 41] = [
    ("host", Some("PGHOST"), Used),
    ("hostaddr", Some("PGHOSTADDR"), Used),
    ("port", Some("PGPORT"), Used),
    ("dbname", Some("PGDATABASE"), Used),
    ("user", Some("PGUSER"), Used),
    ("password", Some("PGPASSWORD"), Used),
    ("options", Some("PGOPTIONS"), Used),
    ("application_name", Some("PGAPPNAME"), Used),
    ("sslmode", Some("PGSSLMODE"), Used),
    ("sslrootcert", Some("PGSSLROOTCERT"), Used),
    ("sslcert", Some("PGSSLCERT"), Used),
    ("sslkey", Some("PGSSLKEY"), Used),
    ("statement-cache-capacity", None, Used),
    ("requiressl", Some("PGREQUIRESSL"), RequiresTls),
    ("client_encoding", Some("PGCLIENTENCODING"), Ignored),
    ("connect_timeout", Some("PGCONNECT_TIMEOUT"), Ignored),
    ("fallback_application_name", None, Ignored),
    ("gssdelegation", Some("PGGSSDELEGATION"), Ignored),
    ("gsslib", Some("PGGSSLIB"), Ignored),
    ("keepalives", None, Ignored),
    ("keepalives_count", None, Ignored),
    ("keepalives_idle", None, Ignored),
    ("keepalives_interval", None, Ignored),
    ("krbsrvname", Some("PGKRBSRVNAME"), Ignored),
    ("load_balance_hosts", Some("PGLOADBALANCEHOSTS"), Ignored),
    ("sslcompression", Some("PGSSLCOMPRESSION"), Ignored),
    ("sslnegotiation", Some("PGSSLNEGOTIATION"), Ignored),
    ("sslsni", Some("PGSSLSNI"), Ignored),
    ("target_session_attrs", Some("PGTARGETSESSIONATTRS"), Ignored),
    ("tcp_user_timeout", None, Ignored),
    ("channel_binding", Some("PGCHANNELBINDING"), RefusedUnless(&["disable", "prefer"])),
    ("gssencmode", Some("PGGSSENCMODE"), RefusedUnless(&["disable", "prefer"])),
    ("min_protocol_version", Some("PGMINPROTOCOLVERSION"), RefusedUnless(&["3.0"])),
    ("require_auth", Some("PGREQUIREAUTH"), RefusedUnless(&[])),
    ("requirepeer", Some("PGREQUIREPEER"), RefusedUnless(&[])),
    ("service", Some("PGSERVICE"), RefusedUnless(&[])),
    ("sslcertmode", Some("PGSSLCERTMODE"), RefusedUnless(&["allow"])),
    ("sslcrl", Some("PGSSLCRL"), RefusedUnless(&[])),
    ("sslcrldir", Some("PGSSLCRLDIR"), RefusedUnless(&[])),
    // The driver speaks TLS 1.2 and 1.3.
    ("ssl_min_protocol_version", Some("PGSSLMINPROTOCOLVERSION"), RefusedUnless(&["TLSv1", "TLSv1.1", "TLSv1.2"])),
    ("ssl_max_protocol_version", Some("PGSSLMAXPROTOCOLVERSION"), RefusedUnless(&["TLSv1.3"])),
];

/// The driver's own spellings.
fn standard_key(key: &str) -> &str {
    match key {
        "ssl-mode" => "sslmode",
        "ssl-root-cert" | "ssl-ca" => "sslrootcert",
        "ssl-cert" => "sslcert",
        "ssl-key" => "sslkey",
        _ if key.starts_with("options[") && key.ends_with(']') => "options",
        _ => key,
    }
}

fn known(key: &str) -> Option<&'static (&'static str, Option<&'static str>, Treatment)> {
    KNOWN.iter().find(|(known, ..)| *known == standard_key(key))
}

pub struct Parameters {
    /// The host and port before the URL's path.
    authority: Vec<(String, String)>,
    query: Vec<(String, String)>,
}

impl Parameters {
    /// Fails on any parameter or variable that would be dropped to the user's harm.
    pub fn read(url: &Url) -> anyhow::Result<Self> {
        let host = url.host_str().map(|host| ("host".into(), host.into()));
        let port = url.port().map(|port| ("port".into(), port.to_string()));
        let parameters =
            Self { authority: host.into_iter().chain(port).collect(), query: url.query_pairs().into_owned().collect() };
        if let Some((key, value)) = parameters.query.iter().find(|(key, _)| known(key).is_none()) {
            // It may be a piece of a password with a stray ? or &.
            let is_name = !value.is_empty() && key.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
            ensure!(is_name, "DATABASE_URL has a parameter that is not KEY=VALUE; percent-encode special characters");
            return Err(refusal(&format!("the parameter {key} in DATABASE_URL")));
        }
        for (key, _, treatment) in &KNOWN {
            if let Some((source, value)) = parameters.find(key) {
                check(key, treatment, &source, &value)?;
            }
        }
        Ok(parameters)
    }

    /// Where a parameter is set, and to what. The URL's last word on it comes before its variable.
    fn find(&self, key: &str) -> Option<(String, String)> {
        let mut given = self.authority.iter().chain(&self.query).rev();
        if let Some((_, value)) = given.find(|(given, _)| standard_key(given) == key) {
            return (!value.is_empty()).then(|| (format!("the parameter {key} in DATABASE_URL"), value.clone()));
        }
        let name = known(key)?.1?;
        Some((format!("the variable {name}"), variable(name)?))
    }

    pub fn value(&self, key: &str) -> Option<String> {
        self.find(key).map(|(_, value)| value)
    }

    /// The part of the query that the driver knows.
    pub fn for_driver(&self) -> impl Iterator<Item = &(String, String)> {
        self.query.iter().filter(|(key, _)| matches!(known(key), Some((.., Used))))
    }

    pub fn ssl_mode(&self) -> anyhow::Result<Option<PgSslMode>> {
        let mode = self.find("sslmode").map(|(source, mode)| {
            let modes = "disable, allow, prefer, require, verify-ca and verify-full";
            mode.parse().ok().with_context(|| format!("{source} is none of {modes}"))
        });
        let mode = mode.transpose()?;
        let is_required = self.value("requiressl").is_some_and(|value| value.starts_with('1'));
        // As in psql, PGREQUIRESSL gives way to any sslmode, while the URL's requiressl does not.
        let is_in_url = self.query.iter().any(|(key, _)| key == "requiressl");
        let is_weaker = matches!(mode, Some(PgSslMode::Disable | PgSslMode::Allow | PgSslMode::Prefer));
        Ok(if is_required && (mode.is_none() || is_in_url && is_weaker) { Some(PgSslMode::Require) } else { mode })
    }
}

fn check(key: &str, treatment: &Treatment, source: &str, value: &str) -> anyhow::Result<()> {
    match treatment {
        Used if ["host", "hostaddr", "port"].contains(&key) && value.contains(',') => bail!("{source} {ONE_HOST}"),
        // The driver would pass over a variable that it cannot read, and connect somewhere else.
        Used if key == "port" && value.parse::<u16>().is_err() => bail!("{source} is no port number"),
        Used if key == "hostaddr" && value.parse::<IpAddr>().is_err() => bail!("{source} is no IP address"),
        Used | RequiresTls => {}
        RefusedUnless(harmless) if !harmless.contains(&value) => return Err(refusal(source)),
        Ignored | RefusedUnless(_) => tracing::warn!("dabs ignores {key}, set by {source}"),
    }
    Ok(())
}

fn refusal(source: &str) -> anyhow::Error {
    anyhow!(
        "dabs cannot honour {source}; correct or remove it. DATABASE_URL takes \
        sslmode, sslrootcert, sslcert, sslkey, host, hostaddr, port, dbname, user, password and options"
    )
}
