//! The service as its users meet it: the real binary, over HTTP, on a real PostgreSQL.

mod access;
mod answers;
mod batches;
mod browser;
mod campaigns;
mod changes;
mod commands;
mod contract;
mod databases;
mod faults;
mod files;
mod knowledge;
mod labs;
mod mistakes;
mod operations;
mod plates;
mod policies;
mod queue;
mod serverless;
mod sheets;
mod shelf;
mod support;
mod walk;
