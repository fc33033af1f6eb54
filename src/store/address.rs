//! DATABASE_URL, read strictly: the driver alone would drop what it does not know, and with it TLS.
//!
//! No error quotes the address or a parser's own words, since either could hold the password.

use anyhow::{Context, anyhow, ensure};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use sqlx::ConnectOptions;
use sqlx::postgres::{PgConnectOptions, PgSslMode};
use url::Url;

use super::environment::variable;
use super::parameters::{ONE_HOST, Parameters};

const CERTIFICATE_START: &str = "-----BEGIN CERTIFICATE-----";

fn malformed() -> anyhow::Error {
    anyhow!(
        "DATABASE_URL is malformed; write it as postgres://USER:PASSWORD@HOST:PORT/DATABASE, with special characters percent-encoded"
    )
}

pub fn parse_url(text: &str) -> anyhow::Result<PgConnectOptions> {
    let mut url = standard_url(text)?;
    let parameters = Parameters::read(&url)?;
    let mode = parameters.ssl_mode()?;

    // The driver logs the keys that it does not know, values included, so it gets none of them.
    url.set_query(None);
    if let Some(options) = variable("PGOPTIONS") {
        url.query_pairs_mut().append_pair("options", &options);
    }
    url.query_pairs_mut().extend_pairs(parameters.for_driver());
    // Without a host, the driver would prefer any local socket to hostaddr.
    if let Some(address) = parameters.value("hostaddr").filter(|_| parameters.value("host").is_none()) {
        url.query_pairs_mut().append_pair("host", &address);
    }
    let options = PgConnectOptions::from_url(&url).map_err(|_| malformed())?;

    // As in psql, a socket is never encrypted, whatever the mode.
    let is_socket = options.get_socket().is_some() || options.get_host().starts_with('/');
    if is_socket || matches!(mode, Some(PgSslMode::Disable)) {
        return Ok(options.ssl_mode(PgSslMode::Disable));
    }
    let options = options.ssl_mode(mode.unwrap_or_default());
    match parameters.value("sslrootcert") {
        Some(root) => verified(options, mode, &root),
        None => Ok(options),
    }
}

/// psql takes a user or a port without a host, which a standard URL cannot hold. They move to the query.
fn standard_url(text: &str) -> anyhow::Result<Url> {
    let parse = |text: &str| {
        Url::parse(text).ok().filter(|url| ["postgres", "postgresql"].contains(&url.scheme())).ok_or_else(malformed)
    };
    let Some((scheme, rest)) = text.split_once("://") else { return parse(text) };
    let (authority, rest) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
    let (login, hosts) = authority.rsplit_once('@').unwrap_or(("", authority));
    ensure!(!hosts.contains(','), "DATABASE_URL {ONE_HOST}");
    if !hosts.is_empty() && !hosts.starts_with(':') {
        return parse(text);
    }
    let (user, password) = login.split_once(':').unwrap_or((login, ""));
    let (path, query) = rest.split_once('?').unwrap_or((rest, ""));
    let moved = [("user", user), ("password", password), ("port", hosts.trim_start_matches(':'))];
    let given = moved.into_iter().filter(|(_, value)| !value.is_empty());
    let pairs: String =
        given.map(|(key, value)| format!("{key}={}&", value.replace('+', "%2B").replace('&', "%26"))).collect();
    parse(&format!("{scheme}://{path}?{pairs}{query}"))
}

/// A root certificate asks for verification, which the driver does only in the two verify modes.
fn verified(options: PgConnectOptions, mode: Option<PgSslMode>, root: &str) -> anyhow::Result<PgConnectOptions> {
    if root == "system" {
        ensure!(
            matches!(mode, None | Some(PgSslMode::VerifyFull)),
            "sslrootcert=system needs sslmode=verify-full, since public authorities sign certificates for anyone"
        );
        return Ok(options.ssl_mode(PgSslMode::VerifyFull).ssl_root_cert_from_pem(system_roots().into_bytes()));
    }
    // The driver also takes the certificates themselves in place of a path.
    if !root.contains(CERTIFICATE_START) {
        let file = std::fs::read(root).with_context(|| format!("cannot read sslrootcert {root}"))?;
        ensure!(
            String::from_utf8_lossy(&file).contains(CERTIFICATE_START),
            "sslrootcert {root} holds no certificate in PEM form"
        );
    }
    if matches!(mode, Some(PgSslMode::VerifyFull)) { Ok(options) } else { Ok(options.ssl_mode(PgSslMode::VerifyCa)) }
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
