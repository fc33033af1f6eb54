//! Where training runs.

mod choice;
mod compute;
#[cfg(feature = "cuda")]
mod cuda;
#[cfg(any(feature = "cuda", feature = "wgpu"))]
mod gpu;
mod panics;

pub use choice::DeviceChoice;
pub use compute::Compute;
