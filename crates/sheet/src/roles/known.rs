//! The roles of the columns, for a campaign that names its factors, responses and blocks.

use std::collections::HashSet;

use dabs_campaign::words::{listed, titled};
use dabs_campaign::{Definition, Diagnostic, Factor, Remedy, ResponseKind, diagnostic, folded, normalised};

use super::precision::find_precision;
use super::role::{Assigned, Role, cells_of};
use super::stated::Stated;
use super::vocabulary::{bookkeeping, has_run_id, is_block_title, is_run_number_title, is_trials_title, key};
use crate::grid::Row;
use crate::layout::{Column, Header, Repeat, letters};
use crate::reading::{is_quantity, marks, same_unit};

/// The response of a campaign that named none.
const UNNAMED: &str = "response";

/// A factor, response or block that needs a column.
pub struct Wanted<'a> {
    pub role: Role,
    pub name: &'a str,
    unit: Option<&'a str>,
    /// Whether another name differs from this one only in case.
    needs_case: bool,
    /// Whether it is a factor whose column may have gaps, or be missing.
    is_optional: bool,
    /// The names that it had before, under which a sheet may have been downloaded.
    former_names: Vec<&'a str>,
}

/// The ways in which a title can name something, the surest first.
#[derive(Clone, Copy)]
enum TitleMatch {
    Stated,
    /// The very title that dabs wrote, which no column of the user's may displace.
    Written,
    Title,
    Name,
    Letters,
    Repeat,
    FormerName,
}

impl<'a> Wanted<'a> {
    /// `renamed` has former names, each with the present one.
    pub fn all(definition: &'a Definition, renamed: &'a [(String, String)]) -> Vec<Self> {
        let factors = definition.factors.iter().map(|factor| (Role::Factor, &factor.name, factor.unit.as_deref()));
        let responses =
            definition.responses.iter().map(|response| (Role::Response, &response.name, response.unit.as_deref()));
        let blocks = definition.blocks.iter().map(|name| (Role::Block, name, None));
        let all: Vec<_> = factors.chain(responses).chain(blocks).collect();
        let keys: Vec<String> = all.iter().map(|(_, name, _)| folded(name)).collect();
        let wanted = |((role, name, unit), key): ((Role, &'a String, Option<&'a str>), &String)| Self {
            role,
            name,
            unit: unit.filter(|unit| !unit.is_empty()),
            needs_case: keys.iter().filter(|other| *other == key).count() > 1,
            is_optional: definition.factors.iter().any(|factor| factor.name == *name && factor.may_be_absent()),
            former_names: renamed.iter().filter(|(_, now)| now == name).map(|(former, _)| &**former).collect(),
        };
        all.into_iter().zip(&keys).map(wanted).collect()
    }

    fn plain(&self, text: &str) -> String {
        if self.needs_case { normalised(text) } else { folded(text) }
    }

    /// Another unit would be another number, so a stated unit must be the campaign's.
    fn allows_unit(&self, column: &Column) -> bool {
        // In "stress_mPa" and R's "stress.mPa." nothing marks the last word as a unit.
        let last_word = column.title.rsplit([' ', '_', '.']).find(|word| !word.is_empty());
        let stated = column.true_unit().or(last_word.filter(|word| self.unit.map(folded) == Some(folded(word))));
        self.unit.zip(stated).is_none_or(|(own, stated)| same_unit(own, stated))
    }

    /// The texts that this goes by, to be compared with those of `TitleMatch::texts`.
    fn texts(&self, way: TitleMatch) -> Vec<String> {
        let with_unit = self.unit.map(|unit| format!("{}{unit}", self.name));
        match way {
            TitleMatch::Letters => {
                [self.name].into_iter().chain(with_unit.as_deref()).map(|text| self.plain(&letters(text))).collect()
            }
            TitleMatch::Written => vec![self.plain(&titled(self.name, self.unit))],
            TitleMatch::Repeat if self.role != Role::Response => Vec::new(),
            TitleMatch::FormerName => self.former_names.iter().map(|name| self.plain(name)).collect(),
            _ => vec![self.plain(self.name)],
        }
    }
}

