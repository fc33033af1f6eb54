//! The forms of DATABASE_URL, its parameters and their variables.

use std::os::unix::fs::PermissionsExt;

use super::postgres::{Home, Postgres};
use crate::support::{dabs, refusal, succeeds};

#[track_caller]
pub fn connects(url: &str, variables: &[(&str, &str)]) {
    succeeds(dabs(&["health", "--worker"]).env("DATABASE_URL", url).envs(variables.iter().copied())).unwrap();
}

#[track_caller]
pub fn refused(url: &str, variables: &[(&str, &str)], words: &str) {
    let refusal = refusal(url, variables);
    assert!(refusal.contains(words), "{url}: {refusal}");
}

#[tokio::test]
async fn no_parameter_is_dropped_silently() {
    let postgres = Postgres::start().await;
    let url = postgres.url("admin");
    refused(&format!("{url}?ssl_mode=verify-full"), &[], "parameter ssl_mode");
    refused(&format!("{url}?sslmode=verify_full"), &[], "none of disable");
    refused(&url, &[("PGSSLMODE", "verify_full")], "PGSSLMODE");
    for (key, variable, value) in [
        ("channel_binding", "PGCHANNELBINDING", "require"),
        ("gssencmode", "PGGSSENCMODE", "require"),
        ("service", "PGSERVICE", "lab"),
        ("sslcrl", "PGSSLCRL", "revoked.crl"),
        ("requirepeer", "PGREQUIREPEER", "postgres"),
        ("require_auth", "PGREQUIREAUTH", "scram-sha-256"),
        ("ssl_min_protocol_version", "PGSSLMINPROTOCOLVERSION", "TLSv1.3"),
    ] {
        refused(&format!("{url}?{key}={value}"), &[], &format!("parameter {key}"));
        refused(&url, &[(variable, value)], &format!("variable {variable}"));
        connects(&url, &[(variable, "")]);
    }
    connects(&format!("{url}?channel_binding=disable"), &[("PGCHANNELBINDING", "require")]);

    for (query, variables) in [("?sslmode=require", &[][..]), ("?requiressl=1", &[]), ("", &[("PGREQUIRESSL", "1")])] {
        refused(&format!("{url}{query}"), variables, "does not support TLS");
    }
    refused(&url, &[("PGREQUIRESSL", "1"), ("PGSSLMODE", "prefer")], "does not support TLS");
    refused(&url, &[("PGOPTIONS", "-c no_such_setting=1")], "no_such_setting");
    connects(&format!("{url}?options=-c%20jit%3Doff"), &[("PGOPTIONS", "-c no_such_setting=1")]);

    let harmless = dabs(&["health", "--worker"]).env("DATABASE_URL", format!("{url}?keepalives=1")).output().unwrap();
    assert!(harmless.status.success() && String::from_utf8_lossy(&harmless.stderr).contains("ignores keepalives"));
}

#[tokio::test]
async fn an_address_without_a_host_is_taken_and_a_list_of_hosts_is_explained() {
    let home = Home::new();
    let rules = home.path().join("hba.conf");
    std::fs::write(&rules, "local all all scram-sha-256\nhost all all 127.0.0.1/32 trust").unwrap();
    let postgres = Postgres::in_home(home, &[format!("hba_file={}", rules.display())]).await;
    postgres.sql("alter role admin password 'a+b&c@d'").await;
    let (port, socket) = (postgres.port, postgres.home.path().to_str().unwrap());

    let login = "postgres://admin:a+b&c%40d";
    connects(&format!("{login}@/postgres?host={socket}&port={port}"), &[]);
    connects(&format!("{login}@/postgres?host={socket}&port={port}&sslmode=require"), &[]);
    connects(&format!("{login}@/postgres?port={port}"), &[("PGHOST", socket)]);
    let without_password = format!("postgres://admin@/postgres?host={socket}&port={port}");
    connects(&without_password, &[("PGPASSWORD", "a+b&c@d")]);
    refused(&without_password, &[("PGPASSWORD", "wrong")], "password authentication failed");
    connects(&format!("postgres://admin@/postgres?hostaddr=127.0.0.1&port={port}"), &[]);
    refused(&format!("postgres://admin@/postgres?host={socket}"), &[("PGPORT", "54x")], "PGPORT is no port number");

    let advice = "dabs takes one; write postgres://";
    refused(&format!("postgres://admin@127.0.0.1:{port},localhost:{port}/postgres"), &[], advice);
    refused(&format!("postgres://admin@/postgres?host=127.0.0.1,localhost&port={port}"), &[], advice);
    refused(&format!("postgres://admin@/postgres?port={port}"), &[("PGHOST", "127.0.0.1,localhost")], advice);
}

#[test]
fn a_malformed_password_file_reaches_no_log() {
    let nobody_listens = tempfile::tempdir().unwrap();
    let file = nobody_listens.path().join("pgpass");
    std::fs::write(&file, "*:*:*:hunter2\n").unwrap();
    std::fs::set_permissions(&file, std::fs::Permissions::from_mode(0o600)).unwrap();
    let url = format!("postgres://admin@/postgres?host={}", nobody_listens.path().display());
    let log = refusal(&url, &[("PGPASSFILE", file.to_str().unwrap()), ("RUST_LOG", "trace")]);
    assert!(log.contains("error: ") && !log.contains("hunter2"), "{log}");
}
