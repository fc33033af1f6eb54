"""A CUDA toolkit put together from NVIDIA's wheels, and the stand-in driver built against its header."""

import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "dabs-ci"
DRIVER_SOURCE = ROOT / "tests/cuda/driver.c"
# For each release: NVRTC, and the three packages that hold the headers.
WHEELS = {
    "12.8": [
        "nvidia-cuda-nvrtc-cu12==12.8.93",
        "nvidia-cuda-runtime-cu12==12.8.90",
        "nvidia-cuda-cccl-cu12==12.8.90",
        "nvidia-cuda-nvcc-cu12==12.8.93",
    ],
    "13.0": [
        "nvidia-cuda-nvrtc==13.0.88",
        "nvidia-cuda-runtime==13.0.96",
        "nvidia-cuda-cccl==13.0.85",
        "nvidia-cuda-crt==13.0.88",
    ],
}


@dataclass(frozen=True)
class Toolkit:
    # Laid out as /usr/local/cuda is.
    folder: Path
    # Holds the stand-in libcuda.so, and nothing else.
    driver_folder: Path


def prepare(release: str) -> Toolkit:
    toolkit = Toolkit(CACHE / f"cuda-{release}", CACHE / f"driver-{release}")
    if not toolkit.folder.exists():
        download(release, toolkit.folder)
    toolkit.driver_folder.mkdir(exist_ok=True)
    compiler = ["cc", "-shared", "-fPIC", "-O2", "-isystem", str(toolkit.folder / "include")]
    warnings = ["-Wall", "-Wextra", "-Wno-unused-parameter", "-Werror"]
    # NVRTC 13 looks for libcuda.so.1 itself, and crashes if it finds the stand-in under that name.
    subprocess.run([*compiler, *warnings, DRIVER_SOURCE, "-o", toolkit.driver_folder / "libcuda.so"], check=True)
    return toolkit


def download(release: str, folder: Path) -> None:
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as name:
        wheels, whole = Path(name) / "wheels", Path(name) / "toolkit"
        pip = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--dest", str(wheels)]
        subprocess.run(pip + WHEELS[release], check=True)
        for wheel in list(wheels.glob("*.whl")):
            with zipfile.ZipFile(wheel) as archive:
                archive.extractall(wheels)
        for theirs, ours in [("include", "include"), ("lib", "lib64")]:
            for part in wheels.glob(f"nvidia/*/{theirs}"):
                shutil.copytree(part, whole / ours, dirs_exist_ok=True)
        # An installed toolkit has each library under a long name, and links to it under shorter ones.
        for library in list((whole / "lib64").glob("lib*.so.*")):
            target = library.rename(library.with_name(f"{library.name}.0"))
            library.symlink_to(target.name)
            library.with_name(library.name.split(".so")[0] + ".so").symlink_to(library.name)
        whole.rename(folder)
