//! Other people's databases, and heavy requests.
