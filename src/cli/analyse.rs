//! `dabs analyse`.

mod campaign_flags;
mod earlier;
mod remedies;

use std::fmt::Write as _;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, bail, ensure};
use dabs_campaign::findings::{Analysis, Analyst, RangesQuery, Size};
use dabs_campaign::words::{between, central, percent};
use dabs_campaign::{Author, Campaign, NoticeCode, Settings, Transform, api_name, report};
use dabs_engine::inference::Estimate;
use dabs_sheet::{
    CampaignOptions, DecimalMark, Duplicates, Entries, ImportOptions, ImportSummary, Proposal, Refusal, Repeats,
    RowRange, TextEncoding,
};

use self::remedies::{Remedies, about_the_best, as_flag, flags_to_follow};

/// Less likely interactions are left out of the table.
const LISTED_INTERACTION: f64 = 0.1;

#[derive(clap::Args)]
pub struct Analyse {
    /// The runs and their results: CSV, TSV, text with spaces, xlsx, xls or ods; - for standard input
    file: PathBuf,
    /// A column to analyse; repeat it for several. Without it, all that look like results
    #[arg(long = "response", value_name = "NAME")]
    responses: Vec<String>,
    /// A column that is a factor; repeat it for each. Without it, all that look like factors
    #[arg(long = "factor", value_name = "NAME")]
    factors: Vec<String>,
    /// A covariate, which is adjusted for and never set; or none
    #[arg(long, value_name = "NAME")]
    measured: Vec<String>,
    /// A column that holds a property of a factor's labels, by which untried labels are predicted; repeat it for each
    #[arg(long = "descriptor", value_name = "NAME")]
    descriptors: Vec<String>,
    /// The rows without a result list all that the lab can run, so the best settings are chosen among the rows
    #[arg(long)]
    candidates: bool,
    /// The export or the sheet of an earlier campaign with some of the same factors; repeat it for up to 8
    #[arg(long, value_name = "FILE")]
    learn_from: Vec<PathBuf>,
    /// A column of blocks, such as the day
    #[arg(long = "block", value_name = "NAME")]
    blocks: Vec<String>,
    /// A column to leave out. In any flag, #3 names the third column
    #[arg(long, value_name = "NAME")]
    ignore: Vec<String>,
    /// Any role for a column, such as Seq:order
    #[arg(long = "role", value_name = "NAME:ROLE")]
    roles: Vec<String>,
    /// Another name for a column
    #[arg(long = "name", value_name = "TITLE:NAME")]
    names: Vec<String>,
    /// count, proportion or measurement for a response, and categorical for a factor
    #[arg(long = "kind", value_name = "NAME:KIND")]
    kinds: Vec<String>,
    /// maximise, minimise or a target, for a response
    #[arg(long = "goal", value_name = "NAME:GOAL")]
    goals: Vec<String>,
    /// The encoding of a text file, such as windows-1252. Without it, it is guessed
    #[arg(long, value_name = "NAME")]
    encoding: Option<TextEncoding>,
    /// The decimal mark, for a file whose numbers leave it open
    #[arg(long)]
    decimal: Option<DecimalMark>,
    /// The worksheet, for a workbook in which several fit
    #[arg(long, value_name = "NAME")]
    worksheet: Option<String>,
    /// The rows of the runs, such as 5-20
    #[arg(long, value_name = "FIRST-LAST")]
    rows: Option<RowRange>,
    /// What several columns of one response are, and rows that share an id
    #[arg(long, value_enum)]
    repeats: Option<Repeats>,
    /// What rows with the same settings are
    #[arg(long, value_enum, default_value_t)]
    duplicates: Duplicates,
    #[command(flatten)]
    remedies: Remedies,
    /// Print a list of posteriors, one for each response; how the file was read goes to standard error
    #[arg(long)]
    json: bool,
    /// Also write the printable report
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    #[command(flatten)]
    campaign: campaign_flags::CampaignFlags,
}

