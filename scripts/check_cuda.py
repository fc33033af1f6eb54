"""Checks a CUDA build as far as a machine without a GPU can, against the stand-in driver in tests/cuda.

Usage: check_cuda.py ARCHIVE, which scripts/gpu-check pack has written. It needs clang-tidy, in the same environment.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import toolkit

UNFINISHED = 75
BRIEFLY = "--evaluation-campaigns 0 --steps 2"
SMALL_PAPER = f"--architecture paper --factors 4 --budget 4 --start random --batch-size 8 {BRIEFLY}"
PAPER_CASE = f"--architecture paper --setting case1 --factors 15 --budget 8 --start random {BRIEFLY}"


@dataclass(frozen=True)
class Outcome:
    status: int
    text: str

    def expect(self, status: int, *phrases: str) -> None:
        assert self.status == status and all(phrase in self.text for phrase in phrases), f"{self.status}: {self.text}"

    def driver_counts(self) -> list[str]:
        """What the stand-in printed, once for each process that used it. It must have refused nothing."""
        lines: list[str] = re.findall("stand-in driver: (.*)", self.text)
        assert lines and all(line.endswith(" refusals=0") for line in lines), self.text
        assert "panicked" not in self.text, self.text
        return lines


@dataclass(frozen=True)
class Host:
    """A machine that has the unpacked archive, the system's own programs, and what each check adds."""

    package: Path
    cuda: toolkit.Toolkit
    work: Path

    def with_gpu(self) -> dict[str, str]:
        libraries = f"{self.cuda.driver_folder}:{self.cuda.folder}/lib64"
        return {"CUDA_PATH": str(self.cuda.folder), "LD_LIBRARY_PATH": libraries}

    def run(self, command: str, variables: dict[str, str]) -> Outcome:
        program, *arguments = command.split()
        done = subprocess.run(
            [self.package / program, *arguments],
            cwd=self.work,
            env={"PATH": "/usr/bin:/bin", "RUST_LOG": "warn,dabs=info"} | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=1200,
            check=False,
        )
        return Outcome(done.returncode, done.stdout)


def gpu_check_compiles_both_networks(host: Host) -> str:
    """The stand-in computes nothing, so the doctor must find its numbers wrong."""
    variables = {"CUDA_PATH": str(host.cuda.folder), "LD_LIBRARY_PATH": str(host.cuda.driver_folder)}
    options = "--seconds 0 --steps 3 --static-steps 2 --graph-steps 4 --campaigns 20"
    outcome = host.run(f"gpu-check run {options}", variables)
    outcome.expect(1, "doctor: FAILED", "paper's network: passed", "network on cuda: passed", "Failed stages: 1.")
    assert outcome.text.count("more than rounding explains") == 2, outcome.text
    counts = zip(["the doctor", "the paper's network", "the graph network"], outcome.driver_counts(), strict=True)
    return "; ".join(f"{stage}: {line}" for stage, line in counts)


def the_graph_compiles_over_a_range_of_sizes(host: Host) -> str:
    sizes = "--factors 4-128 --budget 4-12 --steps 60 --finetune-steps 4 --evaluation-campaigns 0"
    outcome = host.run(f"dabs train --device cuda {sizes}", host.with_gpu())
    outcome.expect(0, "on cuda")
    return outcome.driver_counts()[0]


def the_papers_variants_compile(host: Host) -> str:
    variants = "--encoder set --reward dense --objective total --estimator gumbel --cosine-penalty 0.1"
    outcome = host.run(f"dabs train --device cuda {SMALL_PAPER} {variants}", host.with_gpu())
    outcome.expect(0, "on cuda")
    return outcome.driver_counts()[0]


def the_papers_batch_fits_a_small_card(host: Host) -> str:
    command = f"dabs train --device cuda {PAPER_CASE} --batch-size 6000 --contrastive-samples 512"
    outcome = host.run(command, host.with_gpu() | {"STAND_IN_MEMORY_GIB": "8"})
    outcome.expect(0, "on cuda")
    return outcome.driver_counts()[0]


