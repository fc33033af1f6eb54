//! What a campaign has learned from earlier ones: a copy of what each showed, and how that matches this campaign.

mod matching;
mod precedents;
mod summary;

pub use matching::{Learned, MatchedBy};
pub use summary::{EarlierCampaign, EarlierEffect, EarlierFactor, EarlierResponse, LearnFrom};