impl Analyse {
    pub fn run(self) -> anyhow::Result<()> {
        let (mut campaign, summary) = self.read().with_context(|| self.file.display().to_string())?;
        if campaign.tally().observed == 0 {
            eprintln!("{}", reading(&summary));
            bail!("the file has no results; name their column with --response");
        }
        let analyst = Analyst::default();
        earlier::learn(&mut campaign, &self.learn_from, &analyst)?;
        let learned = campaign.definition.learned().into_iter().map(|learned| format!("\n{}\n", learned.summary));
        let preamble = reading(&summary) + &learned.collect::<String>();
        let mut analyses = Vec::new();
        for response in &campaign.definition.responses {
            analyses.push(analyst.analyse(&campaign, &self.remedies.query(&response.name))?);
        }
        if let Some(path) = &self.report {
            let page = report::render_analyses(&analyst, &campaign, &analyses)?;
            std::fs::write(path, page).with_context(|| path.display().to_string())?;
        }
        let text = if self.json {
            eprint!("{preamble}");
            serde_json::to_string_pretty(&analyses)? + "\n"
        } else {
            let to_include = (!campaign.definition.left_out.is_empty())
                .then_some("\nTo use a column that is left out, name it with --factor or --block.\n");
            let best = analyst.best(&campaign, &Settings::new()).ok().filter(|best| best.shown_better);
            preamble
                + &analyses.iter().map(findings).collect::<String>()
                + &best.map(|best| about_the_best(&best, &campaign)).unwrap_or_default()
                + &operating_ranges(&analyst, &campaign)
                + to_include.unwrap_or_default()
        };
        match std::io::stdout().write_all(text.as_bytes()) {
            // A reader such as `head` has seen enough.
            Err(error) if error.kind() == std::io::ErrorKind::BrokenPipe => Ok(()),
            outcome => Ok(outcome?),
        }
    }

    fn read(&self) -> anyhow::Result<(Campaign, ImportSummary)> {
        let mut bytes = Vec::new();
        if self.file.as_os_str() == "-" {
            std::io::stdin().read_to_end(&mut bytes)?;
        } else {
            bytes = std::fs::read(&self.file)?;
        }
        ensure!(!bytes.is_empty(), "the file is empty");
        let entries = |list: &[String]| Entries(list.to_vec());
        let options = ImportOptions {
            encoding: self.encoding,
            decimal: self.decimal,
            worksheet: self.worksheet.clone(),
            rows: self.rows,
            blocks: entries(&self.blocks),
            ignore: entries(&self.ignore),
            roles: entries(&self.roles),
            names: entries(&self.names),
            repeats: self.repeats,
            duplicates: self.duplicates,
            ..ImportOptions::default()
        };
        let campaign_options = CampaignOptions {
            factors: entries(&self.factors),
            responses: entries(&self.responses),
            measured: entries(&self.measured),
            kinds: entries(&self.kinds),
            goals: entries(&self.goals),
            descriptors: entries(&self.descriptors),
            candidates: self.candidates,
            name: name_of(&self.file),
            budget: None,
            seed: Some(0),
        };
        let refused = |refusal: Refusal| anyhow!(refusal.fault.worded(as_flag));
        let proposal = Proposal::read(&bytes, &options, &campaign_options).map_err(refused)?;
        let mut campaign = Campaign::create(proposal.request.clone(), &[])?;
        let mut summary = proposal.fill(&mut campaign, &options, &Author::default()).map_err(refused)?;
        summary.warnings.add_all(NoticeCode::GuessedColumn, campaign.adopt_conventions());
        self.campaign.apply(&mut campaign)?;
        self.remedies.follow(&mut campaign)?;
        Ok((campaign, summary))
    }
}

