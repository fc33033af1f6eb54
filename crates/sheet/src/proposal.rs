//! A campaign from a sheet.

use std::collections::HashMap;

use dabs_campaign::words::listed;
use dabs_campaign::{
    Author, Campaign, Diagnostic, Factor, Level, MAX_BLOCKS, MAX_BUDGET, MAX_LEVELS, MAX_RESPONSES, NewCampaign,
    Notice, NoticeCode, Remedy, Response, Warnings, diagnostic,
};
use dabs_engine::model::MAX_FACTORS;
use indexmap::IndexSet;
use serde::de::DeserializeOwned;

use super::gaps::{bridged, gaps, labels_with_values};
use super::options::{CampaignOptions, ImportOptions, goal};
use super::reading::{Cells, Notation};
use super::roles::{Assigned, Entries, Kind, Role, Stated, centre_rows, factor_of, is_covariate, response_of};
use super::summary::{ImportSummary, Refusal, TableView};
use super::table::Table;

/// The least room for further runs in a budget that is not stated.
const LEAST_ROOM: usize = 8;

/// The campaign that a sheet describes, before its runs are in it.
pub struct Proposal {
    pub request: NewCampaign,
    states_budget: bool,
    table: Table,
    view: TableView,
    summary: ImportSummary,
}

impl Proposal {
    pub fn read(bytes: &[u8], options: &ImportOptions, campaign_options: &CampaignOptions) -> Result<Self, Refusal> {
        let (mut view, mut summary) = (TableView::default(), ImportSummary::default());
        let mut read = || {
            let table = Table::discover(bytes, options, campaign_options, &mut view, &mut summary)?;
            let request = describe(&table, options, campaign_options, &mut summary.warnings)?;
            Ok((NewCampaign { left_out: summary.explaining_columns.clone(), ..request }, table))
        };
        let (request, table) = read().map_err(|error| view.refuse(error))?;
        Ok(Self { request, states_budget: campaign_options.budget.is_some(), table, view, summary })
    }

    pub fn view(&self) -> TableView {
        self.view.clone()
    }

    /// Puts the sheet's runs into the campaign that was made from `request`.
    pub fn fill(
        mut self,
        campaign: &mut Campaign,
        options: &ImportOptions,
        author: &Author,
    ) -> Result<ImportSummary, Refusal> {
        let options = ImportOptions { open_runs: options.open_runs.or(Some(true)), ..options.clone() };
        let outcome = crate::merge::take_table(campaign, &self.table, &options, author, &mut self.view, self.summary);
        let mut summary = outcome.map_err(|error| self.view.refuse(error))?;
        summary.warnings.add_all(NoticeCode::LoneLabel, lone_labels(campaign));
        let spent = campaign.runs.len() - campaign.tally().failed;
        if !self.states_budget {
            campaign.definition.budget = (spent + LEAST_ROOM.max(campaign.definition.factors.len())).min(MAX_BUDGET);
        }
        if campaign.remaining() == 0 {
            summary.warnings.add(NoticeCode::BudgetSpent, format!(
                "The sheet's {spent} runs use up the budget of {}, so dabs will propose no more. A budget can be at most {MAX_BUDGET}.",
                campaign.definition.budget
            ));
        }
        Ok(summary)
    }
}

/// A slip in a label would otherwise pass as a further level.
fn lone_labels(campaign: &Campaign) -> Vec<String> {
    let mut warnings = Vec::new();
    for (index, factor) in campaign.definition.factors.iter().enumerate().filter(|(_, factor)| !factor.is_numeric()) {
        let runs = |level: &Level| campaign.runs.iter().filter(|run| run.settings[index] == *level).count();
        let lone: Vec<String> = factor.levels.iter().filter(|level| runs(level) == 1).map(Level::literal).collect();
        // In a long list of labels, or among candidates, few runs for each are the rule.
        let is_sparse = factor.levels.len() > MAX_LEVELS && 2 * lone.len() > factor.levels.len();
        if factor.levels.len() > 2 && !lone.is_empty() && !is_sparse && campaign.definition.candidates.is_empty() {
            warnings.push(format!("Only one run has {:?} at {}. Check the spelling.", factor.name, listed(lone)));
        }
    }
    warnings
}

