//! Limits on the wait for the database.

use std::io;
use std::time::Duration;

use super::Result;

/// Past this wait for a connection, a request is answered 503.
pub const ACQUIRE_TIMEOUT: Duration = Duration::from_secs(5);

/// Gives up on a database that has gone silent. The server's own timeouts cannot do that.
pub async fn within<T>(deadline: Duration, work: impl Future<Output = Result<T>>) -> Result<T> {
    tokio::time::timeout(deadline, work).await.unwrap_or_else(|_| {
        Err(io::Error::new(io::ErrorKind::TimedOut, format!("no answer within {deadline:?}")).into())
    })
}