/// A name for the campaign in a file.
fn name_of(file: &Path) -> Option<String> {
    let stem = file.file_stem()?.to_string_lossy().replace(char::is_control, " ");
    (stem != "-" && !stem.trim().is_empty()).then(|| stem.chars().take(200).collect())
}

/// Columns padded to their widest cell. Control characters from the file never reach the terminal.
fn table(rows: &[Vec<String>]) -> String {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or_default();
    let widths: Vec<usize> = (0..rows[0].len()).map(width).collect();
    let mut text = String::new();
    for row in rows {
        let cells: Vec<String> = row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}")).collect();
        text += cells.join("  ").replace(char::is_control, " ").trim_end();
        text.push('\n');
    }
    text
}

fn reading(summary: &ImportSummary) -> String {
    let mut rows = vec![["column", "role", "read as"].map(String::from).to_vec()];
    for column in &summary.table.columns {
        let title = if column.title.is_empty() { format!("#{}", column.number) } else { column.title.clone() };
        rows.push(vec![title, api_name(column.role), column.reading.clone()]);
    }
    let place =
        summary.table.worksheet.as_ref().map(|name| format!(" from the worksheet {name:?}")).unwrap_or_default();
    let mut text = format!("Read {} runs{place}.\n\n{}", summary.created, table(&rows));
    for warning in summary.warnings.details() {
        let _ = writeln!(text, "\nNote: {}", warning.worded(as_flag));
    }
    text
}

fn effect_row(term: String, change: String, probability: f64, effect: Option<Estimate>) -> Vec<String> {
    let mean = effect.map(central);
    let interval = effect.map(between);
    vec![term, percent(probability), mean.unwrap_or_default(), interval.unwrap_or_default(), change]
}

fn findings(analysis: &Analysis) -> String {
    let interval = format!("{} interval", percent(analysis.level));
    let size = if analysis.transform == Transform::Log { "ratio if so" } else { "effect if so" };
    let mut rows = vec![["term", "matters", size, &interval, "going"].map(String::from).to_vec()];
    let mut factors: Vec<_> = analysis.factors.iter().collect();
    factors.sort_by(|a, b| b.finding.probability.total_cmp(&a.finding.probability));
    for factor in factors {
        let size = factor.size.as_ref();
        let compared = size.map_or(&factor.compared, |size| &size.compared);
        let change =
            format!("from {} to {}{}", compared[0], compared[1], size.map(Size::condition).unwrap_or_default());
        rows.push(effect_row(factor.name.clone(), change, factor.finding.probability, size.map(Size::shown)));
    }
    for pair in analysis.interactions.iter().filter(|pair| pair.finding.probability >= LISTED_INTERACTION) {
        let term = pair.factors.join(" × ");
        rows.push(effect_row(
            term,
            String::new(),
            pair.finding.probability,
            pair.finding.effect_if_active.map(|effect| analysis.as_shown(effect)),
        ));
    }
    let mut text = format!("\n== {} ==\n\n{}\n\n{}", analysis.response, analysis.conclusion.join("\n"), table(&rows));
    for warning in analysis.warnings.iter().filter(|warning| !analysis.conclusion.contains(warning)) {
        let _ = writeln!(text, "\nWarning: {warning}");
    }
    for line in flags_to_follow(analysis) {
        let _ = writeln!(text, "\n{line}");
    }
    text
}

/// Empty without a limit.
fn operating_ranges(analyst: &Analyst, campaign: &Campaign) -> String {
    let lines = match analyst.operating_ranges(campaign, &RangesQuery::default()) {
        Ok(found) => {
            let warnings = found.warnings.iter().map(|warning| format!("Warning: {warning}"));
            found.conclusion.iter().cloned().chain(warnings).collect()
        }
        Err(refusal) if refusal.code.is_lack_of_ranges() => vec![format!("There are none, because {refusal}.")],
        Err(_) => return String::new(),
    };
    format!("\n== Operating ranges ==\n\n{}\n", lines.join("\n"))
}
