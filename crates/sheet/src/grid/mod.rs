//! From a file's bytes to grids of cells. A file is known by its content, not by its name.

mod archive;
mod cells;
mod delimited;
mod encoding;
mod ods;
mod shown;
mod workbook;
mod xls;

pub use cells::{Cell, Grid, Row, Separator, shifted};
pub use delimited::lines;
pub use encoding::{TextEncoding, decode, encoding_of, encoding_remedy};
pub use ods::attribute;
pub use shown::RAISED;

use dabs_campaign::{Diagnostic, diagnostic};

/// Each worksheet, or the text split at each separator that it holds, with the error of a split that failed.
pub fn grids(
    bytes: &[u8],
    encoding: Option<TextEncoding>,
) -> Result<Box<dyn Iterator<Item = Result<Grid, Diagnostic>>>, Diagnostic> {
    let worksheets = match bytes {
        [] => return Err(diagnostic!(FileEmpty, "the file is empty; send it as the request's raw body")),
        [b'P', b'K', 3, 4, ..] => workbook::guarded(|| archive::read(bytes))?,
        [0xd0, 0xcf, 0x11, 0xe0, ..] => workbook::guarded(|| xls::read(bytes))?,
        _ => {
            let (text, encoding_doubt) = encoding::decode(bytes, encoding)?;
            let separators = Separator::found_in(&text);
            let split = move |separator: Separator| {
                Ok(Grid { encoding_doubt: encoding_doubt.clone(), ..separator.split(&text)? })
            };
            return Ok(Box::new(separators.into_iter().map(split)));
        }
    };
    Ok(Box::new(worksheets.into_iter().map(Ok)))
}
