//! Words and signs that stand for a value.

use dabs_campaign::folded;

use crate::grid::Cell;

const FORMULA_STARTS: [char; 9] = ['=', '+', '-', '@', '\'', '＝', '＋', '－', '＠'];
/// Minitab writes `*`, JMP `.` or `•`, R `NA`, and Python `nan`.
const MISSING: [&str; 17] = [
    "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "missing", "*", ".", "•", "?", "-", "--", "---", "\u{2013}",
    "\u{2014}",
];

/// Text that no spreadsheet takes for a formula.
pub fn guarded(text: &str) -> String {
    if text.trim_start().starts_with(FORMULA_STARTS) { format!("'{text}") } else { text.into() }
}

pub fn unguarded(text: &str) -> &str {
    text.strip_prefix('\'').map(str::trim_start).filter(|rest| rest.starts_with(FORMULA_STARTS)).unwrap_or(text)
}

/// A cell's text as it is compared with known words.
pub fn word(cell: &Cell) -> String {
    folded(unguarded(&cell.text()))
}

pub fn is_missing(cell: &Cell) -> bool {
    matches!(cell, Cell::Text(text) if MISSING.iter().any(|mark| mark.eq_ignore_ascii_case(unguarded(text))))
}

/// Whether a cell among numbers says that its result is still to come.
pub fn is_awaited(cell: &Cell) -> bool {
    ["pending", "tbd", "tba", "todo", "to do", "running", "planned", "not run", "not done"].contains(&&*word(cell))
}

/// Whether a cell among numbers says that its run gave no result. Optimisers write an infinity for that.
pub fn is_failure(cell: &Cell) -> bool {
    ["inf", "infinity", "∞", "failed", "fail", "aborted", "crashed"]
        .contains(&word(cell).trim_start_matches(['+', '-']))
}

/// Whether a cell is a dash, with or without brackets.
pub fn is_dash(cell: &Cell) -> bool {
    let text = cell.text();
    let bare = text.trim_matches(['(', ')', '[', ']', ' ']);
    !bare.is_empty() && bare.chars().all(|c| "-−–—".contains(c))
}

/// The code that a sign or a word such as `low` stands for.
pub fn sign(cell: &Cell) -> Option<f64> {
    match word(cell).trim_start_matches('(').trim_end_matches(')') {
        "+" | "high" | "hi" => Some(1.0),
        "-" | "\u{2212}" | "\u{2013}" | "low" | "lo" => Some(-1.0),
        "mid" | "middle" | "medium" | "med" | "centre" | "center" => Some(0.0),
        _ => None,
    }
}

/// Whether a word says yes or no.
pub fn truth(cell: &Cell) -> Option<bool> {
    match &*word(cell) {
        "pass" | "passed" | "yes" | "y" | "true" | "ok" | "success" | "good" => Some(true),
        "fail" | "failed" | "no" | "n" | "false" | "nok" | "not ok" | "failure" | "bad" => Some(false),
        _ => None,
    }
}

/// The seconds of `8:00`, `08:00:00` or `3:00 pm`.
pub fn clock_time(text: &str) -> Option<u64> {
    let lower = text.trim().to_lowercase();
    let (digits, half) = match (lower.strip_suffix("am"), lower.strip_suffix("pm")) {
        (Some(digits), _) => (digits, Some(0)),
        (_, Some(digits)) => (digits, Some(12)),
        _ => (&*lower, None),
    };
    let parts: Vec<u32> = digits.trim().split(':').map(|part| part.parse().ok()).collect::<Option<_>>()?;
    let (hours, minutes, seconds) = match parts[..] {
        [hours, minutes] => (hours, minutes, 0),
        [hours, minutes, seconds] => (hours, minutes, seconds),
        _ => return None,
    };
    let hours = half.map_or(hours, |half| hours % 12 + half);
    Some(3600 * u64::from(hours) + 60 * u64::from(minutes) + u64::from(seconds))
}

pub fn is_run_id(cell: &Cell) -> bool {
    cell.text().parse::<uuid::Uuid>().is_ok()
}

/// Whether a cell among numbers says in any way that there is no result.
pub fn is_no_result(cell: &Cell) -> bool {
    is_missing(cell) || is_awaited(cell) || is_failure(cell)
}
