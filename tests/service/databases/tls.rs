//! TLS to PostgreSQL.

use serde_json::json;

use super::addresses::{connects, refused};
use super::manual;
use super::postgres::{Home, Postgres, program};
use crate::support::{Server, dabs, eventually, refusal, sql, succeeds};

const FOR_SERVER: &str = "-addext basicConstraints=critical,CA:FALSE -addext subjectAltName=IP:127.0.0.1";
const END_SESSIONS: &str =
    "select count(pg_terminate_backend(pid))::text from pg_stat_activity where application_name = 'dabs'";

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
    with_rules(home, "hostssl all all 127.0.0.1/32 trust", &[]).await
}

async fn with_rules(home: Home, rules: &str, more_settings: &[String]) -> Postgres {
    std::fs::write(home.path().join("hba.conf"), rules).unwrap();
    let files = [("ssl_cert_file", "server.crt"), ("ssl_key_file", "server.key"), ("hba_file", "hba.conf")];
    let mut settings = files.map(|(setting, file)| format!("{setting}={}", home.path().join(file).display())).to_vec();
    settings.push("ssl=on".into());
    settings.extend_from_slice(more_settings);
    Postgres::in_home(home, &settings).await
}

fn fails(url: &str) -> bool {
    succeeds(dabs(&["health", "--worker"]).env("DATABASE_URL", url)).is_err()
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
    connects(&url, &[("PGREQUIRESSL", "1")]);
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
async fn sslmode_allow_turns_to_tls_when_the_server_insists_even_later() {
    let home = Home::new();
    certificate(&home, "server", FOR_SERVER);
    let postgres = with_rules(home, "host all all 127.0.0.1/32 trust", &[]).await;
    let url = format!("{}?sslmode=allow", postgres.url("admin"));
    let server = Server::with(&["--database-url", &url, "--workers", "0"]);
    let encrypted = "select string_agg(distinct ssl::text, ' ') from pg_stat_ssl join pg_stat_activity using (pid)
        where application_name = 'dabs'";
    assert_eq!(postgres.sql(encrypted).await, "false");

    std::fs::write(postgres.home.path().join("hba.conf"), "hostssl all all 127.0.0.1/32 trust").unwrap();
    postgres.sql("select pg_reload_conf()::text").await;
    eventually("the new rule", async || fails(&format!("{}?sslmode=disable", postgres.url("admin"))).then_some(()))
        .await;
    postgres.sql(END_SESSIONS).await;
    server.until_ready().await;
    assert_eq!(postgres.sql(encrypted).await, "true");
    connects(&url, &[]);
}

/// It lets the role dabs in only with a certificate that ca.crt has signed.
async fn asking_for_certificates(home: Home) -> Postgres {
    certificate(&home, "server", FOR_SERVER);
    let authority = format!("ssl_ca_file={}", certificate(&home, "ca", ""));
    let rules = "hostssl all dabs 127.0.0.1/32 cert\nhost all admin 127.0.0.1/32 trust";
    let postgres = with_rules(home, rules, &[authority]).await;
    postgres.psql("postgres", &manual::block("CREATE DATABASE"));
    postgres
}

fn with_certificate(postgres: &Postgres, certificate: &str, key: &str) -> String {
    let folder = postgres.home.path().display();
    format!("{}?sslmode=require&sslcert={folder}/{certificate}&sslkey={folder}/{key}", postgres.url_of("dabs", "dabs"))
}

fn run_recipe(home: &Home, words: &str) {
    succeeds(home.command("sh").args(["-ec", &manual::block(words)])).unwrap();
}

#[tokio::test]
async fn a_renewed_client_certificate_is_used_without_a_restart() {
    let postgres = asking_for_certificates(Home::new()).await;
    let home = &postgres.home;
    run_recipe(home, "-out client.crt");
    let url = with_certificate(&postgres, "client.crt", "client.key");
    let server = Server::with(&["--database-url", &url, "--workers", "0"]);
    let campaign = server.client.campaign(json!({})).await;

    // A new authority ends the old certificate, as its date would.
    certificate(home, "ca", "");
    postgres.sql("select pg_reload_conf()::text").await;
    eventually("the new authority", async || fails(&url).then_some(())).await;
    postgres.sql(END_SESSIONS).await;
    server.client.get(&campaign.path).await.refused(503, "unavailable");

    run_recipe(home, "-out client.crt");
    server.until_ready().await;
    assert_eq!(campaign.get("").await, campaign.created);
}

#[tokio::test]
async fn a_fault_of_the_client_certificate_is_not_blamed_on_the_server() {
    let postgres = asking_for_certificates(Home::new()).await;
    let home = &postgres.home;
    let openssl = |line: &str| succeeds(home.command(program("openssl", [])).args(line.split_whitespace()));
    certificate(home, "dabs", "");
    // OpenSSL writes version 1 by itself before 3.2, and from then on only when asked.
    let signed = "-CA ca.crt -CAkey ca.key -out old.crt";
    if openssl(&format!("req -x509v1 -config /dev/null -key dabs.key -subj /CN=dabs {signed}")).is_err() {
        openssl("req -new -key dabs.key -subj /CN=dabs -out old.csr").unwrap();
        openssl(&format!("x509 -req -in old.csr {signed}")).unwrap();
    }
    assert!(openssl("x509 -in old.crt -noout -text").unwrap().contains("Version: 1"));
    openssl("pkey -in dabs.key -aes128 -passout pass:secret -out locked.key").unwrap();

    for (certificate, key, words) in [
        ("old.crt", "dabs.key", "sslcert is of X.509 version 1"),
        ("dabs.crt", "ca.key", "sslkey is not the key of sslcert"),
        ("dabs.crt", "locked.key", "without a passphrase"),
        ("missing.crt", "dabs.key", "is missing"),
    ] {
        let refusal = refusal(&with_certificate(&postgres, certificate, key), &[]);
        assert!(refusal.contains("with the client certificate") && refusal.contains(words), "{refusal}");
    }
}

#[tokio::test]
async fn the_manuals_self_signed_certificate_proves_the_server() {
    let home = Home::new();
    run_recipe(&home, "-out server.crt");
    let postgres = encrypted(home).await;
    let named = postgres.url("admin").replace("127.0.0.1", "db.example.org");
    let own = postgres.home.path().join("server.crt");
    connects(&format!("{named}?hostaddr=127.0.0.1&sslmode=verify-full&sslrootcert={}", own.display()), &[]);
}