impl TitleMatch {
    fn texts(self, column: &Column, stated: &Stated) -> Vec<String> {
        let texts = match (self, stated.names.get(&column.index)) {
            (Self::Stated, name) => name.into_iter().cloned().collect(),
            (_, Some(_)) => Vec::new(),
            (Self::Written | Self::Title, _) => vec![column.title.clone()],
            (Self::Name, _) => vec![column.name.clone()],
            (Self::FormerName, _) => vec![column.title.clone(), column.name.clone()],
            // What stands in brackets may be the name, as in "X1 (heat)".
            (Self::Letters, _) => {
                let bracketed = column.unit.as_ref().filter(|unit| unit.chars().count() > 3);
                [&column.title, &column.name].into_iter().chain(bracketed).map(|text| letters(text)).collect()
            }
            (Self::Repeat, _) => Repeat::of(&column.name).map(|repeat| repeat.stem).into_iter().collect(),
        };
        texts.iter().map(|text| normalised(text)).filter(|text| !text.is_empty()).collect()
    }
}

/// The columns of each wanted name, by their place in the header.
pub fn find(header: &Header, wanted: &[Wanted], stated: &Stated) -> Vec<Vec<usize>> {
    let mut found = vec![Vec::new(); wanted.len()];
    let mut taken = vec![false; header.columns.len()];
    let ways = [
        TitleMatch::Stated,
        TitleMatch::Written,
        TitleMatch::Title,
        TitleMatch::Name,
        TitleMatch::FormerName,
        TitleMatch::Letters,
        TitleMatch::Repeat,
    ];
    for way in ways.into_iter().filter(|way| header.is_of_a_record || !matches!(way, TitleMatch::Written)) {
        let cased: Vec<Vec<String>> = header.columns.iter().map(|column| way.texts(column, stated)).collect();
        let uncased: Vec<Vec<String>> =
            cased.iter().map(|texts| texts.iter().map(|text| folded(text)).collect()).collect();
        for (one, places) in wanted.iter().zip(&mut found).filter(|(_, places)| places.is_empty()) {
            let own = one.texts(way);
            let titles = if one.needs_case { &cased } else { &uncased };
            let matches = |place: &usize| {
                let column = &header.columns[*place];
                let is_named_so = column.unit.as_deref().is_some_and(|unit| folded(unit) == folded(one.name));
                let is_whole_title = matches!(way, TitleMatch::Title) && column.title != column.name;
                !taken[*place]
                    && titles[*place].iter().any(|text| own.contains(text))
                    && stated.roles.get(&column.index).is_none_or(|role| *role == one.role)
                    && (matches!(way, TitleMatch::Stated) || is_whole_title || is_named_so || one.allows_unit(column))
            };
            *places = (0..header.columns.len()).filter(matches).collect();
            for is_second_best in [|column: &Column| column.aside, Column::is_marked_coded] {
                if places.iter().any(|&place| !is_second_best(&header.columns[place])) {
                    places.retain(|&place| !is_second_best(&header.columns[place]));
                }
            }
            // "yield 24" and "yield 48" are more likely hours than repeats.
            let mut numbers: Vec<usize> =
                places.iter().filter_map(|&place| Some(Repeat::of(&header.columns[place].name)?.number)).collect();
            numbers.sort_unstable();
            if matches!(way, TitleMatch::Repeat) && !numbers.into_iter().eq(1..=places.len()) {
                places.clear();
            }
            places.iter().for_each(|&place| taken[place] = true);
        }
    }
    found
}

/// Checks that a row has a column for every factor, or names its runs by id, or by number alone. If not, gives those that it lacks.
pub fn has_columns(header: &Header, wanted: &[Wanted], stated: &Stated) -> Result<(), Vec<String>> {
    let found = find(header, wanted, stated);
    let factors: Vec<_> =
        wanted.iter().zip(&found).filter(|(one, _)| one.role == Role::Factor && !one.is_optional).collect();
    let missing: Vec<String> =
        factors.iter().filter(|(_, places)| places.is_empty()).map(|(one, _)| not_found(header, one)).collect();
    let goes_by_number = missing.len() == factors.len() && number_column(header, &found).is_some();
    if missing.is_empty() || goes_by_number || id_column(header, stated).is_some() { Ok(()) } else { Err(missing) }
}