/// The values of an option's `COLUMN:VALUE` entries, by the name of the column's factor or response.
fn by_name<T: DeserializeOwned>(
    table: &Table,
    option: &str,
    entries: &Entries,
) -> Result<HashMap<String, T>, Diagnostic> {
    let mut values = HashMap::new();
    for (reference, value) in entries.pairs::<T>(option)? {
        let name = if table.plan.iter().any(|one| one.name.as_deref() == Some(reference)) {
            Some(reference.to_owned())
        } else {
            let index = Stated::find(&table.header, option, reference)?[0].index;
            table.plan.iter().find(|one| one.column.index == index).and_then(|one| one.name.clone())
        };
        let Some(name) = name else {
            let remedy = Remedy::option("make it one", "roles", format!("{reference}:response"));
            let error = diagnostic!(ColumnHasOtherRole, "{reference:?} is neither a factor nor a response");
            return Err(error.remedy(remedy).at(option));
        };
        values.insert(name, value);
    }
    Ok(values)
}

fn describe(
    table: &Table,
    options: &ImportOptions,
    campaign_options: &CampaignOptions,
    warnings: &mut Warnings,
) -> Result<NewCampaign, Diagnostic> {
    let kinds: HashMap<String, Kind> = by_name(table, "kinds", &campaign_options.kinds)?;
    for (name, kind) in &kinds {
        let role = if *kind == Kind::Categorical { Role::Factor } else { Role::Response };
        if table.named(role, name).next().is_none() {
            return Err(diagnostic!(
                UnfitKind,
                "{name:?} cannot have this kind; only a factor is categorical, and only a response anything else"
            )
            .at("kinds"));
        }
    }
    for (role, most, option) in [
        (Role::Factor, MAX_FACTORS, "factors"),
        (Role::Response, MAX_RESPONSES, "responses"),
        (Role::Block, MAX_BLOCKS, "blocks"),
    ] {
        let names: IndexSet<String> =
            table.with_role(role).filter_map(|one| Some(format!("{:?}", one.name.as_ref()?))).collect();
        if names.len() > most {
            let remedy = match role {
                Role::Block => Remedy::option("leave some out", "ignore", "TITLES"),
                _ => Remedy::option("choose among them", option, "TITLES"),
            };
            let error =
                diagnostic!(TooManyInRole, "{} look like {option}, which is over the limit of {most}", listed(names));
            return Err(error.remedy(remedy));
        }
    }
    let factors = factors(table, &kinds, options, campaign_options)?;
    warnings.extend(factors.iter().filter_map(|factor| note_on(factor, campaign_options)));
    let mut responses = responses(table, &kinds);
    for (name, text) in by_name::<String>(table, "goals", &campaign_options.goals)? {
        let response = responses.iter_mut().find(|response| response.name == name);
        response.ok_or_else(|| diagnostic!(UnknownResponse, "{name:?} is no response").at("goals"))?.goal =
            Some(goal(&text)?);
    }
    let counts_up = |factor: &&Factor| {
        let mut levels = factor.levels.iter().zip(1..);
        factor.is_numeric()
            && factor.levels.len() > 3
            && levels.all(|(level, number)| *level == Level::from_f64(f64::from(number)))
    };
    let numberings = factors.iter().filter(counts_up).map(|factor| {
        let cause = format!("The levels of {:?} are taken for quantities.", factor.name);
        let remedy =
            Remedy::option("if they only number things, say so", "kinds", format!("{}:categorical", factor.name));
        NoticeCode::GuessedColumn.notice(cause).remedy(remedy)
    });
    warnings.extend(numberings);
    let subject: String = responses.first().map_or("a sheet", |response| &response.name).chars().take(100).collect();
    Ok(NewCampaign {
        name: campaign_options.name.clone().unwrap_or_else(|| format!("Screening for {subject}")),
        factors: factors.into_iter().map(Into::into).collect(),
        responses: Some(responses).filter(|responses| !responses.is_empty()),
        blocks: table.with_role(Role::Block).filter_map(|one| one.name.clone()).collect(),
        budget: campaign_options.budget.unwrap_or(MAX_BUDGET),
        seed: campaign_options.seed,
        ..NewCampaign::default()
    })
}

