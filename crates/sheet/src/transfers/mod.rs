//! The transfers with which a liquid handler fills the wells of the open runs.

mod pick_list;
mod recipe;
mod request;
#[cfg(test)]
mod tests;

pub use request::TransferRequest;