fn id_column(header: &Header, stated: &Stated) -> Option<usize> {
    let is_id = |column: &&Column| {
        stated.roles.get(&column.index).map_or(key(&column.name) == "runid", |role| *role == Role::Id)
    };
    header.columns.iter().find(is_id).map(|column| column.index)
}

fn number_column(header: &Header, found: &[Vec<usize>]) -> Option<usize> {
    let column = header.columns.iter().find(|column| is_run_number_title(column))?;
    found.iter().any(|places| !places.is_empty()).then_some(column.index)
}

/// The columns that say which run a row is, and those that hold its results or may turn out to.
pub fn key_columns(header: &Header, wanted: &[Wanted], stated: &Stated) -> (Vec<usize>, Vec<usize>) {
    let found = find(header, wanted, stated);
    let of_role = |role: Role| -> Vec<usize> {
        let places = wanted
            .iter()
            .zip(&found)
            .filter(|(one, _)| one.role == role && !one.is_optional)
            .flat_map(|(_, places)| places);
        places.map(|&place| header.columns[place].index).collect()
    };
    let mut settings = of_role(Role::Factor);
    if settings.is_empty() {
        settings.extend(id_column(header, stated).or(number_column(header, &found)));
    }
    let mut results = of_role(Role::Response);
    if results.is_empty() {
        results.extend(header.titled().map(|column| column.index).filter(|index| Some(index) > settings.iter().max()));
    }
    (settings, results)
}

fn not_found(header: &Header, one: &Wanted) -> String {
    in_other_unit(header, one).unwrap_or_else(|| format!("{:?} not found", one.name))
}

/// Says so if a column has the wanted name, but another unit.
fn in_other_unit(header: &Header, one: &Wanted) -> Option<String> {
    let other_unit = header.columns.iter().find(|column| one.plain(&column.name) == one.plain(one.name));
    let (stated, own) = other_unit.and_then(Column::true_unit).zip(one.unit)?;
    Some(format!("{:?} not found in {own}, only in {stated}", one.name))
}

pub fn assign(
    header: &Header,
    row_number: usize,
    definition: &Definition,
    wanted: &[Wanted],
    stated: &Stated,
    rows: &[&Row],
    is_record: bool,
) -> Result<Vec<Assigned>, Diagnostic> {
    let mut plan: Vec<Assigned> = header.columns.iter().map(|column| Assigned::new(column, Role::Ignored)).collect();
    for (one, places) in wanted.iter().zip(find(header, wanted, stated)) {
        let columns: Vec<&Column> = places.iter().map(|&place| &header.columns[place]).collect();
        check_single(one, &columns, stated, row_number)?;
        for place in places {
            plan[place].role = one.role;
            plan[place].name = Some(one.name.into());
        }
    }

    let mut others: Vec<&mut Assigned> = plan.iter_mut().filter(|one| one.name.is_none()).collect();
    let roles = bookkeeping(&others.iter().map(|one| &one.column).collect::<Vec<_>>(), rows);
    let has_proportion = definition.responses.iter().any(|response| response.kind == ResponseKind::Proportion);
    for (one, role) in others.iter_mut().zip(roles) {
        let column = one.column.clone();
        let role =
            role.or((has_proportion && (is_trials_title(&column) || column.name == "n")).then_some(Role::Trials));
        **one = match (stated.roles.get(&column.index), role) {
            (Some(Role::Factor | Role::Response), _) => {
                return Err(diagnostic!(UnknownName, "the campaign has nothing named {:?}", column.label())
                    .remedy(Remedy::option("say what it holds", "names", column.reference() + ":NAME"))
                    .at("roles"));
            }
            (Some(Role::Ignored), _) => Assigned::ignored(&column, "as asked"),
            (Some(role), _) => Assigned::new(&column, *role),
            _ if column.aside => Assigned::ignored(&column, "it belongs to another table"),
            (None, Some(Role::Block)) => new_block(&column, definition, rows),
            (None, Some(role)) => Assigned::new(&column, role),
            (None, None) => continue,
        };
        if let Some(name) = stated.names.get(&column.index).filter(|_| one.role == Role::Block) {
            one.name = Some(name.clone());
        }
    }
    let is_unused = |one: &&Assigned| one.name.is_none() && stated.names.contains_key(&one.column.index);
    if let Some(one) = plan.iter().find(is_unused) {
        return Err(diagnostic!(
            UnknownName,
            "{:?} is no factor, response or block of this campaign",
            stated.names[&one.column.index]
        )
        .at("names"));
    }
    settle_response(&mut plan, header, wanted, row_number)?;
    find_precision(&mut plan, stated, rows);
    let has_ids = rows.iter().any(|row| plan.iter().any(|one| one.role == Role::Id && has_run_id(&one.column, row)));
    let has_factor = |factor: &Factor| plan.iter().any(|one| one.name.as_ref() == Some(&factor.name));
    if has_ids || !definition.factors.iter().filter(|factor| !factor.may_be_absent()).all(has_factor) {
        check_reused_names(&plan, wanted, stated)?;
        keep_added_columns(&mut plan, definition, rows, has_ids, is_record)?;
    }
    Ok(plan)
}

