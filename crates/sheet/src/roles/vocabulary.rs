//! The columns that Minitab, JMP, Design-Expert, MODDE, R and people keep beside factors and results.

use std::collections::HashSet;

use dabs_campaign::{Status, folded};

use super::role::{Role, cells_of};
use crate::grid::{Cell, Row};
use crate::layout::{Column, letters};
use crate::reading::{Cells, code, marks};

/// Titles without case, spaces and punctuation.
const TITLES: [(Role, &str); 12] = [
    (Role::Id, "runid runlabid"),
    (
        Role::Order,
        "runorder order runord randomorder randomizedorder randomisedorder actualorder actualrunorder executionorder \
         testorder runsequence sequence dlaufrfolge ordessai ordencorrida ordemens",
    ),
    (
        Role::StandardOrder,
        "std stdorder stdord standardorder stdno stdrun standardrun yatesorder designorder runnoinstdorder runnostdrp \
         stdrfolge ordrestd ordenest ordempad",
    ),
    (
        Role::Counter,
        "run runs runno runnr runnumber runnum no nr number row rows index obs observation exp expt expno exptno \
         experiment experiments experimentno experimentnumber trial trialno test testno sno srno slno serialno runwell",
    ),
    (
        Role::Label,
        "id labid sample sampleid sampleno samplename expname expid experimentid experimentname runname name label well",
    ),
    (
        Role::Block,
        "block blocks blk blockno randomblock wholeplot wholeplots mainplot blöcke bloc blocs bloque bloques bloco blocos",
    ),
    (Role::Replicate, "rep reps repno replicate replicates replicateno replication repeat repetition"),
    (Role::Date, "date rundate datetime timestamp datum fecha"),
    (
        Role::Centre,
        "centerpt centrept ctrpt pttype centerpoint centrepoint pointtype spacetype buildtype type pattern zentrpunkt \
         punkttyp ptcentr typept ptcentral tipopt",
    ),
    (Role::Status, "runstatus rowstatus status"),
    (Role::Note, "runnote note notes comment comments remark remarks bemerkung kommentar"),
    (Role::Included, "inclexcl include included incl use used keep valid"),
];
const EXCLUSION_TITLES: [&str; 7] = ["exclude", "excluded", "excl", "omit", "omitted", "ignore", "ignored"];
const POINT_TYPES: [&str; 10] =
    ["factorial", "fact", "center", "centre", "axial", "corner", "cube", "star", "vertex", "centedge"];

pub fn key(text: &str) -> String {
    folded(&letters(text))
}

fn by_title(column: &Column) -> Option<Role> {
    if column.title == "#" {
        return Some(Role::Counter);
    }
    // "Std (g)" is a standard deviation, and "Sample (ml)" a volume.
    let key =
        key(if column.true_unit().is_some() && column.title != column.name { &column.title } else { &column.name });
    let listed = TITLES.iter().find(|(_, titles)| titles.split(' ').any(|title| title == key));
    listed.map(|(role, _)| *role).or(EXCLUSION_TITLES.contains(&&*key).then_some(Role::Excluded))
}

pub fn is_run_number_title(column: &Column) -> bool {
    ["run", "runno", "runnr", "runnumber"].contains(&&*key(&column.name))
}

pub fn is_block_title(title: &str) -> bool {
    by_title(&Column::titled(0, title)) == Some(Role::Block)
}

/// The role of each column that only keeps the books. Its cells must bear out its title.
pub fn bookkeeping(columns: &[&Column], rows: &[&Row]) -> Vec<Option<Role>> {
    let role = |column: &&Column| by_title(column).filter(|role| suits(*role, column, &cells_of(column, rows)));
    let mut roles: Vec<Option<Role>> = columns.iter().map(role).collect();
    // Beside a standard order, the run's number is the order of work. Alone, it often is the standard order.
    if roles.contains(&Some(Role::StandardOrder)) && !roles.contains(&Some(Role::Order)) {
        let is_run_number =
            |column: &&Column| is_run_number_title(column) && suits(Role::Order, column, &cells_of(column, rows));
        if let Some(place) = columns.iter().position(is_run_number) {
            roles[place] = Some(Role::Order);
        }
    }
    // A row beside a column is the place of a well or a plot.
    let place_of = |titles: [&str; 2]| columns.iter().position(|column| titles.contains(&&*key(&column.name)));
    if let Some((row, column)) =
        place_of(["row", "wellrow"]).zip(place_of(["column", "col"]).or(place_of(["wellcolumn", "wellcol"])))
    {
        [roles[row], roles[column]] = [Some(Role::Counter); 2];
    }
    roles
}

