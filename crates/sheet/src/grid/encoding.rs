//! From bytes to text.

use std::str::FromStr;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use dabs_campaign::{Diagnostic, Remedy, diagnostic};
use encoding_rs::{Encoding, UTF_8};
use serde::Deserialize;

/// An encoding that a request names, by any of its labels in the WHATWG Encoding Standard.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct TextEncoding(&'static Encoding);

impl FromStr for TextEncoding {
    type Err = String;

    fn from_str(label: &str) -> Result<Self, String> {
        let encoding = Encoding::for_label_no_replacement(label.as_bytes()).map(Self);
        encoding.ok_or_else(|| format!("{label:?} is no encoding; give one such as utf-8, windows-1252 or shift_jis"))
    }
}

impl TryFrom<String> for TextEncoding {
    type Error = String;

    fn try_from(label: String) -> Result<Self, String> {
        label.parse()
    }
}

/// The text, with every line ended by `\n`, and a sentence if its encoding is in doubt.
pub fn decode(bytes: &[u8], stated: Option<TextEncoding>) -> Result<(String, Option<String>), Diagnostic> {
    let encoding = encoding_of(bytes, stated);
    // A byte-order mark overrides the encoding given here.
    let (text, used, had_errors) = encoding.decode(bytes);
    if text.contains('\0') {
        return Err(diagnostic!(
            NotText,
            "the file holds NUL bytes, so it is neither text nor a workbook; save it as xlsx or as CSV in UTF-8"
        )
        .remedy(Remedy::option("if it is in UTF-16, say so", "encoding", "utf-16le")));
    }
    let start = text.trim_start().chars().take(16).collect::<String>().to_lowercase();
    if ["<?xml", "<html", "<!doctype", "<table"].iter().any(|tag| start.starts_with(tag)) {
        return Err(diagnostic!(
            Markup,
            "the file is HTML or XML; open it in a spreadsheet, and save it as xlsx or CSV"
        ));
    }
    let doubt = if stated.is_none() && used == encoding && used != UTF_8 {
        Some(format!("The file is not in UTF-8, and was read as {}.", used.name()))
    } else {
        had_errors.then(|| format!("Some of the file's bytes are no text in {}, and were replaced.", used.name()))
    };
    Ok((text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"), doubt))
}

/// The encoding of a file that has no byte-order mark.
pub fn encoding_of(bytes: &[u8], stated: Option<TextEncoding>) -> &'static Encoding {
    stated.map_or_else(|| detect(bytes), |stated| stated.0)
}

fn detect(bytes: &[u8]) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    // A sheet's few bytes beyond ASCII are most often symbols such as µ, ° and ±, which the detector takes for letters
    // of another script unless it is told to expect a Western European source.
    detector.guess(Some(b"de"), Utf8Detection::Allow)
}

/// What to do about a guess that is wrong, after a clause that says when.
pub fn encoding_remedy(condition: &str) -> Remedy {
    Remedy::option(format!("{condition}, save it as CSV UTF-8 or name its encoding"), "encoding", "NAME")
}
