"""Building and running images with buildah, which needs no container engine."""

import json
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Buildah:
    """Keeps its images in a folder of its own. With chroot isolation, containers share the host's network."""

    folder: Path

    def command(self, *arguments: str | Path) -> list[str | Path]:
        places = ["--root", str(self.folder / "images"), "--runroot", str(self.folder / "state")]
        return ["buildah", "--storage-driver", "vfs", *places, *arguments]

    def call(self, *arguments: str | Path) -> str:
        return subprocess.check_output(self.command(*arguments), text=True).strip()

    def assemble(self, name: str, base: str, files: dict[Path, str], variables: dict[str, str]) -> None:
        """Makes an image of another, with files or the contents of archives added."""
        container = self.call("from", "--quiet", "--pull=never", base)
        for source, target in files.items():
            self.call("add", "--quiet", container, source, target)
        for variable, value in variables.items():
            self.call("config", "--env", f"{variable}={value}", container)
        self.call("commit", "--quiet", "--rm", container, name)

    def build(self, name: str, dockerfile: Path, context: Path, arguments: dict[str, str], shared: list[Path]) -> None:
        """`shared` are the host's folders that the build's commands see, each at its own path."""
        options = [
            "--isolation",
            "chroot",
            "--format",
            "docker",
            "--pull=never",
            "--tag",
            name,
            "--file",
            str(dockerfile),
        ]
        options += [f"--build-arg={argument}={value}" for argument, value in arguments.items()]
        options += [f"--volume={folder}:{folder}" for folder in shared]
        subprocess.run(self.command("bud", *options, context), check=True)

    def container(self, image: str, options: list[str]) -> "Container":
        config = json.loads(self.call("inspect", "--type", "image", image))["Docker"]["config"]
        return Container(self, self.call("from", "--quiet", "--pull=never", image), config, options)


@dataclass(frozen=True)
class Container:
    buildah: Buildah
    name: str
    # The image's settings, as Docker would read them.
    config: dict[str, Any]
    # Of every `buildah run`.
    options: list[str]

    def command(self, *words: str) -> list[str | Path]:
        return self.buildah.command("run", "--isolation", "chroot", *self.options, self.name, "--", *words)

    def run(self, *words: str) -> str:
        return subprocess.check_output(self.command(*words), text=True, timeout=300).strip()

    def succeeds(self, *words: str) -> bool:
        return subprocess.run(self.command(*words), capture_output=True, timeout=60, check=False).returncode == 0

    @contextmanager
    def started(self, *arguments: str) -> Iterator["subprocess.Popen[str]"]:
        """Runs the entry point as Docker would: with these arguments, or else with the image's own."""
        words = [*self.config["Entrypoint"], *(arguments or self.config["Cmd"])]
        with subprocess.Popen(self.command(*words), stdout=subprocess.PIPE, text=True) as process:
            try:
                yield process
            finally:
                process.terminate()


def innermost(pid: int) -> int:
    """The container's own process, which buildah starts through helpers."""
    children = subprocess.run(["pgrep", "--parent", str(pid)], capture_output=True, text=True, check=False).stdout
    return innermost(int(children.split()[0])) if children else pid
