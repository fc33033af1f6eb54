//! TLS to PostgreSQL, and the parameters of DATABASE_URL.

use super::postgres::{Home, Postgres, program};
use crate::support::{dabs, refusal, sql, succeeds};

const FOR_SERVER: &str = "-addext basicConstraints=critical,CA:FALSE -addext subjectAltName=IP:127.0.0.1";

/// Writes NAME.crt and NAME.key.
fn certificate(home: &Home, name: &str, more: &str) -> String {
    let line = format!(
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name} -keyout {name}.key -out {name}.crt {more}"
    );
    succeeds(home.command(program("openssl", [])).args(line.split_whitespace())).unwrap();
    home.path().join(format!("{name}.crt")).display().to_string()
}

/// It takes only encrypted connections, and shows server.crt.
async fn encrypted(home: Home) -> Postgres {
    std::fs::write(home.path().join("hba.conf"), "hostssl all all 127.0.0.1/32 trust\n").unwrap();
    let files = [("ssl_cert_file", "server.crt"), ("ssl_key_file", "server.key"), ("hba_file", "hba.conf")];
    let mut settings = files.map(|(setting, file)| format!("{setting}={}", home.path().join(file).display())).to_vec();
    settings.push("ssl=on".into());
    Postgres::in_home(home, &settings).await
}

#[track_caller]
fn connects(url: &str, variables: &[(&str, &str)]) {
    succeeds(dabs(&["health", "--worker"]).env("DATABASE_URL", url).envs(variables.iter().copied())).unwrap();
}

#[track_caller]
fn refused(url: &str, variables: &[(&str, &str)], words: &str) {
    let refusal = refusal(url, variables);
    assert!(refusal.contains(words), "{url}: {refusal}");
}

#[tokio::test]
async fn a_root_certificate_is_checked_in_every_mode() {
    let home = Home::new();
    let right = certificate(&home, "authority", "");
    let wrong = certificate(&home, "stranger", "");
    certificate(&home, "server", &format!("-CA authority.crt -CAkey authority.key {FOR_SERVER}"));
    let postgres = encrypted(home).await;
    let url = postgres.url("admin");

    connects(&format!("{url}?sslmode=require"), &[]);
    for mode in
        ["", "sslmode=allow&", "sslmode=prefer&", "sslmode=require&", "sslmode=verify-ca&", "sslmode=verify-full&"]
    {
        connects(&format!("{url}?{mode}sslrootcert={right}"), &[]);
        refused(&format!("{url}?{mode}sslrootcert={wrong}"), &[], "an authority that dabs was not given");
    }
    refused(&format!("{url}?sslmode=require"), &[("PGSSLROOTCERT", &wrong)], "cannot trust");
    refused(&format!("{url}?sslrootcert={right}.missing"), &[], "cannot read sslrootcert");
    refused(&format!("{url}?sslrootcert={}", right.replace(".crt", ".key")), &[], "no certificate");

    let misnamed = url.replace("127.0.0.1", "localhost") + "?hostaddr=127.0.0.1";
    connects(&format!("{misnamed}&sslmode=require&sslrootcert={right}"), &[]);
    refused(&format!("{misnamed}&sslmode=verify-full&sslrootcert={right}"), &[], "subjectAltName lacks the host");

    connects(&format!("{url}?sslrootcert=system"), &[("SSL_CERT_FILE", &right)]);
    refused(&format!("{url}?sslrootcert=system"), &[("SSL_CERT_FILE", &wrong)], "cannot trust");
    refused(&format!("{misnamed}&sslrootcert=system"), &[("SSL_CERT_FILE", &right)], "subjectAltName lacks the host");
    refused(&format!("{url}?sslrootcert=system&sslmode=require"), &[], "needs sslmode=verify-full");
    assert_eq!(sql(&url, "select count(*)::text from campaigns").await, "0");
}

#[tokio::test]
async fn a_refused_self_signed_certificate_is_explained_and_the_advice_works() {
    let home = Home::new();
    let own = certificate(&home, "server", "-addext subjectAltName=IP:127.0.0.1");
    let postgres = encrypted(home).await;
    refused(&format!("{}?sslrootcert={own}", postgres.url("admin")), &[], "basicConstraints=critical,CA:FALSE");

    let home = Home::new();
    let own = certificate(&home, "server", FOR_SERVER);
    let postgres = encrypted(home).await;
    let url = format!("{}?sslmode=verify-full", postgres.url("admin"));
    refused(&url, &[], "self-signed");
    connects(&format!("{url}&sslrootcert={own}"), &[]);
}

#[tokio::test]
async fn no_parameter_is_dropped_silently() {
    let postgres = Postgres::start().await;
    let url = postgres.url("admin");
    refused(&format!("{url}?ssl_mode=verify-full"), &[], "parameter ssl_mode");
    refused(&format!("{url}?channel_binding=require"), &[], "parameter channel_binding");
    refused(&format!("{url}?sslmode=verify_full"), &[], "none of disable");
    refused(&url, &[("PGSSLMODE", "verify_full")], "PGSSLMODE");
    refused(&format!("{url}?sslmode=require"), &[], "does not support TLS");

    let harmless = dabs(&["health", "--worker"]).env("DATABASE_URL", format!("{url}?keepalives=1")).output().unwrap();
    assert!(harmless.status.success() && String::from_utf8_lossy(&harmless.stderr).contains("ignores keepalives"));
}
