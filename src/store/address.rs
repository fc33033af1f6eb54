//! DATABASE_URL, read strictly: the driver alone would drop what it does not know, and with it TLS.
//!
//! No error quotes the address or a parser's own words, since either could hold the password.

use anyhow::{Context, anyhow, bail, ensure};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use sqlx::postgres::{PgConnectOptions, PgSslMode};
use url::Url;

const MODE_KEYS: [&str; 2] = ["sslmode", "ssl-mode"];
const ROOT_KEYS: [&str; 3] = ["sslrootcert", "ssl-root-cert", "ssl-ca"];
/// The driver's other keys.
const OTHER_KEYS: [&str; 13] = [
    "sslcert",
    "ssl-cert",
    "sslkey",
    "ssl-key",
    "host",
    "hostaddr",
    "port",
    "dbname",
    "user",
    "password",
    "application_name",
    "options",
    "statement-cache-capacity",
];
/// Keys of psql that the driver lacks, and that protect nothing.
const HARMLESS_KEYS: [&str; 13] = [
    "client_encoding",
    "connect_timeout",
    "fallback_application_name",
    "keepalives",
    "keepalives_count",
    "keepalives_idle",
    "keepalives_interval",
    "load_balance_hosts",
    "sslcompression",
    "sslnegotiation",
    "sslsni",
    "target_session_attrs",
    "tcp_user_timeout",
];
/// Keys of psql that the driver lacks, and that protect something only when set to `require`.
const OPTIONAL_PROTECTIONS: [&str; 2] = ["channel_binding", "gssencmode"];
const CERTIFICATE_START: &str = "-----BEGIN CERTIFICATE-----";

pub fn parse_url(text: &str) -> anyhow::Result<PgConnectOptions> {
    let malformed = || {
        anyhow!(
            "DATABASE_URL is malformed; write it as postgres://USER:PASSWORD@HOST:PORT/DATABASE, with special characters percent-encoded"
        )
    };
    let url = Url::parse(text).ok().filter(|url| ["postgres", "postgresql"].contains(&url.scheme()));
    let url = url.ok_or_else(malformed)?;
    url.query_pairs().try_for_each(|(key, value)| check_key(&key, &value))?;
    let mode = setting(&url, &MODE_KEYS, "PGSSLMODE").map(|mode| mode.parse()).transpose().ok().context(
        "sslmode, from DATABASE_URL or PGSSLMODE, is none of disable, allow, prefer, require, verify-ca and verify-full",
    )?;
    // The driver logs the keys that it does not know, values included.
    let silent = tracing::subscriber::NoSubscriber::new();
    let options: PgConnectOptions =
        tracing::subscriber::with_default(silent, || text.parse()).map_err(|_| malformed())?;
    match setting(&url, &ROOT_KEYS, "PGSSLROOTCERT") {
        Some(root) => verified(options, mode, &root),
        None => Ok(options),
    }
}

fn check_key(key: &str, value: &str) -> anyhow::Result<()> {
    let is_used = MODE_KEYS.iter().chain(&ROOT_KEYS).chain(&OTHER_KEYS).any(|known| *known == key);
    if is_used || key.starts_with("options[") && key.ends_with(']') {
        return Ok(());
    }
    if HARMLESS_KEYS.contains(&key) || OPTIONAL_PROTECTIONS.contains(&key) && value != "require" {
        tracing::warn!("dabs ignores {key} in DATABASE_URL");
        return Ok(());
    }
    // Anything else may be a piece of a password with a stray ? or &.
    let is_name = !value.is_empty() && key.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
    ensure!(is_name, "DATABASE_URL has a parameter that is not KEY=VALUE; percent-encode special characters");
    bail!(
        "DATABASE_URL has the parameter {key}, which dabs cannot honour; correct or remove it. \
        The known ones are sslmode, sslrootcert, sslcert, sslkey, host, hostaddr, port, dbname, user, password and options"
    )
}

/// The last of `keys` in the address, or else the variable, as the driver reads them.
fn setting(url: &Url, keys: &[&str], variable: &str) -> Option<String> {
    let given = url.query_pairs().filter(|(key, _)| keys.contains(&key.as_ref())).last();
    given
        .map(|(_, value)| value.into_owned())
        .or_else(|| std::env::var(variable).ok())
        .filter(|value| !value.is_empty())
}

/// A root certificate asks for verification, which the driver does only in the two verify modes.
fn verified(options: PgConnectOptions, mode: Option<PgSslMode>, root: &str) -> anyhow::Result<PgConnectOptions> {
    let is_socket = options.get_socket().is_some() || options.get_host().starts_with('/');
    if is_socket || matches!(mode, Some(PgSslMode::Disable)) {
        return Ok(options);
    }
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

/// Why a connection failed, with the fix where the cause is the server's certificate.
pub(super) fn explain(error: sqlx::Error) -> anyhow::Error {
    // The driver passes these on from rustls as text only.
    let fixes = [
        (
            "CaUsedAsEndEntity",
            "its self-signed certificate is marked as an authority, which psql lets pass and dabs does not; \
            make it again with openssl req -x509 -addext basicConstraints=critical,CA:FALSE -addext subjectAltName=DNS:HOST, \
            or have an authority sign one",
        ),
        (
            "UnknownIssuer",
            "its certificate is self-signed, or signed by an authority that dabs was not given; \
            set sslrootcert to that certificate or to the authority's",
        ),
        ("BadSignature", "its certificate was not signed by the authority in sslrootcert; give the right one"),
        (
            "not valid for name",
            "its certificate's subjectAltName lacks the host in DATABASE_URL; use a name that it lists, or add this one",
        ),
        ("UnsupportedCertVersion", "its certificate is of X.509 version 1; make it again with a subjectAltName"),
    ];
    let cause = error.to_string();
    match fixes.iter().find(|(sign, _)| cause.contains(sign)) {
        Some((_, fix)) => anyhow!("cannot trust the database: {fix} ({cause})"),
        None => anyhow!("cannot connect to the database: {cause}"),
    }
}
