//! Other people's databases, and heavy requests.

mod heavy;
mod poolers;
mod postgres;
mod proxies;
mod relay;
mod removal;
mod roles;
mod silence;
mod tls;
mod upgrades;
mod versions;
