//! Where `dabs next` writes. It never replaces a file with one that lacks anything of it.

use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use dabs_campaign::Campaign;
use dabs_core::{Core, files};
use dabs_sheet::SheetFormat;

use crate::cli::source::Opened;

pub enum Target<'a> {
    /// A file that does not exist, or is empty.
    New(&'a Path, SheetFormat),
    /// The file that is read.
    Same(&'a Path),
    /// A new file for the runs of the one that is read.
    Other(&'a Path, SheetFormat),
}

fn format_of(path: &Path) -> anyhow::Result<SheetFormat> {
    match path
        .extension()
        .map(|extension| extension.to_ascii_lowercase())
        .as_deref()
        .and_then(|extension| extension.to_str())
    {
        Some("csv") => Ok(SheetFormat::Csv),
        Some("xlsx") => Ok(SheetFormat::Xlsx),
        _ => bail!("{}: the name of a new sheet must end in .csv or .xlsx", path.display()),
    }
}

/// `runs.xlsx` beside `runs.ods`, or else `runs-2.xlsx` and so on.
fn free_name_beside(path: &Path, format: SheetFormat) -> PathBuf {
    let extension = if format == SheetFormat::Csv { "csv" } else { "xlsx" };
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let names =
        [format!("{stem}.{extension}")].into_iter().chain((2..).map(|number| format!("{stem}-{number}.{extension}")));
    names.map(|name| path.with_file_name(name)).find(|path| path.symlink_metadata().is_err()).expect("files are finite")
}

fn new_sheet(campaign: &Campaign, given_runs: usize, format: SheetFormat) -> anyhow::Result<(Vec<u8>, bool)> {
    Core::new_sheet(campaign, given_runs, format).context("no sheet was written")
}

impl<'a> Target<'a> {
    pub fn choose(file: &'a Path, output: Option<&'a Path>) -> anyhow::Result<Self> {
        let is_there = file.as_os_str() == "-" || file.metadata().is_ok_and(|metadata| metadata.len() > 0);
        match output {
            Some(output) => {
                ensure!(
                    output.symlink_metadata().is_err(),
                    "--output {}: the file exists; give a new name",
                    output.display()
                );
                Ok(Self::Other(output, format_of(output)?))
            }
            None if file.as_os_str() == "-" => bail!("standard input cannot be written to; add --output FILE"),
            None if is_there => Ok(Self::Same(file)),
            None => Ok(Self::New(file, format_of(file)?)),
        }
    }

    pub fn has_source(&self) -> bool {
        !matches!(self, Self::New(..))
    }

    /// Returns what to tell the user. `is_defined_apart` says that the definition is in a file of its own.
    pub fn save(&self, opened: &Opened, given_runs: usize, is_defined_apart: bool) -> anyhow::Result<String> {
        let (path, format) = match *self {
            Self::Same(path) => return save_in_place(path, opened, given_runs),
            Self::New(path, format) | Self::Other(path, format) => (path, format),
        };
        let (bytes, has_definition) = new_sheet(opened.campaign(), given_runs, format)?;
        ensure!(
            has_definition || is_defined_apart,
            "the definition is too large for so short a CSV file; write an .xlsx file"
        );
        let is_empty = path.metadata().is_ok_and(|metadata| metadata.len() == 0);
        let written = if is_empty { files::write(path, &bytes) } else { files::create(path, &bytes) };
        written.with_context(|| path.display().to_string())?;
        let needs =
            if has_definition { "" } else { " The definition is too large for it, so give --campaign each time." };
        Ok(format!("\nWrote {}.{needs}\n", path.display()))
    }
}

fn save_in_place(path: &Path, opened: &Opened, given_runs: usize) -> anyhow::Result<String> {
    let cause = match opened {
        Opened::Campaign(_) => "it is no sheet".into(),
        Opened::Sheet(sheet, bytes, request) => match request.extended(sheet, bytes) {
            Ok(None) => return Ok(String::new()),
            Ok(Some(extended)) => {
                let is_unchanged = std::fs::read(path).is_ok_and(|now| now == *bytes);
                ensure!(
                    is_unchanged,
                    "{} was saved while dabs worked, so nothing was written; run this again",
                    path.display()
                );
                match files::write(path, &extended) {
                    Ok(()) => return Ok(format!("\nWrote {}.\n", path.display())),
                    Err(error) => format!("it cannot be written: {error}"),
                }
            }
            // Without new runs, a second file would only add the bookkeeping.
            Err(_) if sheet.lacks_no_run() => return Ok(String::new()),
            Err(unkept) => unkept.to_string(),
        },
    };
    let mut format = format_of(path).unwrap_or(SheetFormat::Xlsx);
    let (mut bytes, has_definition) = new_sheet(opened.campaign(), given_runs, format)?;
    if !has_definition {
        format = SheetFormat::Xlsx;
        bytes = new_sheet(opened.campaign(), given_runs, format)?.0;
    }
    let beside = free_name_beside(path, format);
    files::create(&beside, &bytes).with_context(|| beside.display().to_string())?;
    let (path, beside) = (path.display(), beside.display());
    Ok(format!("\n{path} stays as it is, because {cause}.\nWrote all runs to {beside}. Go on with that file.\n"))
}
