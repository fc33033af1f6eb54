"""Builds both images from their Dockerfiles, and runs each against PostgreSQL. It needs root, buildah and mmdebstrap.

No registry is used. The base images are a minimal Debian, the same with a C compiler and this machine's Rust, and the
same with NVIDIA's wheels as the toolkit. The builds share this machine's CARGO_TARGET_DIR, and so what it has compiled.
"""

import http.client
import json
import math
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import toolkit
from buildah import Buildah, Container, innermost

DEBIAN = "bookworm"
CUDA_RELEASE = "12.8"
SYSTEM_PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
CAMPAIGN = {"name": "In a container", "budget": 12, "factors": [{"name": name} for name in "abcde"]}
SMALL_POLICY = {"factors": 4, "budget": 4, "training": {"steps": 2, "batch_size": 16, "evaluation_campaigns": 0}}


def debian_archive(name: str, packages: list[str]) -> Path:
    archive = toolkit.CACHE / f"debian-{DEBIAN}-{name}.tar"
    if not archive.exists():
        partial = archive.with_suffix(".partial.tar")
        included = [f"--include={package}" for package in packages]
        subprocess.run(["mmdebstrap", "--quiet", "--variant=minbase", *included, DEBIAN, partial], check=True)
        partial.rename(archive)
    return archive


def build_images(buildah: Buildah, cuda: toolkit.Toolkit) -> None:
    rust = Path(subprocess.check_output(["rustc", "--print", "sysroot"], text=True).strip())
    cargo_home = Path(os.environ.get("CARGO_HOME") or Path.home() / ".cargo")
    target = Path(os.environ.get("CARGO_TARGET_DIR") or toolkit.ROOT / "target").resolve()
    target.mkdir(parents=True, exist_ok=True)
    subprocess.run(["cargo", "fetch", "--locked"], cwd=toolkit.ROOT, check=True)
    for_cargo = {
        "PATH": f"{rust}/bin:{SYSTEM_PATH}",
        "CARGO_HOME": str(cargo_home),
        "CARGO_TARGET_DIR": str(target),
        "CARGO_NET_OFFLINE": "true",
    }
    buildah.assemble("runtime", "scratch", {debian_archive("runtime", []): "/"}, {"PATH": SYSTEM_PATH})
    buildah.assemble("build", "scratch", {debian_archive("build", ["gcc", "libc6-dev"]): "/"}, for_cargo)
    buildah.assemble("toolkit", "runtime", {cuda.folder: "/usr/local/cuda"}, {})
    bases = {"BUILD_IMAGE": "localhost/build", "RUNTIME_IMAGE": "localhost/runtime"}
    for name, file, arguments in [
        ("dabs", "Dockerfile", bases),
        ("dabs-cuda", "Dockerfile.cuda", bases | {"TOOLKIT_IMAGE": "localhost/toolkit"}),
    ]:
        buildah.build(name, toolkit.ROOT / "docker" / file, toolkit.ROOT, arguments, [rust, cargo_home, target])


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


@contextmanager
def postgres() -> Iterator[str]:
    """A throwaway server on loopback, and its address."""
    initdb = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    programs, port = Path(initdb).resolve().parent, free_port()
    with tempfile.TemporaryDirectory() as folder:
        shutil.chown(folder, "nobody")

        def call(program: str, *arguments: str) -> None:
            command = [str(programs / program), "-D", "cluster", *arguments]
            subprocess.run(command, cwd=folder, user="nobody", stdout=subprocess.DEVNULL, check=True)

        call("initdb", "--username=dabs", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync")
        call("pg_ctl", "start", "--log=log", f"--options=-k {folder} -p {port} -c listen_addresses=127.0.0.1")
        try:
            yield f"postgres://dabs@127.0.0.1:{port}/postgres"
        finally:
            call("pg_ctl", "stop", "--mode=immediate")


class Api:
    def __init__(self, port: int, key: str) -> None:
        self.port, self.key = port, key

    def call(self, method: str, path: str, body: object = None) -> Any:
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        content = None if body is None else json.dumps(body)
        connection.request(method, path, content, {"Authorization": f"Bearer {self.key}"})
        response = connection.getresponse()
        answer = json.load(response)
        assert response.status < 300, f"{method} {path}: {answer}"
        return answer

    def await_policy(self, policy: str, status: str) -> Any:
        def has_status() -> bool:
            answer = self.call("GET", f"/policies/{policy}")
            assert answer["status"] != "failed", answer
            return bool(answer["status"] == status)

        eventually(f"a policy that is {status}", has_status)
        return self.call("GET", f"/policies/{policy}")


def eventually(what: str, holds: Callable[[], bool]) -> None:
    deadline = time.monotonic() + 600
    while not holds():
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.5)