/// A title may be one thing's name now, and have been another's when the sheet was downloaded.
fn check_reused_names(plan: &[Assigned], wanted: &[Wanted], stated: &Stated) -> Result<(), Diagnostic> {
    let lacks_a_column = |one: &&Wanted| plan.iter().all(|column| column.name.as_deref() != Some(one.name));
    for renamed in wanted.iter().filter(lacks_a_column) {
        let has_its_former_name = |one: &&Assigned| {
            let is_former = one.name.as_deref().is_some_and(|name| renamed.former_names.contains(&name));
            is_former && !stated.names.contains_key(&one.column.index)
        };
        if let Some(Assigned { column, name: Some(name), .. }) = plan.iter().find(has_its_former_name) {
            let holds = |name: &str| {
                Remedy::option(format!("take it for {name:?}"), "names", format!("{}:{name}", column.reference()))
            };
            let cause = format!("the title {name:?} is also the former name of {:?}", renamed.name);
            return Err(diagnostic!(RepeatedTitle, "{cause}").remedy(holds(renamed.name)).remedy(holds(name)));
        }
    }
    Ok(())
}

/// A table that names its runs was filled in for this campaign, so a column that was added to it is no accident.
/// Text becomes a note. Numbers and levels may be a response or a factor under another title, and so may any
/// column that stands before the results of a table without ids. A sheet that is its campaign's record loses nothing by
/// such a column, which stays in it, so that is only remarked on.
fn keep_added_columns(
    plan: &mut [Assigned],
    definition: &Definition,
    rows: &[&Row],
    has_ids: bool,
    is_record: bool,
) -> Result<(), Diagnostic> {
    let levels = definition.factors.iter().flat_map(|factor| &factor.levels);
    let levels: HashSet<String> = levels.map(|level| folded(&level.to_string())).collect();
    let first_result = plan.iter().find(|one| one.role == Role::Response).map(|one| one.column.index);
    for one in plan.iter_mut().filter(|one| is_spare(one)) {
        let could_be_set = !has_ids && Some(one.column.index) < first_result;
        let (cells, column) = (cells_of(&one.column, rows), one.column.reference());
        if cells.filled().any(|(_, cell)| {
            could_be_set || is_quantity(cell) || marks::truth(cell).is_some() || levels.contains(&marks::word(cell))
        }) {
            if is_record {
                continue;
            }
            let title = one.column.label();
            return Err(diagnostic!(ColumnOfNoUse, "the campaign has nothing that the column {title:?} could hold")
                .remedy(Remedy::request("add it to the campaign"))
                .remedy(Remedy::option("say what it holds", "names", format!("{column}:NAME")))
                .remedy(Remedy::option("keep it as a note", "roles", format!("{column}:note")))
                .remedy(Remedy::option("leave it out", "ignore", column)));
        }
        if cells.filled().next().is_some() {
            (one.role, one.reason) = (Role::Note, Some("notes, as the campaign has nothing by this name".into()));
        }
    }
    Ok(())
}