fn suits(role: Role, column: &Column, cells: &Cells) -> bool {
    let filled: Vec<&Cell> = cells.filled().map(|(_, cell)| cell).collect();
    let distinct = filled.iter().map(|cell| cell.text()).collect::<HashSet<_>>().len();
    let is_whole = |cell: &&Cell| code(cell).is_some_and(|number| number >= 0.0 && number.fract() == 0.0);
    let key = key(&column.name);
    let is_varied = 2 * distinct > filled.len() || filled.is_empty();
    match role {
        Role::Order => filled.iter().all(is_whole) && (is_varied || key == "runorder"),
        Role::StandardOrder => key != "std" || filled.iter().all(is_whole),
        // Two or three values that recur are more likely those of a factor.
        Role::Counter | Role::Label => is_varied || distinct > 3 || key.starts_with("run") || key.ends_with("id"),
        Role::Centre if key == "type" => filled.iter().all(|cell| POINT_TYPES.contains(&&*marks::word(cell))),
        Role::Centre if key == "pattern" => {
            filled.iter().all(|cell| cell.text().chars().all(|c| "+-−0aA123456789'".contains(c)))
        }
        Role::Status => {
            key != "status"
                || filled.iter().all(|cell| status(cell).is_some())
                || filled.iter().any(|cell| matches!(status(cell), Some(Status::Failed | Status::Excluded)))
        }
        Role::Date => {
            2 * filled.iter().filter(|cell| cell.text().matches(char::is_numeric).count() > 1).count() >= filled.len()
        }
        Role::Included => key.starts_with("incl") || filled.iter().all(|cell| flag(cell).is_some()),
        _ => true,
    }
}

pub fn status(cell: &Cell) -> Option<Status> {
    match &*marks::word(cell) {
        "pending" | "open" | "planned" | "to do" | "todo" => Some(Status::Pending),
        "observed" | "done" | "ok" | "complete" | "completed" | "normal" | "included" => Some(Status::Observed),
        "withdrawn" => Some(Status::Withdrawn),
        "failed" | "aborted" => Some(Status::Failed),
        "excluded" | "exclude" | "excl" | "ignored" | "ignore" => Some(Status::Excluded),
        _ => None,
    }
}

/// Whether a cell ticks its column.
pub fn flag(cell: &Cell) -> Option<bool> {
    match &*marks::word(cell) {
        "x" | "✓" | "✔" => Some(true),
        _ => marks::truth(cell).or(code(cell).filter(|number| [0.0, 1.0].contains(number)).map(|number| number == 1.0)),
    }
}

/// Minitab writes 0 for a centre point, JMP a pattern of zeros, and Design-Expert a word.
pub fn is_centre_mark(column: &Column, cell: &Cell) -> bool {
    let word = marks::word(cell);
    // Under a title that is spelt out, 0 may as well mean "no".
    let zero_is_centre = !key(&column.name).ends_with("point");
    matches!(&*word, "center" | "centre") || (zero_is_centre && word.chars().all(|digit| digit == '0'))
}

pub fn is_trials_title(column: &Column) -> bool {
    let key = key(&column.name);
    key.ends_with("trials") || ["outof", "tested", "ntested", "attempts", "samplesize"].contains(&&*key)
}

pub fn has_word(column: &Column, words: &str) -> bool {
    let name = folded(&column.name);
    let mut own =
        name.split(|c: char| !c.is_alphanumeric()).map(|word| word.trim_end_matches(|c: char| c.is_ascii_digit()));
    own.any(|word| words.split(' ').any(|known| known == word))
}

/// Whether the title is one that results often have.
pub fn suggests_result(column: &Column) -> bool {
    let last_word =
        Column { name: folded(&column.name).rsplit(' ').next().unwrap_or_default().into(), ..Column::default() };
    has_word(&last_word, "response result output outcome yield conversion purity recovery defects")
}

pub fn is_signal_to_noise(column: &Column) -> bool {
    has_word(column, "snr snra") || ["sn", "snratio"].contains(&&*key(&column.name))
}

/// Whether the title is that of things which are named by numbers.
pub fn suggests_names(title: &str) -> bool {
    let title = key(title);
    let thing = ["number", "no", "id"].iter().find_map(|ending| title.strip_suffix(ending)).unwrap_or(&title);
    ["batch", "lot", "clone", "strain"].contains(&thing)
}

/// Whether the title is that of a figure computed from the results.
pub fn suggests_derived(column: &Column) -> bool {
    let words = "mean average avg ybar sd stdev stddev se sem cv rsd variance predicted pred fitted fits residual \
                 residuals resid resi sres";
    has_word(column, words)
        || is_signal_to_noise(column)
        || ["std", "standarddeviation", "total", "sum"].contains(&&*key(&column.name))
}

/// Whether the title is that of something which changes as the work goes on.
pub fn suggests_block(column: &Column) -> bool {
    ["day", "week", "plate", "session", "date", "rundate"].contains(&&*key(&column.name))
}

/// Whether the row has one of dabs's own ids in this column.
pub fn has_run_id(column: &Column, row: &Row) -> bool {
    row.get(column.index).is_some_and(marks::is_run_id) && by_title(column) == Some(Role::Id)
}
