//! A campaign's report: one printable page that loads nothing, with the answer first and the method last.

mod changes;
mod method;
pub mod plots;
mod tables;

use std::sync::LazyLock;

use askama::Template;
use base64::prelude::{BASE64_STANDARD, Engine};
use sha2::{Digest, Sha256};

use crate::campaign::{Campaign, Fault, Settings};
use crate::findings::{Analysis, AnalysisQuery, Analyst, Best};
use crate::words::counted;
use plots::{Picture, Subject};
use tables::Table;

const STYLE: &str = include_str!("../../templates/report.css");
const MOST_FREE_NAMED: usize = 8;

/// Each with its title and caption. The chances run by run are left out, since they cost further posteriors.
const FIGURES: [(Picture, &str, &str); 6] = [
    (Picture::Effects, "Effects", "The change from low to high if the factor matters, with its 95% interval."),
    (Picture::MainEffects, "Main effects", "The expected result at each level, averaged over the other factors."),
    (
        Picture::Interactions,
        "Likely interactions",
        "Where lines are not parallel, one factor's effect depends on the other.",
    ),
    (Picture::BestSoFar, "Best so far", "Each result, and a line along the best until then."),
    (
        Picture::Predicted,
        "Predicted and measured",
        "The nearer the line, the better the other runs predict each result.",
    ),
    (Picture::Residuals, "What is left unexplained", "A trend or a step points to something that changed in the lab."),
];

/// The content-security-policy source that allows the report's style and no other.
pub static STYLE_SOURCE: LazyLock<String> =
    LazyLock::new(|| format!("'sha256-{}'", BASE64_STANDARD.encode(Sha256::digest(STYLE))));

pub fn security_policy() -> String {
    format!("default-src 'none'; style-src {}; img-src data:; base-uri 'none'; form-action 'none'", *STYLE_SOURCE)
}

#[derive(Template)]
#[template(path = "report.html")]
struct Report<'a> {
    campaign: &'a Campaign,
    summary: String,
    answer: Option<Answer>,
    sections: Vec<Section>,
    runs: Table,
    /// Every factor's levels, where `runs` has no room for them.
    levels: Vec<Table>,
    changes: Table,
    method: Vec<(&'static str, String)>,
}

/// The best settings.
struct Answer {
    /// The name and level of each factor that is not free.
    settings: Vec<(String, String)>,
    /// A sentence about the other factors.
    free: String,
    expected: Table,
    remarks: Vec<String>,
}

/// One response.
struct Section {
    response: String,
    conclusion: Vec<String>,
    warnings: Vec<String>,
    figures: Vec<Figure>,
    /// None while it is too early to tell.
    effects: Option<Table>,
}

struct Figure {
    title: &'static str,
    caption: &'static str,
    /// Its text is escaped.
    svg: String,
}

pub fn render(analyst: &Analyst, campaign: &Campaign) -> Result<String, Fault> {
    let definition = &campaign.definition;
    let analyse = |name: &str| analyst.analyse(campaign, &AnalysisQuery::of_response(name));
    let analyses: Vec<Analysis> =
        definition.responses.iter().map(|response| analyse(&response.name)).collect::<Result<_, _>>()?;
    render_analyses(analyst, campaign, &analyses)
}

/// `analyses` has one for each response.
pub fn render_analyses(analyst: &Analyst, campaign: &Campaign, analyses: &[Analysis]) -> Result<String, Fault> {
    let definition = &campaign.definition;
    let is_too_early = definition
        .responses
        .iter()
        .zip(analyses)
        .any(|(response, analysis)| response.is_wanted() && analysis.too_early);
    // Without a goal there are no best settings, and the report goes without them.
    let best = analyst.best(campaign, &Settings::new()).ok();
    let sections = analyses.iter().map(|analysis| Section::new(analyst, campaign, analysis, best.as_deref()));
    let report = Report {
        campaign,
        summary: format!(
            "{} · {} done · started {} · last changed {}",
            counted(definition.factors.len(), "factor"),
            counted(campaign.tally().observed, "run"),
            campaign.created_at.date_naive(),
            campaign.last_activity().date_naive()
        ),
        answer: best.as_ref().filter(|_| !is_too_early).and_then(|best| Answer::new(campaign, best)),
        sections: sections.collect::<Result<_, _>>()?,
        runs: tables::runs(campaign, analyses),
        levels: tables::levels(campaign),
        changes: changes::table(campaign),
        method: method::describe(campaign, analyses),
    };
    Ok(report.render().expect("the template is checked at compile time"))
}

impl Answer {
    /// None if no settings are better than others.
    fn new(campaign: &Campaign, best: &Best) -> Option<Self> {
        let chosen = campaign.definition.factors.iter().filter(|factor| !best.free.contains(&factor.name));
        let settings: Vec<_> = chosen
            .filter_map(|factor| Some((factor.name.clone(), factor.with_unit(best.setting_of(factor)?))))
            .collect();
        (!settings.is_empty()).then(|| Self {
            settings,
            free: match best.free.len() {
                0 => String::new(),
                1..=MOST_FREE_NAMED => format!("Choose as you like: {}.", best.free.join(", ")),
                count => format!("Choose the other {count} factors as you like."),
            },
            expected: tables::expected(campaign, best),
            // The first sentence says what the tables show.
            remarks: best.conclusion.iter().skip(1).chain(&best.warnings).cloned().collect(),
        })
    }
}

impl Section {
    fn new(analyst: &Analyst, campaign: &Campaign, analysis: &Analysis, best: Option<&Best>) -> Result<Self, Fault> {
        let query = AnalysisQuery::of_response(&analysis.response);
        let subject = Subject::new(analyst, campaign, &query, analysis)?;
        let mut figures = Vec::new();
        for (picture, title, caption) in FIGURES.into_iter().filter(|_| !analysis.too_early) {
            figures.extend(subject.draw(picture)?.map(|svg| Figure { title, caption, svg }));
        }
        let is_said_elsewhere = |sentence: &String| {
            analysis.warnings.contains(sentence) || best.is_some_and(|best| best.conclusion.contains(sentence))
        };
        Ok(Self {
            response: analysis.response.clone(),
            conclusion: analysis.conclusion.iter().filter(|sentence| !is_said_elsewhere(sentence)).cloned().collect(),
            warnings: if analysis.noise_sd.is_some() { analysis.warnings.clone() } else { Vec::new() },
            figures,
            effects: (!analysis.too_early).then(|| tables::effects(campaign, analysis)),
        })
    }
}