def run_campaign(api: Api) -> None:
    path = f"/campaigns/{api.call('POST', '/campaigns', CAMPAIGN | {'seed': 1})['id']}"
    for number in range(12):
        run = api.call("POST", f"{path}/next-design", {})["runs"][0]
        response = 10 * run["settings"]["c"] + math.sin(12.9898 * number)
        api.call("POST", f"{path}/observations", {"run_id": run["id"], "response": response})
    posterior = api.call("GET", f"{path}/posterior")
    assert [factor["name"] for factor in posterior["factors"] if factor["active"]] == ["c"], posterior


def stop(process: "subprocess.Popen[str]") -> None:
    os.kill(innermost(process.pid), signal.SIGTERM)
    assert process.wait(30) == 0


def try_image(buildah: Buildah, image: str, options: list[str], device: str) -> Container:
    port = free_port()
    with postgres() as url:
        settings = [f"--env=DATABASE_URL={url}", f"--env=DABS_BIND=127.0.0.1:{port}", "--env=RUST_LOG=warn"]
        container = buildah.container(image, [*settings, *options])
        assert container.run("id", "-un") == "dabs"
        api = Api(port, container.run("dabs", "key", "create", "admin", "--role", "admin").split()[-1])
        assert not container.succeeds("dabs", "health")
        with container.started("serve", "--workers", "0") as server:
            eventually("the service's health", lambda: container.succeeds("dabs", "health"))
            run_campaign(api)
            with container.started("worker") as worker:
                assert container.succeeds("dabs", "health", "--worker")
                assert container.succeeds(*container.config["Healthcheck"]["Test"][1:])
                brief = api.call("POST", "/policies", SMALL_POLICY | {"name": "brief"})["id"]
                assert api.await_policy(brief, "ready")["devices"] == [device]
                training = {"steps": 1_000_000, "batch_size": 16}
                endless = api.call("POST", "/policies", SMALL_POLICY | {"name": "endless", "training": training})["id"]
                api.await_policy(endless, "training")
                stop(worker)
            assert api.call("GET", f"/policies/{endless}")["status"] == "queued"
            stop(server)
    assert not container.succeeds("dabs", "health", "--worker")
    print(f"ok  {image}: a key, a campaign, a training on {device}, both health checks and SIGTERM", flush=True)
    return container


def main() -> None:
    cuda = toolkit.prepare(CUDA_RELEASE)
    with tempfile.TemporaryDirectory() as folder:
        buildah = Buildah(Path(folder))
        build_images(buildah, cuda)
        assert try_image(buildah, "dabs", [], "cpu").config["Cmd"] == ["serve"]

        # The NVIDIA Container Toolkit would bring the driver in.
        driver = [f"--volume={cuda.driver_folder}:/driver:ro", "--env=LD_LIBRARY_PATH=/driver"]
        container = try_image(buildah, "dabs-cuda", driver, "cuda")
        assert container.config["Cmd"] == ["worker"]
        assert {"NVIDIA_VISIBLE_DEVICES=all", f"NVIDIA_REQUIRE_CUDA=cuda>={CUDA_RELEASE}"} <= set(
            container.config["Env"]
        )
        libraries = container.run("find", "/usr/local/lib", "-type", "f", "-printf", "%f ").split()
        assert sorted(libraries) == ["libnvrtc-builtins.so.12.8", "libnvrtc.so.12"], libraries


if __name__ == "__main__":
    main()
