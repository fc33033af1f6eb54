//! A campaign from files and flags, for the commands that need no server.

mod campaign_flags;
mod earlier;
mod reading_flags;
mod remedies;

use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, ensure};
use dabs_campaign::{Author, Campaign, Diagnostic, Export, NewCampaign};
use dabs_core::{BundledPolicy, Core, OpenSheet, SheetRequest, read_json, sha256};

pub use self::remedies::{as_flag, flags_to_follow, flags_to_widen};

#[derive(clap::Args)]
pub struct Source {
    /// The runs and their results: CSV, TSV, text with spaces, xlsx, xls or ods, or a campaign's export; - for standard input
    pub file: PathBuf,
    /// The campaign's definition, which is the body of POST /campaigns, or its export. Without it, the definition that
    /// the file holds, or else what its columns suggest
    #[arg(long = "campaign", value_name = "FILE.json")]
    pub definition: Option<PathBuf>,
    /// The export or the sheet of an earlier campaign with some of the same factors; repeat it for up to 8
    #[arg(long, value_name = "FILE")]
    learn_from: Vec<PathBuf>,
    #[command(flatten)]
    pub reading: reading_flags::ReadingFlags,
    #[command(flatten)]
    remedies: remedies::Remedies,
    #[command(flatten)]
    campaign: campaign_flags::CampaignFlags,
}

pub enum Opened {
    /// With the file's bytes, and how they were read.
    Sheet(Box<OpenSheet>, Vec<u8>, Box<SheetRequest>),
    /// From a definition or an export alone.
    Campaign(Box<Campaign>),
}

impl Opened {
    pub fn campaign(&self) -> &Campaign {
        match self {
            Self::Sheet(sheet, ..) => &sheet.campaign,
            Self::Campaign(campaign) => campaign,
        }
    }

    /// Whether the campaign is more than what a sheet's columns suggest.
    pub fn has_definition(&self) -> bool {
        !matches!(self, Self::Sheet(sheet, ..) if !sheet.summary.has_definition)
    }

    pub fn campaign_mut(&mut self) -> &mut Campaign {
        match self {
            Self::Sheet(sheet, ..) => &mut sheet.campaign,
            Self::Campaign(campaign) => campaign,
        }
    }
}

/// A diagnostic with its options as flags.
pub fn in_flags(fault: Diagnostic) -> anyhow::Error {
    anyhow!(fault.worded(as_flag))
}

/// The campaign that a JSON file defines or exports. None for any other file.
fn campaign_in(bytes: &[u8]) -> Option<Result<Campaign, Diagnostic>> {
    let (text, _) = dabs_sheet::decode(bytes, None).ok().filter(|(text, _)| text.trim_start().starts_with('{'))?;
    let read = || {
        let keys: serde_json::Map<_, _> = read_json(text.as_bytes(), "the file")?;
        if keys.contains_key("format_version") {
            return Core::import(read_json::<Export>(text.as_bytes(), "the file")?, &Author::default());
        }
        let request: NewCampaign = read_json(text.as_bytes(), "the file")?;
        // The file is read afresh for each batch, and a design only goes on under the seed that began it.
        let request = NewCampaign { seed: request.seed.or(Some(0)), ..request };
        let digest = sha256(serde_json::Value::Object(keys).to_string().as_bytes());
        let author = Author { reason: Some(format!("from the definition {}", &digest[..16])), ..Author::default() };
        Core::create(request, &BundledPolicy::candidates(), &author)
    };
    Some(read())
}

/// A name for the campaign in a file.
fn name_of(file: &Path) -> Option<String> {
    let stem = file.file_stem()?.to_string_lossy().replace(char::is_control, " ");
    (stem != "-" && !stem.trim().is_empty()).then(|| stem.chars().take(200).collect())
}

impl Source {
    pub fn open(&self, core: &Core) -> anyhow::Result<Opened> {
        let given = self.given_campaign()?;
        let opened = self.read_file(given).with_context(|| self.file.display().to_string())?;
        self.with_flags(opened, core)
    }

    /// For a file that is yet to be written.
    pub fn open_definition(&self, core: &Core) -> anyhow::Result<Opened> {
        let missing = || {
            format!(
                "{}: there is no such sheet; to start one, give its definition with --campaign",
                self.file.display()
            )
        };
        self.with_flags(Opened::Campaign(self.given_campaign()?.with_context(missing)?.into()), core)
    }

    fn given_campaign(&self) -> anyhow::Result<Option<Campaign>> {
        let read = |path: &PathBuf| {
            let campaign =
                campaign_in(&std::fs::read(path)?).context("it must be a JSON object, which starts with {")?;
            campaign.map_err(in_flags)
        };
        let named = |path: &PathBuf| read(path).with_context(|| format!("--campaign {}", path.display()));
        self.definition.as_ref().map(named).transpose()
    }

    fn read_file(&self, given: Option<Campaign>) -> anyhow::Result<Opened> {
        let mut bytes = Vec::new();
        if self.file.as_os_str() == "-" {
            std::io::stdin().read_to_end(&mut bytes)?;
        } else {
            bytes = std::fs::read(&self.file)?;
        }
        ensure!(!bytes.is_empty(), "the file is empty");
        if let Some(campaign) = campaign_in(&bytes) {
            ensure!(
                given.is_none(),
                "it defines a campaign itself; give a sheet in its place, or leave out --campaign"
            );
            return Ok(Opened::Campaign(campaign.map_err(in_flags)?.into()));
        }
        let request = self.reading.request(given);
        let mut sheet = request.open(&bytes).map_err(|refusal| in_flags(refusal.fault))?;
        if !sheet.summary.has_definition {
            let definition = &mut sheet.campaign.definition;
            definition.name = name_of(&self.file).unwrap_or(definition.name.clone());
            definition.seed = request.campaign_options.seed.unwrap_or(0);
        }
        Ok(Opened::Sheet(sheet.into(), bytes, request.into()))
    }

    fn with_flags(&self, mut opened: Opened, core: &Core) -> anyhow::Result<Opened> {
        if let Opened::Campaign(campaign) = &mut opened {
            self.reading.amend(campaign)?;
        }
        self.campaign.apply(opened.campaign_mut())?;
        self.remedies.follow(opened.campaign_mut())?;
        earlier::learn(opened.campaign_mut(), &self.learn_from, &core.analyst)?;
        Ok(opened)
    }
}
