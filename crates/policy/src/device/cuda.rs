//! Finding a CUDA device, and naming what is missing where there is none.

use burn::tensor::DeviceType;
use cudarc::driver::result::device;

use super::{Compute, gpu};

const NO_GPU: &str = "check nvidia-smi, and that the container was given the GPU";

pub fn open() -> Result<Compute, String> {
    let unusable = |cause: String| format!("no usable cuda device: {cause}");
    // SAFETY: this only tries to load NVIDIA's own library.
    if !unsafe { cudarc::driver::sys::is_culib_present() } {
        return Err(unusable(format!("NVIDIA's driver library, libcuda, is missing; {NO_GPU}")));
    }
    let memory = card_memory().map_err(|error| unusable(format!("the driver finds no GPU ({error}); {NO_GPU}")))?;
    check_toolkit().map_err(unusable)?;
    gpu::open(DeviceType::Cuda, "cuda", memory).map_err(|cause| {
        unusable(format!(
            "{cause}; check that libnvrtc-builtins is beside NVRTC, and that the driver is no older than they are"
        ))
    })
}

/// The bytes of memory on the first card, which is the one that trains.
fn card_memory() -> Result<usize, cudarc::driver::DriverError> {
    cudarc::driver::result::init()?;
    // SAFETY: the device comes from the driver.
    unsafe { device::total_mem(device::get(0)?) }
}

/// Kernels are compiled as they are first used, by NVRTC and with the toolkit's headers.
fn check_toolkit() -> Result<(), String> {
    // SAFETY: this only tries to load NVIDIA's own library.
    if !unsafe { cudarc::nvrtc::sys::is_culib_present() } {
        return Err("NVRTC (libnvrtc), which compiles the kernels, is missing; install the CUDA toolkit 12.8 or 13, \
                    and put its lib64 folder on LD_LIBRARY_PATH"
            .into());
    }
    let toolkit = cubecl::cuda::install::cuda_path();
    if !toolkit.is_some_and(|folder| folder.join("include/cuda_runtime.h").is_file()) {
        return Err(
            "the CUDA toolkit's headers are missing; set CUDA_PATH to the folder that has include/cuda_runtime.h"
                .into(),
        );
    }
    Ok(())
}