fn factors(
    table: &Table,
    kinds: &HashMap<String, Kind>,
    options: &ImportOptions,
    campaign_options: &CampaignOptions,
) -> Result<Vec<Factor>, Diagnostic> {
    let rows = table.rows();
    let assigned: Vec<&Assigned> = table.with_role(Role::Factor).collect();
    if assigned.is_empty() {
        let titles = listed(table.header.titled().map(|column| format!("{:?}", column.title)));
        return Err(diagnostic!(
            TooFewFactors,
            "a campaign needs a factor, and none of the columns {titles} looks like one"
        )
        .remedy(Remedy::option("name them", "factors", "TITLES"))
        .remedy(Remedy::option("name the results", "responses", "TITLES")));
    }
    for (place, one) in assigned.iter().enumerate() {
        if let Some(twin) = assigned[..place].iter().find(|other| other.name == one.name) {
            return Err(diagnostic!(
                RepeatedTitle,
                "columns {} and {} are both titled {:?}",
                twin.column.index + 1,
                one.column.index + 1,
                one.column.title
            )
            .remedy(Remedy::option("leave one out", "ignore", one.column.reference()))
            .remedy(Remedy::option("rename it", "names", one.column.reference() + ":NAME")));
        }
    }
    let columns: Vec<Cells> = assigned.iter().map(|one| one.cells(&rows)).collect();
    let results: Vec<Cells> = table.with_role(Role::Response).map(|one| one.cells(&rows)).collect();
    let notation = Notation::learn(columns.iter().chain(&results), table.grid.separator, options.decimal);
    let centres = centre_rows(&columns, rows.len());
    let plain = |one: &Assigned, cells: &Cells| {
        let name = one.name.as_deref().unwrap_or_default();
        factor_of(name, cells, kinds.get(name).copied(), &centres, &notation)
    };
    let stated = campaign_options.covariates().map(|reference| Stated::find(&table.header, "measured", reference));
    let stated = stated.collect::<Result<Vec<_>, _>>()?.concat();
    let whole: Vec<Result<Factor, Diagnostic>> =
        assigned.iter().zip(&columns).map(|(one, cells)| plain(one, cells)).collect();
    let factor = |((one, cells), as_it_is): ((&&Assigned, &Cells), &Result<Factor, Diagnostic>)| {
        let measured = match campaign_options.measured.0.is_empty() {
            true => is_covariate(&one.column, &rows),
            false => stated.iter().any(|column| column.index == one.column.index),
        };
        let gaps = gaps(cells, !measured);
        let only_with = whole.iter().zip(&columns).filter(|(_, other)| !std::ptr::eq(*other, cells)).find_map(
            |(parent, labels)| {
                let parent = parent.as_ref().ok().filter(|_| !measured)?;
                Some([(parent.name.clone(), labels_with_values(cells, &gaps, parent, labels)?)].into())
            },
        );
        match bridged(cells, &gaps).filter(|_| measured || only_with.is_some()) {
            Some(cells) => Ok(Factor { measured, only_with, ..plain(one, &cells)? }),
            None => as_it_is.clone(),
        }
    };
    assigned.iter().zip(&columns).zip(&whole).map(factor).collect()
}

/// What was taken for granted of a factor.
fn note_on(factor: &Factor, campaign_options: &CampaignOptions) -> Option<Notice> {
    let name = &factor.name;
    if let Some((parent, labels)) = factor.only_with.as_ref().and_then(|only_with| only_with.first()) {
        return Some(NoticeCode::GuessedColumn.notice(format!(
            "{name:?} has values only with {parent} {}, so it is taken to exist only there.",
            listed(labels)
        )));
    }
    (factor.measured && campaign_options.measured.0.is_empty()).then(|| {
        NoticeCode::GuessedColumn
            .notice(format!("{name:?} is taken for a covariate, which is adjusted for and never set."))
            .remedy(Remedy::option("if the lab sets it, say so", "measured", "none"))
            .remedy(Remedy::option("if it is a result, list it among them", "responses", "TITLES"))
    })
}

fn responses(table: &Table, kinds: &HashMap<String, Kind>) -> Vec<Response> {
    let rows = table.rows();
    let mut responses: Vec<Response> = Vec::new();
    for one in table.with_role(Role::Response) {
        let name = one.name.as_deref().unwrap_or_default();
        if responses.iter().all(|response| response.name != name) {
            let columns: Vec<Cells> = table.named(Role::Response, name).map(|one| one.cells(&rows)).collect();
            responses.push(response_of(name, &columns, kinds.get(name).copied(), table.trials_beside(one).is_some()));
        }
    }
    responses
}
