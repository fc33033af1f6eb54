//! A campaign's report: one printable page that loads nothing, with the answer first and the method last.

mod appendix;
mod changes;
mod method;
pub mod plots;
mod ranges;
mod tables;

use std::sync::LazyLock;

use askama::Template;
use base64::prelude::{BASE64_STANDARD, Engine};
use sha2::{Digest, Sha256};

use crate::campaign::{Campaign, Diagnostic, Settings};
use crate::findings::{Analysis, AnalysisQuery, Analyst, Best, either_sentence};
use crate::words::{counted, listed};
use plots::{Picture, Slice, Subject, TradeOff};
use tables::ReportTable;

const STYLE: &str = include_str!("../../templates/report.css");
const MOST_FREE_NAMED: usize = 8;

/// Each with its title and caption. The chances run by run are left out, since they cost further posteriors.
const FIGURES: [(Picture, &str, &str); 7] = [
    (
        Picture::Effects,
        "Effects",
        "The largest change that each factor makes if it matters, with its 95% interval. It is from low to high, unless levels are named.",
    ),
    (
        Picture::MainEffects,
        "Main effects",
        "The expected result at each level, averaged over the other factors. The 95% intervals are for the difference from the factor's average.",
    ),
    (
        Picture::Interactions,
        "Likely interactions",
        "Where lines are not parallel, one factor's effect depends on the other.",
    ),
    (Picture::Blocks, "Days and plates", "Each one's shift against the average run, with its 95% interval."),
    (Picture::BestSoFar, "Best so far", "Each result, and a line along the best until then."),
    (
        Picture::Predicted,
        "Predicted and measured",
        "The nearer the line, the better the other runs predict each result.",
    ),
    (Picture::Residuals, "What is left unexplained", "A trend or a step points to something that changed in the lab."),
];

const CONTOUR_CAPTION: &str = "The other factors are at the best settings, or without a goal near their average. Runs are shown whatever their other settings were.";
const TRADE_OFF_CAPTION: &str = "Pale dots are predictions from all over the allowed settings.";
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
    answer: Option<Answer>,
    /// A sentence where no settings pass.
    ranges: Option<Result<ranges::RangesSection, String>>,
    sections: Vec<Section>,
    runs: ReportTable,
    /// Every factor's levels, where `runs` has no room for them.
    levels: Vec<ReportTable>,
    changes: ReportTable,
    method: Vec<(&'static str, String)>,
    prior: ReportTable,
}

/// The best settings.
struct Answer {
    /// The name and level of each factor that is not free.
    settings: Vec<(String, String)>,
    /// A sentence about the other factors.
    free: String,
    expected: ReportTable,
    remarks: Vec<String>,
}

/// One response.
struct Section {
    response: String,
    conclusion: Vec<String>,
    warnings: Vec<String>,
    figures: Vec<Figure>,
    /// None while it is too early to tell.
    effects: Option<ReportTable>,
    /// How well the model predicts left-out runs.
    accuracy: Option<String>,
    /// The analysis of variance, with a sentence on the terms that it leaves out.
    anova: Option<(ReportTable, String)>,
}

struct Figure {
    title: &'static str,
    caption: &'static str,
    /// The picture, whose text is already escaped.
    svg: String,
}

pub fn render(analyst: &Analyst, campaign: &Campaign) -> Result<String, Diagnostic> {
    render_analyses(analyst, campaign, &analyst.analyse_all(campaign)?)
}

/// `analyses` has one for each response.
pub fn render_analyses(analyst: &Analyst, campaign: &Campaign, analyses: &[Analysis]) -> Result<String, Diagnostic> {
    let definition = &campaign.definition;
    let is_too_early = definition
        .responses
        .iter()
        .zip(analyses)
        .any(|(response, analysis)| response.is_wanted() && analysis.too_early);
    // Without a goal there are no best settings, and the report goes without them.
    let best = analyst.best(campaign, &Settings::new()).ok();
    let sections = analyses.iter().map(|analysis| Section::new(analyst, campaign, analysis));
    let report = Report {
        campaign,
        summary: format!(
            "{} · {} done · started {} · last changed {}",
            counted(definition.factors.len(), "factor"),
            counted(campaign.tally().observed, "run"),
            campaign.created_at.date_naive(),
            campaign.last_activity().date_naive()
        ),
        answer: best.as_ref().filter(|_| !is_too_early).and_then(|best| Answer::new(campaign, best, &analyses[0])),
        ranges: (!is_too_early).then(|| ranges::section(analyst, campaign)).flatten(),
        sections: sections.collect::<Result<_, _>>()?,
        runs: tables::runs(campaign, analyses),
        levels: tables::levels(campaign),
        changes: changes::table(campaign),
        method: method::describe(campaign, analyses),
        prior: appendix::prior(campaign),
    };
    Ok(report.render().expect("the template is checked at compile time"))
}

