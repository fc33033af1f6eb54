//! Taking a column's title apart into a name, a unit and the number of a repeat.

use std::sync::LazyLock;

use dabs_campaign::{folded, normalised};
use regex::Regex;

use crate::reading::marks::unguarded;

/// Longer text is no title, and is cut for the answer.
const LONGEST_TITLE: usize = 500;
const UNITS: &str = "c f k g kg mg ug μg ng l ml ul μl dl m mm cm um μm nm s sec ms min mins minutes h hr hrs hours d days \
    rpm bar mbar psi pa kpa mpa atm ppm ppb mol mmol v mv kv ma w kw hz khz n j kj au a.u. degc unit units pct";

fn pattern(text: &str) -> Regex {
    Regex::new(text).expect("the pattern is sound")
}

#[derive(Clone, Debug, Default)]
pub struct Column {
    /// In the grid, from 0.
    pub index: usize,
    /// As written, on one line. Empty if there is none.
    pub title: String,
    /// The title without its unit, and without a prefix such as Design-Expert's `A:`.
    pub name: String,
    pub unit: Option<String>,
    /// The folded heading above the title, such as `factor 1` or `responses`.
    pub group: String,
    /// Columns with no empty column between them share this.
    pub segment: usize,
    /// Whether it belongs to another table, beside the one that is read.
    pub aside: bool,
}

/// What a title such as `yield 2` or `rep 2` says.
#[derive(Debug, PartialEq)]
pub struct Repeat {
    pub stem: String,
    pub number: usize,
    /// Whether a word such as `rep` says that the columns are repeats.
    pub is_explicit: bool,
}

/// Only the letters and digits, which is all that survives R's column names.
pub fn letters(text: &str) -> String {
    normalised(text).chars().filter(|c| c.is_alphanumeric()).collect()
}

pub fn is_unit(text: &str) -> bool {
    let is_bracketed = text.starts_with(['(', '[']) && text.ends_with([')', ']']);
    let text = folded(text);
    let is_known = |word: &str| UNITS.split(' ').any(|unit| unit == word);
    is_bracketed
        || (text.contains(['%', '°']) && text.chars().count() <= 6)
        || text.starts_with("deg ")
        || text.split('/').next_back().is_some_and(is_known)
}

/// Whether a title only counts columns, as Minitab's `C1` and Design-Expert's `Factor 1` do.
pub fn is_placeholder(text: &str) -> bool {
    static FORM: LazyLock<Regex> =
        LazyLock::new(|| pattern(r"^((factor|response|component|column|variable)s? ?[0-9]*|results|c[0-9]+(-[td])?)$"));
    FORM.is_match(&folded(text))
}

/// Whether a title is nothing but the number of a repeat.
pub fn is_bare_repeat(text: &str) -> bool {
    Repeat::of(text).is_some_and(|repeat| repeat.stem.is_empty())
}

impl Column {
    pub fn titled(index: usize, written: &str) -> Self {
        static GROUPED: LazyLock<Regex> =
            LazyLock::new(|| pattern(r"(?s)^((?:Factor|Response|Component) [0-9]+):?\s+(\S.*)$"));
        static PREFIXED: LazyLock<Regex> = LazyLock::new(|| pattern(r"^([A-Z]|[XxRY][0-9]+): ?([^:]+)$"));
        let written: String = unguarded(written).chars().take(LONGEST_TITLE).collect();
        let one_line = |text: &str| {
            text.split(|c: char| c.is_whitespace() || c.is_control())
                .filter(|word| !word.is_empty())
                .collect::<Vec<_>>()
                .join(" ")
        };
        let mut column = Self { index, title: one_line(&written), ..Self::default() };
        let mut rest = &*written;
        if let Some(parts) = GROUPED.captures(&written).filter(|parts| !is_unit(&parts[2])) {
            column.group = folded(&parts[1]);
            rest = &written[written.len() - parts[2].len()..];
        }
        (column.name, column.unit) = match rest.rsplit_once('\n') {
            Some((name, unit)) if is_unit(unit.trim()) && !unit.trim().starts_with(['(', '[']) => {
                (one_line(name), Some(one_line(unit)))
            }
            _ => split_unit(&one_line(rest)),
        };
        // `A:B` is an interaction, and `A:A` a factor that was never named.
        let bare = PREFIXED.captures(&column.name).filter(|parts| parts[2].chars().count() > 1 || parts[1] == parts[2]);
        if let Some(bare) = bare.map(|parts| parts[2].to_owned()) {
            column.name = bare;
        }
        column
    }

    /// How an option names the column whatever its title, as in `#3`.
    pub fn reference(&self) -> String {
        format!("#{}", self.index + 1)
    }

    /// The title for a message.
    pub fn label(&self) -> String {
        if self.title.is_empty() { self.reference() } else { self.title.clone() }
    }

    /// What stands in brackets or below the title, unless it is a symbol or a remark on coding.
    pub fn true_unit(&self) -> Option<&str> {
        static OTHER: LazyLock<Regex> = LazyLock::new(|| pattern(r"^([xy][0-9]*|coded|actual|uncoded|real|-)$"));
        self.unit.as_deref().filter(|unit| !OTHER.is_match(&folded(unit)))
    }

    pub fn is_marked_coded(&self) -> bool {
        self.group.starts_with("coded") || self.unit.as_deref().is_some_and(|unit| folded(unit) == "coded")
    }
}

fn split_unit(title: &str) -> (String, Option<String>) {
    static BRACKETED: LazyLock<Regex> =
        LazyLock::new(|| pattern(r"^(.*?\S) ?(?:\(((?:[^()]|\([^()]*\))+)\)|\[([^\[\]]+)\])$"));
    static TRAILING: LazyLock<Regex> = LazyLock::new(|| pattern(r"^(.*?[^,/ ])(,| /| in)? (\S+)$"));
    if let Some(parts) = BRACKETED.captures(title) {
        let inside = parts.get(2).or(parts.get(3)).map_or("", |inside| inside.as_str().trim());
        // In `log(yield)` the brackets are part of the name.
        let is_function = ["log", "ln", "log10", "log2", "sqrt"].contains(&&*folded(&parts[1]));
        if !is_bare_repeat(inside) && !is_function && !inside.is_empty() {
            return (parts[1].to_owned(), Some(inside.to_owned()));
        }
    } else if let Some(parts) = TRAILING.captures(title)
        && is_unit(&parts[3])
        && (parts.get(2).is_some() || parts[3].contains(['%', '°', '/']))
    {
        return (parts[1].to_owned(), Some(parts[3].to_owned()));
    }
    (title.to_owned(), None)
}

impl Repeat {
    pub fn of(name: &str) -> Option<Self> {
        static FORM: LazyLock<Regex> = LazyLock::new(|| {
            let words = r"rep|repl|replicate|replication|repeat|repetition|trial|run|reading|measurement";
            pattern(&format!(r"^(.*?)[ .,(\[-]*(?:\b((?i){words}|r\B)[ .-]*)?#?([0-9]+|\b(?:I|II|III|IV|V))[)\]]?$"))
        });
        let name = normalised(name);
        let parts = FORM.captures(&name)?;
        let roman = ["I", "II", "III", "IV", "V"].iter().position(|numeral| *numeral == &parts[3]);
        // A lone R1 is as likely to be the first response.
        let is_explicit = parts.get(2).is_some_and(|word| word.len() > 1 || !parts[1].is_empty());
        Some(Self {
            stem: parts[1].to_owned(),
            number: roman.map(|index| index + 1).or(parts[3].parse().ok())?,
            is_explicit,
        })
    }
}
