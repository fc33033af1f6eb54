//! A workbook's value as its format shows it, with all its digits.

use std::sync::LazyLock;

use calamine::Data;
use regex::Regex;

use super::cells::{Cell, shifted};

const SECONDS_A_DAY: f64 = 86_400.0;
/// Digits and signs, and their superscript forms.
pub const RAISED: [&str; 2] = ["0123456789+-−", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻"];

/// Raised text in plain characters. Letters are left as they are, since none can pass for a digit.
pub fn raised(text: &str) -> String {
    let raise = |plain: char| {
        RAISED[0].chars().zip(RAISED[1].chars()).find(|pair| pair.0 == plain).map_or(plain, |pair| pair.1)
    };
    text.chars().map(raise).collect()
}

pub fn shown(value: &Data, format: &str) -> Option<Cell> {
    let has_hours = || !format.contains(['s', 'S']) || format.contains(['h', 'H']);
    match value {
        Data::Int(number) => formatted(*number as f64, format),
        Data::Float(number) => formatted(*number, format),
        Data::String(text) => Cell::from_text(text),
        Data::DateTimeIso(time) | Data::DurationIso(time) => Cell::from_text(&iso_time(time, has_hours())),
        Data::DateTime(time) if time.is_duration() || time.as_f64() < 1.0 => {
            Cell::from_text(&clock(time.as_f64() * SECONDS_A_DAY, has_hours()))
        }
        Data::DateTime(time) => {
            let (year, month, day, hour, minute, second, millisecond) = time.to_ymd_hms_milli();
            let time = format!("{year:04}-{month:02}-{day:02}T{hour}:{minute}:{second}.{millisecond:03}");
            Cell::from_text(&iso_time(&time, true))
        }
        Data::Bool(_) | Data::Error(_) | Data::Empty => Cell::from_text(&value.to_string()),
    }
}

/// A format has sections for positive, negative and zero values, or for conditions of its own.
fn formatted(number: f64, format: &str) -> Option<Cell> {
    static TOKEN: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r#"(?si)"([^"]*)"|\\(.)|[_*].|\[([<>=]+)([-+.0-9e]+)\]|\[[^\]]*\]|general|."#).expect("it is sound")
    });
    if format.is_empty() || format == "General" {
        return number_cell(number, false, "");
    }
    // For each section: whether its condition holds, whether it multiplies by 100, and its text with 0 for the digits.
    let mut sections = vec![(None, false, String::new())];
    for token in TOKEN.captures_iter(format) {
        let (holds, is_percent, text) = sections.last_mut()?;
        match (&token[0], token.get(1).or(token.get(2)), token.get(4).and_then(|bound| bound.as_str().parse().ok())) {
            (_, Some(literal), _) => *text += literal.as_str(),
            (_, _, Some(bound)) => {
                *holds = Some(token[3].contains(['<', '=', '>'][(number.total_cmp(&bound) as i8 + 1) as usize]))
            }
            (";", ..) => sections.push((None, false, String::new())),
            ("%", ..) => *is_percent = true,
            (code, ..) if ["#", "?", "@"].contains(&code) || code.eq_ignore_ascii_case("general") => text.push('0'),
            (code, ..) => text.extend((code.chars().count() == 1).then_some(code)),
        }
    }
    let by_sign = if number < 0.0 { 1 } else { 2 * usize::from(number == 0.0) };
    let by_condition = sections.iter().find(|section| section.0 != Some(false)).filter(|_| sections[0].0.is_some());
    let (_, is_percent, text) = by_condition.or(sections.get(by_sign)).unwrap_or(&sections[0]);
    // A section such as "<0.05" shows a limit, whatever the number is.
    let is_fixed = text.contains(|c| ('1'..='9').contains(&c)) && format.contains(&format!("\"{text}\""));
    if is_fixed { Cell::from_text(text) } else { number_cell(number, *is_percent, text) }
}

/// `text` is what the sheet shows, at least apart from the digits. It may add a sign, or show a word instead.
pub fn number_cell(number: f64, is_percent: bool, text: &str) -> Option<Cell> {
    let (before, digits) = text.split_at(text.find(|c: char| c.is_ascii_digit()).unwrap_or(text.len()));
    if !(..1e300).contains(&number.abs()) || (digits.is_empty() && before.contains(char::is_alphabetic)) {
        return Cell::from_text(if number.abs() < 1e300 { text } else { "#NUM!" });
    }
    let number = if !digits.is_empty() && ["-", "−"].contains(&before.trim()) { -number.abs() } else { number } + 0.0;
    let cell = if is_percent { Cell::Percent(shifted(number, 2)) } else { Cell::Number(number) };
    let limit = before.chars().find(|c| "<>≤≥＜＞".contains(*c));
    Some(limit.map_or(cell.clone(), |sign| Cell::Text(format!("{sign}{}", cell.text()))))
}

/// 8:00 or 8:00:30, or without hours 01:30. A fraction of a second follows, to the millisecond.
fn clock(seconds: f64, has_hours: bool) -> String {
    let milliseconds = (1000.0 * seconds).round() as u64;
    let minutes = milliseconds / 60_000;
    let fraction = format!(".{:03}", milliseconds % 1000);
    let seconds = format!(":{:02}{}", milliseconds / 1000 % 60, fraction.trim_end_matches('0').trim_end_matches('.'));
    let with_hours = || format!("{}:{:02}{}", minutes / 60, minutes % 60, if seconds == ":00" { "" } else { &seconds });
    if has_hours { with_hours() } else { format!("{minutes:02}{seconds}") }
}

/// From `2025-03-04T08:30:00`, `08:30:00` or `PT08H30M00S`. Any other text stays as it is.
pub fn iso_time(text: &str, has_hours: bool) -> String {
    let (date, time) = text.split_once('T').unwrap_or(("P", text));
    let parts: Option<Vec<f64>> =
        time.trim_end_matches(['S', 'Z']).split([':', 'H', 'M']).map(|part| part.parse().ok()).collect();
    let Some(&[hours, minutes, seconds]) = parts.as_deref() else { return text.into() };
    let time = clock(3600.0 * hours + 60.0 * minutes + seconds, has_hours || date != "P");
    if date == "P" { time } else { format!("{date} {time}").trim_end_matches(" 0:00").into() }
}
