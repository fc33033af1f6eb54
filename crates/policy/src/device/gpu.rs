//! Opening a GPU through CubeCL.

use burn::tensor::{Device, DeviceType};
use dabs_engine::unwind::catching;

use super::{Compute, panics};

/// burn panics when a driver or a compiler is missing, so a device counts only once a kernel has run on it.
pub fn open(kind: DeviceType, name: &'static str, memory: usize) -> Result<Compute, String> {
    panics::watch();
    let device = catching(|| Device::enumerate(kind).into_vec())?.into_iter().next().ok_or("none is listed")?;
    let compute = Compute::gpu(device, name, memory);
    compute.check().map(|()| compute)
}
