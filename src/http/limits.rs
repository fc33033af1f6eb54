//! How large a request's body may be, and how long it may take to arrive.

use std::time::Duration;

pub const JSON_LIMIT: usize = 2 << 20;
pub const FILE_LIMIT: usize = 16 << 20;
/// A body over its route's limit is read out up to this size. A client that is still sending would
/// otherwise see a broken connection in place of the refusal.
pub const MOST_READ: usize = 4 * FILE_LIMIT;
pub const BODY_DEADLINE: Duration = Duration::from_secs(60);
