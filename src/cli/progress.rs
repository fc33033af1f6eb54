//! The progress bar of long commands.

use indicatif::{ProgressBar, ProgressStyle};

pub fn progress_bar(length: usize, message: impl Into<String>) -> ProgressBar {
    let style =
        ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len}, {eta} left").expect("the template is sound");
    ProgressBar::new(length as u64).with_style(style).with_message(message.into())
}
