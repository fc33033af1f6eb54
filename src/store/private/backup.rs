//! Dumps of the private database, and their way back into any major version.

use std::fs::{self, File, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, ensure};
use sqlx::ConnectOptions;

use super::cluster::{PORT, ROLE};
use super::{PrivateDatabase, binaries};

impl PrivateDatabase {
    /// Writes a consistent SQL dump, which appears under its name only when whole.
    pub fn back_up(&self, file: &Path) -> anyhow::Result<()> {
        let partial = file.with_added_extension("partial");
        let output = File::create(&partial).with_context(|| format!("cannot write {}", partial.display()))?;
        output.set_permissions(Permissions::from_mode(0o600))?;
        run(self.client("pg_dump")?.args(["--no-owner", "--no-privileges"]).stdout(output.try_clone()?))?;
        output.sync_all()?;
        Ok(fs::rename(partial, file)?)
    }

    /// Loads a dump, all or nothing, into a database that has never been used.
    pub async fn restore(&self, file: &Path) -> anyhow::Result<()> {
        let dump = fs::read_to_string(file).with_context(|| format!("cannot read {}", file.display()))?;
        // psql would commit a dump that is cut short between two statements.
        ensure!(
            dump.contains("-- PostgreSQL database dump complete") && dump.contains("public.campaigns"),
            "{} is no complete dabs backup",
            file.display()
        );
        let mut connection = self.options().connect().await?;
        let server = sqlx::query!(
            r#"select to_regclass('campaigns') is not null as "is_used!", array(select name from pg_settings) as "settings!""#
        );
        let server = server.fetch_one(&mut connection).await?;
        ensure!(!server.is_used, "this data folder already holds a database; restore into a new --data-dir");

        let knows_restrict = run(self.client("psql")?.args(["--no-psqlrc", "--command", r"\restrict probe"])).is_ok();
        // A file and not a pipe: if dabs died while writing to a pipe, psql would commit what it had got.
        let copy = self.cluster.folder.join("restore.sql");
        fs::write(&copy, for_this_server(&dump, &server.settings, knows_restrict))?;
        let flags = ["--no-psqlrc", "--quiet", "--single-transaction", "--set=ON_ERROR_STOP=1", "--file"];
        let restored = run(self.client("psql")?.args(flags).arg(&copy));
        fs::remove_file(copy)?;
        restored
    }

    fn client(&self, name: &str) -> anyhow::Result<Command> {
        let mut command = Command::new(binaries::client(name, &self.programs)?);
        command.env_clear().arg("--host").arg(&self.cluster.reachable);
        command.args(["--port", &PORT.to_string(), "--username", ROLE, "--dbname", "postgres"]);
        Ok(command)
    }
}

/// Blanks what this server would refuse: owners and grants, whose roles it lacks, and what a newer pg_dump writes,
/// such as version 17's transaction_timeout and psql's \restrict. Lines keep their numbers, and data is not touched.
fn for_this_server(dump: &str, known_settings: &[String], knows_restrict: bool) -> String {
    let is_refused = |line: &str| {
        let starts_with_any = |starts: &[&str]| starts.iter().any(|start| line.starts_with(start));
        let setting = line.strip_prefix("SET ").and_then(|rest| rest.split_once(" = "));
        setting.is_some_and(|(name, _)| !known_settings.iter().any(|known| known == name))
            || !knows_restrict && starts_with_any(&[r"\restrict ", r"\unrestrict "])
            || starts_with_any(&["GRANT ", "REVOKE ", "ALTER DEFAULT PRIVILEGES "])
            || line.starts_with("ALTER ") && line.contains(" OWNER TO ")
    };
    let mut in_data = false;
    let mut kept = String::with_capacity(dump.len());
    for line in dump.split_inclusive('\n') {
        kept.push_str(if !in_data && is_refused(line) { "\n" } else { line });
        in_data = if in_data { line.trim_end() != r"\." } else { line.starts_with("COPY ") };
    }
    kept
}

fn run(command: &mut Command) -> anyhow::Result<()> {
    let name = command.get_program().to_string_lossy().into_owned();
    let output = command.output().with_context(|| format!("cannot run {name}"))?;
    ensure!(output.status.success(), "{name} failed: {}", String::from_utf8_lossy(&output.stderr).trim());
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_this_server_would_refuse_is_left_out() {
        let data = "COPY t FROM stdin;\nSET new = 0;\tis a key's name\nGRANT x\tis another\n\\.\n";
        let roles = "ALTER TABLE t OWNER TO lab;\nGRANT SELECT ON TABLE t TO app;\n";
        let dump = format!("\\restrict k\nSET new = 0;\nSET old = 0;\n{data}{roles}\\unrestrict k\n");
        let known = ["old".to_owned()];
        let kept = format!("\nSET old = 0;\n{data}\n\n");
        assert_eq!(for_this_server(&dump, &known, true), format!("\\restrict k\n{kept}\\unrestrict k\n"));
        assert_eq!(for_this_server(&dump, &known, false), format!("\n{kept}\n"));
    }
}
