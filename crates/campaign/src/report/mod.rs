//! A campaign's report: one printable page that loads nothing, with the answer first and the method last.

mod method;
pub mod plots;
mod runs;

use std::sync::LazyLock;

use askama::Template;
use base64::prelude::{BASE64_STANDARD, Engine};
use sha2::{Digest, Sha256};

use crate::account::{Account, Drawing, Figure, Section, Table, summary};
use crate::campaign::{Campaign, Diagnostic};
use crate::findings::{Analysis, AnalysisQuery, Analyst, RangesQuery};
use plots::{Picture, Slice, Subject, TradeOff, passing_map};

const STYLE: &str = include_str!("../../templates/report.css");
/// The report's only script.
const PRINT: &str = "print()";

fn source_of(text: &str) -> String {
    format!("'sha256-{}'", BASE64_STANDARD.encode(Sha256::digest(text)))
}

/// The content-security-policy sources that allow the report's style and its button, and nothing else.
pub static STYLE_SOURCE: LazyLock<String> = LazyLock::new(|| source_of(STYLE));
pub static SCRIPT_SOURCE: LazyLock<String> = LazyLock::new(|| format!("'unsafe-hashes' {}", source_of(PRINT)));

pub fn security_policy() -> String {
    format!(
        "default-src 'none'; style-src {}; script-src {}; img-src data:; base-uri 'none'; form-action 'none'",
        *STYLE_SOURCE, *SCRIPT_SOURCE
    )
}

#[derive(Template)]
#[template(path = "report.html")]
struct Report<'a> {
    campaign: &'a Campaign,
    summary: String,
    account: &'a Account,
    /// The picture of the operating ranges. Like all others, it has its text escaped already.
    map: Option<String>,
    /// Each response with its pictures.
    evidence: Vec<(&'a Section, Vec<(&'a Figure, String)>)>,
    runs: Vec<Table>,
    /// Every factor's levels, where `runs` has no room for them.
    levels: Vec<Table>,
    changes: Table,
    method: Vec<(&'static str, String)>,
    prior: Table,
}

pub fn render(analyst: &Analyst, campaign: &Campaign) -> Result<String, Diagnostic> {
    render_analyses(analyst, campaign, &analyst.analyse_all(campaign)?)
}

/// `analyses` has one for each response.
pub fn render_analyses(analyst: &Analyst, campaign: &Campaign, analyses: &[Analysis]) -> Result<String, Diagnostic> {
    let account = &Account::new(analyst, campaign, analyses)?;
    let has_ranges = account.operating_ranges.as_ref().is_some_and(|ranges| ranges.factors.is_some());
    let sections = account.responses.iter().zip(analyses);
    let evidence = sections.map(|(section, analysis)| Ok((section, drawn(analyst, campaign, analysis, section)?)));
    let report = Report {
        campaign,
        summary: summary(campaign),
        account,
        map: has_ranges.then(|| passing_map(analyst, campaign, &RangesQuery::default(), &[]).ok()).flatten(),
        evidence: evidence.collect::<Result<_, Diagnostic>>()?,
        runs: runs::runs(campaign, analyses),
        levels: runs::levels(campaign),
        changes: runs::changes(campaign),
        method: method::describe(campaign, analyses),
        prior: method::prior(campaign),
    };
    Ok(report.render().expect("the template is checked at compile time"))
}

fn drawn<'a>(
    analyst: &Analyst,
    campaign: &Campaign,
    analysis: &Analysis,
    section: &'a Section,
) -> Result<Vec<(&'a Figure, String)>, Diagnostic> {
    let query = AnalysisQuery::of_response(&analysis.response);
    let subject = Subject::new(analyst, campaign, &query, analysis)?;
    let response = campaign.definition.response_index(&analysis.response)?;
    let mut figures = Vec::new();
    for figure in &section.figures {
        let svg = match figure.name {
            Drawing::Effects => subject.draw(Picture::Effects)?,
            Drawing::MainEffects => subject.draw(Picture::MainEffects)?,
            Drawing::Interactions => subject.draw(Picture::Interactions)?,
            Drawing::Blocks => subject.draw(Picture::Blocks)?,
            Drawing::BestSoFar => subject.draw(Picture::BestSoFar)?,
            Drawing::Predicted => subject.draw(Picture::Predicted)?,
            Drawing::Residuals => subject.draw(Picture::Residuals)?,
            // These two are left out where the campaign has no such numbers, or no other response.
            Drawing::Contour => {
                Slice::new(analyst, campaign, analysis, &[]).and_then(|slice| slice.svg(analyst, response)).ok()
            }
            Drawing::TradeOff => TradeOff::new(analyst, campaign, [response, 0]).ok().map(|picture| picture.svg()),
            // The runs and the ranges have sections of their own, and the chances run by run cost further posteriors.
            Drawing::Design | Drawing::OperatingRanges | Drawing::Probabilities => None,
        };
        figures.extend(svg.map(|svg| (figure, svg)));
    }
    Ok(figures)
}