def a_panic_on_the_device_thread_fails_the_training(host: Host) -> str:
    outcome = host.run(f"dabs train --device cuda {SMALL_PAPER}", host.with_gpu() | {"STAND_IN_FAIL_AFTER": "20"})
    outcome.expect(1, "error: training failed at step 0: the cuda device skipped part of its work")
    assert not (host.work / "policy.safetensors").exists()
    return "no checkpoint is written"


def what_is_missing_is_named_and_auto_takes_the_cpu(host: Host) -> str:
    without_builtins = host.work / "nvrtc"
    without_builtins.mkdir()
    shutil.copy(host.cuda.folder / "lib64/libnvrtc.so.13", without_builtins)
    only_nvrtc = {"LD_LIBRARY_PATH": f"{host.cuda.driver_folder}:{without_builtins}"}
    lacks = [
        ("failed to open libnvrtc-builtins", host.with_gpu() | only_nvrtc),
        ("libcuda, is missing", {}),
        ("NVRTC (libnvrtc), which compiles the kernels, is missing", {"LD_LIBRARY_PATH": str(host.cuda.driver_folder)}),
        ("headers are missing", host.with_gpu() | {"CUDA_PATH": str(host.work)}),
    ]
    for phrase, variables in lacks:
        host.run("dabs doctor --no-database --device cuda", variables).expect(1, "FAIL  device", phrase)
        outcome = host.run(f"dabs train --device auto {SMALL_PAPER}", variables)
        outcome.expect(0, "training will use the CPU", phrase, " on cpu")
        assert "panicked" not in outcome.text, outcome.text
    outcome = host.run("gpu-check run", {})
    outcome.expect(1, "libcuda, is missing", "No device could be opened")
    assert "graph network" not in outcome.text, outcome.text
    return "the driver, NVRTC, its builtins and the headers"


def gpu_check_runs_on_the_cpu_in_pieces(host: Host) -> str:
    command = "gpu-check run --device cpu --steps 300 --static-steps 50 --batch-size 16 --graph-steps 4 --campaigns 20"
    # The limit grows until a call gets as far as the paper's network, so that the check holds at any speed.
    seconds = 0
    while not (host.work / "gpu-check-results/paper.safetensors.training").exists():
        seconds += 1
        host.run(f"{command} --seconds {seconds}", {}).expect(UNFINISHED, "Run the same command again")
    host.run(f"{command} --steps 7", {}).expect(2, "other options or another binary")
    host.run(f"{command} --seconds 0", {}).expect(0, "350 steps", "| F1", "Every stage passed")
    results = host.work / "gpu-check-results"
    assert "== The paper's network: unfinished" in (results / "report.txt").read_text()
    assert sorted(os.listdir(results)) == ["graph-cpu.safetensors", "paper.safetensors", "report.txt"]
    assert (results / "report.txt").read_text().count(": passed") == 3
    return f"{seconds + 1} pieces"


CHECKS: list[Callable[[Host], str]] = [
    gpu_check_compiles_both_networks,
    the_graph_compiles_over_a_range_of_sizes,
    what_is_missing_is_named_and_auto_takes_the_cpu,
    a_panic_on_the_device_thread_fails_the_training,
    gpu_check_runs_on_the_cpu_in_pieces,
    the_papers_batch_fits_a_small_card,
    the_papers_variants_compile,
]


def main() -> None:
    cuda = toolkit.prepare("13.0")
    linter = Path(sys.executable).with_name("clang-tidy")
    subprocess.run([linter, "--quiet", toolkit.DRIVER_SOURCE, "--", "-isystem", cuda.folder / "include"], check=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run(["tar", "xzf", sys.argv[1], "-C", folder], check=True)

        def attempt(check: Callable[[Host], str]) -> None:
            work = folder / check.__name__
            work.mkdir()
            print(f"ok  {check.__name__}: {check(Host(folder / 'gpu-check', cuda, work))}", flush=True)

        # A process compiles its kernels on one core.
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(attempt, CHECKS))


if __name__ == "__main__":
    main()