/// Only the readings of a response may fill several columns.
fn check_single(one: &Wanted, columns: &[&Column], stated: &Stated, row_number: usize) -> Result<(), Diagnostic> {
    let mut names: Vec<String> = columns.iter().map(|column| folded(&column.name)).collect();
    names.sort();
    let are_repeats = names.windows(2).all(|pair| pair[0] != pair[1])
        && columns.iter().all(|column| Repeat::of(&column.name).is_some());
    let are_stated = columns.iter().all(|column| stated.names.contains_key(&column.index));
    match columns {
        [first, second, ..] if one.role != Role::Response || !(are_repeats || are_stated) => Err(diagnostic!(
            RepeatedTitle,
            "row {row_number}: columns {} and {} are both titled {:?}",
            first.index + 1,
            second.index + 1,
            one.name
        )
        .remedy(Remedy::option("keep one, or leave one out", "ignore", second.reference()))),
        _ => Ok(()),
    }
}

/// Programs write a column of blocks even where all runs are in the first.
fn new_block(column: &Column, definition: &Definition, rows: &[&Row]) -> Assigned {
    if let Some(name) = definition.blocks.iter().find(|name| is_block_title(name)) {
        return Assigned { name: Some(name.clone()), ..Assigned::new(column, Role::Block) };
    }
    if cells_of(column, rows).filled().all(|(_, cell)| ["1", "block 1"].contains(&&*marks::word(cell))) {
        return Assigned::ignored(column, "all runs are in one block");
    }
    let labels: HashSet<String> = cells_of(column, rows).filled().map(|(_, cell)| marks::word(cell)).collect();
    if labels.len() == rows.len() && rows.len() > 3 {
        return Assigned::ignored(column, "it does not divide the runs into blocks");
    }
    Assigned::new(column, Role::Block)
}

/// Finds the results where no title is the name of a response. A sheet with no column to spare is a design.
fn settle_response(
    plan: &mut [Assigned],
    header: &Header,
    wanted: &[Wanted],
    row_number: usize,
) -> Result<(), Diagnostic> {
    if plan.iter().any(|one| one.role == Role::Response) {
        return Ok(());
    }
    let responses: Vec<&Wanted> = wanted.iter().filter(|one| one.role == Role::Response).collect();
    let last_factor = plan.iter().rposition(|one| one.role == Role::Factor).unwrap_or_default();

    let spare: Vec<usize> = (0..plan.len()).filter(|&place| is_spare(&plan[place])).collect();
    let has_order = plan.iter().any(|one| matches!(one.role, Role::Order | Role::StandardOrder));
    if spare.is_empty() && has_order {
        return Ok(());
    }
    if let [response] = responses[..] {
        let repeats: Option<Vec<Repeat>> = spare.iter().map(|&place| Repeat::of(&plan[place].column.name)).collect();
        let are_readings = repeats.is_some_and(|repeats| {
            let is_ours = |repeat: &Repeat| repeat.is_explicit && (repeat.stem.is_empty() || response.name == UNNAMED);
            repeats.len() > 1 && repeats.iter().all(|repeat| is_ours(repeat) && repeat.stem == repeats[0].stem)
        });
        let is_the_one_left =
            matches!(spare[..], [place] if place > last_factor && !plan[place].column.title.is_empty());
        if are_readings || (is_the_one_left && response.name == UNNAMED) {
            for place in spare {
                plan[place].role = Role::Response;
                plan[place].name = Some(response.name.into());
            }
            return Ok(());
        }
    }
    let names = listed(responses.iter().map(|one| format!("{:?}", one.name)));
    let units: Vec<String> = responses.iter().filter_map(|one| in_other_unit(header, one)).collect();
    let units = if units.is_empty() { String::new() } else { format!(" ({})", listed(units)) };
    Err(diagnostic!(ResponseColumnMissing, "row {row_number}: no column is titled {names}{units}").remedy(
        Remedy::option(
            "give the response's column that name, with no other unit, or name it",
            "names",
            format!("TITLE:{}", responses[0].name),
        ),
    ))
}

/// Whether nothing is known of the column. R leaves the column of its row names without a title.
fn is_spare(one: &Assigned) -> bool {
    let is_row_name = one.column.title.is_empty() && one.column.index == 0;
    one.role == Role::Ignored && one.reason.is_none() && !is_row_name
}
