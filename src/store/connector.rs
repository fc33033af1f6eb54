//! Making connections as psql does, where the driver would not: with the certificates that are on disk now, and
//! with a second try under sslmode=allow.

use std::fmt;
use std::io::ErrorKind;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::anyhow;
use sqlx::pool::PoolConnection;
use sqlx::postgres::{PgConnectOptions, PgSslMode};
use sqlx::{ConnectOptions, PgConnection, PgPool, Postgres};

use super::Result;
use super::deadline::{ACQUIRE_TIMEOUT, within};

pub struct Connector {
    options: PgConnectOptions,
    /// Under sslmode=allow, whether the server last wanted TLS.
    wants_tls: AtomicBool,
}

/// The options' own form would show the password.
impl fmt::Debug for Connector {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Connector").finish_non_exhaustive()
    }
}

impl Connector {
    pub fn new(options: PgConnectOptions) -> Self {
        Self { options, wants_tls: AtomicBool::new(false) }
    }

    pub fn options(&self) -> PgConnectOptions {
        self.options_with(self.wants_tls.load(Ordering::Relaxed))
    }

    /// The driver reads the certificate files once, and keeps them in its options. Setting the mode clears that.
    fn options_with(&self, wants_tls: bool) -> PgConnectOptions {
        let mode = if wants_tls { PgSslMode::Prefer } else { self.options.get_ssl_mode() };
        self.options.clone().ssl_mode(mode)
    }

    async fn attempt<T, F: Future<Output = Result<T>>>(&self, connect: impl Fn(PgConnectOptions) -> F) -> Result<T> {
        let wanted_tls = self.wants_tls.load(Ordering::Relaxed);
        match connect(self.options_with(wanted_tls)).await {
            Err(sqlx::Error::Database(_)) if matches!(self.options.get_ssl_mode(), PgSslMode::Allow) => {
                self.wants_tls.store(!wanted_tls, Ordering::Relaxed);
                connect(self.options_with(!wanted_tls)).await
            }
            outcome => outcome,
        }
    }

    /// A direct connection reports why it failed, where the pool would only time out.
    pub async fn connect(&self) -> anyhow::Result<PgConnection> {
        let connection = self.attempt(|options| async move { options.connect().await });
        within(2 * ACQUIRE_TIMEOUT, connection).await.map_err(|error| self.explain(&error))
    }

    pub async fn acquire(&self, pool: &PgPool) -> Result<PoolConnection<Postgres>> {
        let acquire = |options| {
            pool.set_connect_options(options);
            pool.acquire()
        };
        self.attempt(acquire).await
    }

    /// Why a connection failed, with the fix where the cause is a certificate.
    fn explain(&self, error: &sqlx::Error) -> anyhow::Error {
        let cause = error.to_string();
        // The driver passes the errors of rustls on as text only.
        let fix_among =
            |fixes: &[(&str, &'static str)]| fixes.iter().find(|(sign, _)| cause.contains(sign)).map(|it| it.1);
        let uses_tls = !matches!(self.options.get_ssl_mode(), PgSslMode::Disable);
        let own_fault = match error {
            // These two come from loading our own files, and errors of the handshake come as I/O.
            sqlx::Error::Tls(_) | sqlx::Error::Configuration(_) => fix_among(&CLIENT_FIXES),
            sqlx::Error::Io(error) if uses_tls && error.kind() == ErrorKind::NotFound => {
                Some("the file that sslcert or sslkey names is missing")
            }
            _ => fix_among(&CLIENT_ALERTS),
        };
        match (own_fault, fix_among(&SERVER_FIXES)) {
            (Some(fix), _) => anyhow!("cannot log in with the client certificate: {fix} ({cause})"),
            (None, Some(fix)) => anyhow!("cannot trust the database: {fix} ({cause})"),
            (None, None) => anyhow!("cannot connect to the database: {cause}"),
        }
    }
}

const CLIENT_FIXES: [(&str, &str); 4] = [
    (
        "UnsupportedCertVersion",
        "sslcert is of X.509 version 1, which psql lets pass and dabs does not; \
        have it signed again with an extension, such as basicConstraints=critical,CA:FALSE",
    ),
    ("KeyMismatch", "sslkey is not the key of sslcert"),
    ("no keys found", "sslkey holds no key in PEM form without a passphrase"),
    ("must be given together", "set both sslcert and sslkey"),
];

/// What a server says of the client's certificate.
const CLIENT_ALERTS: [(&str, &str); 2] = [
    ("alert: CertificateExpired", "sslcert has expired; renew it"),
    ("alert: UnknownCA", "the database does not know the authority that signed sslcert"),
];

const SERVER_FIXES: [(&str, &str); 5] = [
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
