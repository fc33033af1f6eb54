//! The flags that say how a sheet is read, and what its columns are.

use dabs_campaign::{Author, Campaign};
use dabs_core::{BundledPolicy, SheetRequest};
use dabs_sheet::{
    CampaignOptions, Changes, DecimalMark, Duplicates, Entries, ImportOptions, Repeats, RowRange, TableView,
    TextEncoding,
};

use super::in_flags;

#[derive(clap::Args)]
#[command(next_help_heading = "The sheet and its campaign")]
pub struct ReadingFlags {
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
    /// What becomes of a row that gives a run of the export in --campaign another value
    #[arg(long, value_enum, default_value_t)]
    changes: Changes,
    /// How many runs the campaign may have in all
    #[arg(long, value_name = "RUNS")]
    pub budget: Option<usize>,
    /// The seed of a campaign that has no definition yet; 0 without it
    #[arg(long)]
    seed: Option<u64>,
}

impl ReadingFlags {
    /// `campaign` is the one that the sheet belongs to, if that was given.
    pub fn request(&self, campaign: Option<Campaign>) -> SheetRequest {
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
            changes: self.changes,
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
            name: None,
            budget: self.budget,
            seed: self.seed,
        };
        SheetRequest { options, campaign_options, campaign, author: Author::default() }
    }

    /// Changes a campaign that came with no sheet.
    pub fn amend(&self, campaign: &mut Campaign) -> anyhow::Result<()> {
        let options = self.request(None).campaign_options;
        options.unused_beside_a_definition().into_iter().for_each(|note| eprintln!("Note: {note}"));
        let amendment = options.amendment(&TableView::default()).map_err(in_flags)?;
        campaign.amend(&amendment, &BundledPolicy::candidates(), &Author::default()).map_err(in_flags)
    }
}
