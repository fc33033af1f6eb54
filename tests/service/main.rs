//! The service as its users meet it: the real binary, over HTTP, on a real PostgreSQL.

mod access;
mod batches;
mod browser;
mod campaigns;
mod commands;
mod contract;
mod faults;
mod knowledge;
mod mistakes;
mod operations;
mod policies;
mod sheets;
mod support;