impl Answer {
    /// None if no settings are better than others.
    fn new(campaign: &Campaign, best: &Best, analysis: &Analysis) -> Option<Self> {
        let chosen = campaign.definition.factors.iter().filter(|factor| !best.free.contains(&factor.name));
        let settings: Vec<_> = chosen
            .filter_map(|factor| Some((factor.name.clone(), factor.with_unit(best.setting_of(factor)?))))
            .collect();
        let is_own = |warning: &&String| !analysis.warnings.contains(warning);
        let cautions: Vec<String> = best.warnings.iter().filter(is_own).cloned().collect();
        let wanted = campaign.definition.responses.iter().filter(|response| response.is_wanted());
        let wanted = listed(wanted.map(|response| &response.name));
        (best.shown_better && !settings.is_empty()).then(|| Self {
            settings,
            free: match best.free.len() {
                0 => String::new(),
                1..=MOST_FREE_NAMED => format!("The runs rule out an effect of {} on {wanted}.", listed(&best.free)),
                count => format!("The runs rule out an effect of the other {count} factors on {wanted}."),
            },
            expected: tables::expected(campaign, best),
            remarks: [&best.findings[..], &analysis.confirmation_summary, &cautions].concat(),
        })
    }
}

impl Section {
    fn new(analyst: &Analyst, campaign: &Campaign, analysis: &Analysis) -> Result<Self, Diagnostic> {
        let query = AnalysisQuery::of_response(&analysis.response);
        let fit = (!analysis.too_early).then(|| analyst.fit(campaign, &query)).transpose()?;
        let either = analysis.run_to_repeat.map(|number| either_sentence(number, &analysis.response));
        let warnings = analysis.warning_details.iter().filter(|_| analysis.noise_sd.is_some());
        Ok(Self {
            response: analysis.response.clone(),
            conclusion: analysis.findings.iter().cloned().chain(either).collect(),
            warnings: warnings.map(|warning| warning.finding.clone()).collect(),
            figures: if analysis.too_early { Vec::new() } else { figures(analyst, campaign, &query, analysis)? },
            effects: (!analysis.too_early).then(|| tables::effects(campaign, analysis)),
            accuracy: fit.as_ref().and_then(|fit| fit.leave_one_out_r_squared).map(accuracy),
            anova: fit.and_then(|fit| fit.anova).as_ref().map(appendix::anova),
        })
    }
}

fn accuracy(r_squared: f64) -> String {
    format!(
        "Each run predicted from the others: {:.0}% of the variation is explained.",
        (100.0 * r_squared.max(0.0)).floor()
    )
}

fn figures(
    analyst: &Analyst,
    campaign: &Campaign,
    query: &AnalysisQuery,
    analysis: &Analysis,
) -> Result<Vec<Figure>, Diagnostic> {
    let subject = Subject::new(analyst, campaign, query, analysis)?;
    let mut figures = Vec::new();
    for (picture, title, caption) in FIGURES {
        figures.extend(subject.draw(picture)?.map(|svg| Figure { title, caption, svg }));
    }
    // These two are left out where the campaign has no such numbers, or no other response.
    let response = campaign.definition.response_index(&analysis.response)?;
    let contour = Slice::new(analyst, campaign, analysis, &[]).and_then(|slice| slice.svg(analyst, response));
    let trade_off = TradeOff::new(analyst, campaign, [response, 0]).map(|picture| picture.svg());
    let surfaces = [("Response surface", CONTOUR_CAPTION, contour), ("Trade-off", TRADE_OFF_CAPTION, trade_off)];
    let after_effects = figures.len().min(2);
    figures.splice(
        after_effects..after_effects,
        surfaces.into_iter().filter_map(|(title, caption, svg)| Some(Figure { title, caption, svg: svg.ok()? })),
    );
    Ok(figures)
}
