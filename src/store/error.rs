//! Telling the database's errors apart.

pub type Result<T> = std::result::Result<T, sqlx::Error>;

/// Constraints that settle races between requests.
pub const POLICY_REFERENCE: &str = "campaigns_policy_id_fkey";
pub const RECEIPT_KEY: &str = "receipts_pkey";

/// Whether the same request may well succeed a little later.
pub fn is_transient(error: &sqlx::Error) -> bool {
    match error {
        // A certificate or key that is being replaced is an error of configuration.
        sqlx::Error::Configuration(_)
        | sqlx::Error::Io(_)
        | sqlx::Error::Tls(_)
        | sqlx::Error::Protocol(_)
        | sqlx::Error::PoolTimedOut
        | sqlx::Error::PoolClosed => true,
        // The classes for connections, refused logins, rollbacks, lack of resources and operator intervention.
        _ => has_code(error, &["08", "25", "28", "40", "53", "57"]),
    }
}

/// Whether a query failed on a character that the database's encoding lacks.
pub fn is_untranslatable(error: &sqlx::Error) -> bool {
    has_code(error, &["22P05"])
}

pub fn violates(error: &sqlx::Error, constraint: &str) -> bool {
    error.as_database_error().is_some_and(|error| error.constraint() == Some(constraint))
}

/// Whether the server answered with one of these SQLSTATE codes, or classes of codes.
pub fn has_code(error: &sqlx::Error, codes: &[&str]) -> bool {
    let code = error.as_database_error().and_then(|error| error.code());
    code.is_some_and(|code| codes.iter().any(|start| code.starts_with(start)))
}
