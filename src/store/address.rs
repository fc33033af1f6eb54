//! DATABASE_URL, as the driver reads it, with the protections that the driver alone would drop.
//!
//! No error quotes the address or a parser's own words, since either could hold the password.

use anyhow::{Context, ensure};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use sqlx::ConnectOptions;
use sqlx::postgres::{PgConnectOptions, PgSslMode};
use tracing::dispatcher::{Dispatch, with_default};
use url::Url;

use super::parameters::{ONE_HOST, Parameters};

const CERTIFICATE_START: &str = "-----BEGIN CERTIFICATE-----";
const MALFORMED: &str = "DATABASE_URL is malformed; \
    write it as postgres://USER:PASSWORD@HOST:PORT/DATABASE, with special characters percent-encoded";

pub fn parse_url(text: &str) -> anyhow::Result<PgConnectOptions> {
    let mut url = standard_url(text)?;
    let parameters = Parameters::read(&url)?;
    // The driver cannot see PGOPTIONS. Without a host, it would prefer any local socket to hostaddr.
    let host = parameters.value("host").or_else(|| parameters.value("hostaddr"));
    for (key, value) in [("options", parameters.value("options")), ("host", host)] {
        if let Some(value) = value.filter(|_| !parameters.is_in_url(key)) {
            url.query_pairs_mut().append_pair(key, &value);
        }
    }
    // The driver would log a malformed line of ~/.pgpass, password included.
    let options = with_default(&Dispatch::none(), || PgConnectOptions::from_url(&url)).ok().context(MALFORMED)?;

    // PostgreSQL offers no TLS on a socket.
    if options.get_socket().is_some() || options.get_host().starts_with('/') {
        return Ok(options.ssl_mode(PgSslMode::Disable));
    }
    let requires_tls = parameters.value("requiressl").is_some_and(|value| value.starts_with('1'));
    match (options.get_ssl_mode(), parameters.value("sslrootcert")) {
        (PgSslMode::Disable, _) if !requires_tls => Ok(options),
        (_, Some(root)) => verified(options, parameters.value("sslmode").is_some(), &root),
        (PgSslMode::Disable | PgSslMode::Allow | PgSslMode::Prefer, None) if requires_tls => {
            Ok(options.ssl_mode(PgSslMode::Require))
        }
        (_, None) => Ok(options),
    }
}

/// A socket's address has a user and no host, which a standard URL cannot hold. Its login moves to the query.
fn standard_url(text: &str) -> anyhow::Result<Url> {
    let rest = ["postgres://", "postgresql://"].iter().find_map(|scheme| text.strip_prefix(scheme));
    let rest = rest.context(MALFORMED)?;
    let (authority, rest) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
    let (login, host) = authority.rsplit_once('@').unwrap_or(("", authority));
    ensure!(!host.contains(','), "DATABASE_URL {ONE_HOST}");
    if !host.is_empty() {
        return Url::parse(text).ok().context(MALFORMED);
    }
    let (user, password) = login.split_once(':').unwrap_or((login, ""));
    let (path, query) = rest.split_once('?').unwrap_or((rest, ""));
    let given = [("user", user), ("password", password)].into_iter().filter(|(_, value)| !value.is_empty());
    let pairs: String =
        given.map(|(key, value)| format!("{key}={}&", value.replace('+', "%2B").replace('&', "%26"))).collect();
    Url::parse(&format!("postgres://{path}?{pairs}{query}")).ok().context(MALFORMED)
}

/// A root certificate asks for verification, which the driver does only in the two verify modes.
fn verified(options: PgConnectOptions, has_mode: bool, root: &str) -> anyhow::Result<PgConnectOptions> {
    let checks_host = matches!(options.get_ssl_mode(), PgSslMode::VerifyFull);
    if root == "system" {
        ensure!(
            checks_host || !has_mode,
            "sslrootcert=system needs sslmode=verify-full, since public authorities sign certificates for anyone"
        );
        return Ok(options.ssl_mode(PgSslMode::VerifyFull).ssl_root_cert_from_pem(system_roots().into_bytes()));
    }
    let file = std::fs::read(root).with_context(|| format!("cannot read sslrootcert {root}"))?;
    let is_pem = String::from_utf8_lossy(&file).contains(CERTIFICATE_START);
    ensure!(is_pem, "sslrootcert {root} holds no certificate in PEM form");
    Ok(if checks_host { options } else { options.ssl_mode(PgSslMode::VerifyCa) })
}

/// The authorities that this system trusts, in PEM form.
fn system_roots() -> String {
    let found = rustls_native_certs::load_native_certs();
    for error in found.errors {
        tracing::warn!("sslrootcert=system: {error}");
    }
    let as_pem = |der| format!("{CERTIFICATE_START}\n{}\n-----END CERTIFICATE-----\n", BASE64_STANDARD.encode(der));
    found.certs.iter().map(as_pem).collect()
}
