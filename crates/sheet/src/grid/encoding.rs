//! From bytes to text.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use dabs_campaign::{Fault, folded, invalid};
use encoding_rs::{Encoding, ISO_8859_2, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1250, WINDOWS_1252};
use regex::bytes::Regex;

const CODE_PAGES: &str = "cp1252 cp1250 cp1251 cp1253 cp1254 cp1255 cp1256 cp1257 cp1258 windows-874 shift_jis gbk big5 euc-kr macintosh utf-8";
/// The bytes that a code page is guessed from.
const SAMPLE: usize = 1 << 16;

/// The text, with every line ended by `\n`.
pub fn decode(bytes: &[u8], words: &[String]) -> Result<String, Fault> {
    // A byte-order mark overrides the encoding given here.
    let (text, ..) = encoding(bytes, words).decode(bytes);
    if text.contains('\0') {
        return Err(invalid!(
            "the file holds NUL bytes, so it is neither text nor a workbook; save it as xlsx, or as CSV in UTF-8"
        ));
    }
    let start = text.trim_start().chars().take(16).collect::<String>().to_lowercase();
    if ["<?xml", "<html", "<!doctype", "<table"].iter().any(|tag| start.starts_with(tag)) {
        return Err(invalid!("the file is HTML or XML; open it in a spreadsheet, and save it as xlsx or CSV"));
    }
    Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
}

/// The code page of a text file, if that had to be guessed.
pub fn guessed_code_page(bytes: &[u8]) -> Option<&'static str> {
    let encoding = Encoding::for_bom(bytes).map_or_else(|| encoding(bytes, &[]), |(marked, _)| marked);
    (![UTF_8, UTF_16LE, UTF_16BE].contains(&encoding)).then(|| encoding.name())
}

fn encoding(bytes: &[u8], words: &[String]) -> &'static Encoding {
    // UTF-16 shows in the zero halves of its digits and separators.
    let zeros = |parity: usize| bytes.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    if zeros(0).max(zeros(1)) > bytes.len() / 8 {
        return if zeros(1) > zeros(0) { UTF_16LE } else { UTF_16BE };
    }
    if std::str::from_utf8(bytes).is_ok() {
        return UTF_8;
    }
    let sample = &bytes[..bytes.len().min(SAMPLE)];
    let guess = if is_mostly_utf8(sample) { UTF_8 } else { detected(sample) };
    let telling: Vec<String> = words.iter().filter(|word| !word.is_ascii()).map(|word| folded(word)).collect();
    let missed = |encoding: &&'static Encoding| {
        let text = folded(&encoding.decode_without_bom_handling(sample).0);
        telling.iter().filter(|word| !text.contains(*word)).count()
    };
    let code_pages = CODE_PAGES.split(' ').filter_map(|label| Encoding::for_label(label.as_bytes()));
    [guess].into_iter().chain(code_pages).min_by_key(missed).unwrap_or(guess)
}

/// chardetng scores letters, so it takes µ, °, ±, ², ³ and × for those of another script. Windows has them at the same
/// bytes in its Western and Central European code pages, so they are hidden from it where they stand as symbols.
fn detected(sample: &[u8]) -> &'static Encoding {
    let symbols = r"(?-u)(^|[^A-Za-z\x80-\xff])([\xb0\xb1\xd7]|\xb5[A-Za-z]|[cdkm]?m[\xb2\xb3])($|[^\x80-\xff])";
    let letters = Regex::new(symbols).expect("it is sound").replace_all(sample, b"$1 $3");
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&letters, false);
    match detector.guess(None, Utf8Detection::Deny) {
        _ if letters.is_ascii() => WINDOWS_1252,
        guess if guess == ISO_8859_2 && *letters != *sample => WINDOWS_1250,
        guess => guess,
    }
}

/// A stray byte in UTF-8 must not garble all the other letters.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let sound: usize = bytes.utf8_chunks().map(|chunk| chunk.valid().chars().filter(|c| !c.is_ascii()).count()).sum();
    let stray: usize = bytes.utf8_chunks().map(|chunk| chunk.invalid().len()).sum();
    sound > 2 * stray
}
