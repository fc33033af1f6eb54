//! Other people's databases, and heavy requests.

mod addresses;
mod encodings;
mod heavy;
mod manual;
mod nginx;
mod outages;
mod poolers;
mod postgres;
mod private;
mod proxies;
mod recipes;
mod relay;
mod removal;
mod roles;
mod silence;
mod tls;
mod upgrades;
mod versions;
