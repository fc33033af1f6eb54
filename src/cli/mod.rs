//! The command line: a file for each command.

mod ablations;
mod analyse;
mod answer;
mod audit;
mod backup;
mod bench;
mod comparison;
mod database;
mod doctor;
mod health;
mod key;
mod next;
mod progress;
mod replay;
mod results;
mod serve;
mod source;
mod split_plots;
mod text;
mod train;
mod transfers;
mod values;
mod worker;

use std::ffi::OsString;
use std::io::IsTerminal;
use std::process::ExitCode;

use clap::{Parser, Subcommand, ValueEnum};
use tracing_subscriber::EnvFilter;

#[derive(Parser)]
#[command(version, about)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// How log lines are written; RUST_LOG sets their level
    #[arg(long, global = true, env = "DABS_LOG_FORMAT", value_enum, default_value_t = LogFormat::Auto)]
    log_format: LogFormat,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum LogFormat {
    /// Text on a terminal, and JSON elsewhere
    Auto,
    Text,
    Json,
}

#[derive(Subcommand)]
enum Command {
    /// Run the API, the web app and training workers
    Serve(serve::Serve),
    /// Make a sheet of runs, or add the advised runs to one, with no server
    Next(Box<next::Next>),
    /// Say which factors matter in a finished sheet, with no server
    Analyse(Box<analyse::Analyse>),
    /// Print a liquid handler's pick list for a sheet's open runs, with no server
    Transfers(Box<transfers::Transfers>),
    /// Run training workers only, against DATABASE_URL
    Worker(worker::Worker),
    /// Train a policy and write its checkpoint
    Train(Box<train::Train>),
    /// Compare strategies on simulated campaigns
    Bench(Box<bench::Bench>),
    /// Compare strategies on a real complete factorial
    Replay(Box<replay::Replay>),
    /// Create, list and revoke API keys
    Key(key::Key),
    /// Check the database, and training on the device against the CPU
    Doctor(doctor::Doctor),
    /// Exit with 0 if the service is ready, for container health checks
    Health(health::Health),
    /// Write the private database to a file
    Backup(backup::Backup),
    /// Load a backup into a new data folder
    Restore(backup::Backup),
}

/// Runs the `dabs` command, whose name is the first of the `arguments`. It changes the environment, so call it before
/// any other thread has started.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    // SAFETY: this is the only thread so far.
    unsafe { crate::store::hide_variables_from_driver() };
    let Arguments { command, log_format } = Arguments::parse_from(arguments);
    let filter = EnvFilter::try_from_default_env().unwrap_or_else(|_| EnvFilter::new("warn,dabs=info"));
    let logs = tracing_subscriber::fmt().with_env_filter(filter).with_writer(std::io::stderr);
    let on_terminal = std::io::stderr().is_terminal();
    match (log_format, on_terminal) {
        (LogFormat::Json, _) | (LogFormat::Auto, false) => logs.json().flatten_event(true).with_span_list(false).init(),
        (LogFormat::Text, _) | (LogFormat::Auto, true) => logs.with_ansi(on_terminal).with_target(false).init(),
    }
    let outcome = match command {
        Command::Serve(serve) => block_on(serve.run()),
        Command::Next(next) => next.run(),
        Command::Analyse(analyse) => analyse.run(),
        Command::Transfers(transfers) => transfers.run(),
        Command::Worker(worker) => block_on(worker.run()),
        Command::Train(train) => train.run(),
        Command::Bench(bench) => bench.run(),
        Command::Replay(replay) => replay.run(),
        Command::Key(key) => block_on(key.run()),
        Command::Doctor(doctor) => block_on(doctor.run()),
        Command::Health(health) => block_on(health.run()),
        Command::Backup(backup) => block_on(backup.write()),
        Command::Restore(backup) => block_on(backup.restore()),
    };
    outcome.map(|()| ExitCode::SUCCESS).unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::FAILURE
    })
}

fn block_on(command: impl Future<Output = anyhow::Result<()>>) -> anyhow::Result<()> {
    tokio::runtime::Runtime::new()?.block_on(command)
}
