//! What a campaign studies: factors, responses, blocks, prior and rules.

mod absence;
mod candidates;
mod condition;
mod constraints;
mod descriptors;
mod edit;
mod factor;
mod left_out;
mod level;
mod new_factor;
mod reading;
mod request;
mod response;
mod rule;
mod settings;
mod stated;
mod steps;
mod sums;
mod usual_step;
mod validation;

pub use candidates::{CandidateColumns, Candidates, MAX_CANDIDATES};
pub use condition::{Between, Combination, Condition};
pub use constraints::{LinearConstraint, Mixture};
pub use descriptors::{DescriptorColumns, Descriptors};
pub use edit::{FactorEdit, ResponseEdit};
pub use factor::{Factor, FactorScale, MAX_LABELS, MAX_LEVELS, OnlyWith};
pub use level::{Level, Settings, json_number, same_settings};
pub use new_factor::NewFactor;
pub use reading::{Reading, SentReading, mean};
pub use request::NewCampaign;
pub use response::{Goal, LimitsApplyTo, Response, ResponseKind, Transform, is_default};
pub use rule::MAX_RULES;
pub use stated::{Definition, LeftOut, StrategyName, USUAL_ASSURANCE};
pub use steps::{StepsRequest, SuggestedSteps};
pub use validation::{MAX_BLOCKS, MAX_BUDGET, MAX_RESPONSES, OWN_COLUMNS, check_assurance};
