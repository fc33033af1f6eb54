//! The answer with which `dabs analyse` begins, and `dabs next` ends a campaign.

use dabs_campaign::Campaign;
use dabs_campaign::account::{Account, Answer};
use dabs_campaign::findings::{Analyst, RangesQuery};

use super::text::titled_table;

/// Empty without a goal or a limit, and while it is too early to tell.
pub fn answer(analyst: &Analyst, campaign: &Campaign, account: &Account) -> String {
    let best = account.answer.as_ref().map(best_settings);
    let ranges = account.operating_ranges.as_ref().and_then(|_| operating_ranges(analyst, campaign));
    best.into_iter().chain(ranges).collect()
}

fn best_settings(answer: &Answer) -> String {
    let mut text = format!("\n== {} ==\n\n", answer.title);
    if !answer.settings.is_empty() {
        let settings: Vec<String> = answer.settings.iter().map(|own| format!("{} {}", own.factor, own.text)).collect();
        text += &format!("Best settings: {}.\n", settings.join("; "));
        text.extend(answer.other_factors.iter().map(|sentence| format!("{sentence}\n")));
        text += &format!("\n{}", titled_table(&answer.expected));
        text.extend((!answer.remarks.is_empty()).then_some("\n"));
    }
    text.extend(answer.remarks.iter().map(|remark| format!("{remark}\n")));
    text
}

/// In sentences, since the account's tables of ranges are too wide for a terminal.
fn operating_ranges(analyst: &Analyst, campaign: &Campaign) -> Option<String> {
    let lines = match analyst.operating_ranges(campaign, &RangesQuery::default()) {
        Ok(found) => {
            let warnings = found.warnings.iter().map(|warning| format!("Warning: {warning}"));
            found.conclusion.iter().cloned().chain(warnings).collect()
        }
        Err(refusal) if refusal.code.is_lack_of_ranges() => vec![format!("There are none, because {refusal}.")],
        Err(_) => return None,
    };
    Some(format!("\n== Operating ranges ==\n\n{}\n", lines.join("\n")))
}
