"""A throwaway dabs server on loopback, for the scripts beside this file."""

import http.client
import json
import os
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


class Service:
    def __init__(self, binary: str, folder: Path) -> None:
        self.binary, self.folder, self.key = binary, folder, ""
        inherited = {name: value for name, value in os.environ.items() if name != "DATABASE_URL"}
        self.environment = inherited | {"DABS_DATA_DIR": str(folder), "DABS_BIND": "127.0.0.1:0"}
        with (folder / "log").open("w") as log:
            self.process = subprocess.Popen(
                [binary, "serve"], stdout=subprocess.PIPE, stderr=log, text=True, env=self.environment
            )
        assert self.process.stdout is not None
        self.connection = http.client.HTTPConnection(self.process.stdout.readline().split("//")[1].strip())

    def send(self, method: str, path: str, body: object = None) -> bytes:
        """Bytes go as they are, and any other body as JSON."""
        headers = {"Authorization": f"Bearer {self.key}"} if self.key else {}
        content = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        self.connection.request(method, path, content, headers)
        response = self.connection.getresponse()
        answer = response.read()
        if response.status >= 300:
            raise RuntimeError(f"{method} {path}: {answer.decode()}")
        return answer

    def call(self, method: str, path: str, body: object = None) -> Any:
        return json.loads(self.send(method, path, body))

    def command(self, *arguments: str) -> str:
        """Run another dabs command on the same data folder."""
        return subprocess.check_output([self.binary, *arguments], text=True, env=self.environment).strip()

    def stop(self) -> None:
        self.process.terminate()
        self.process.wait()


@contextmanager
def running(binary: str) -> Iterator[Service]:
    with tempfile.TemporaryDirectory() as folder:
        service = Service(binary, Path(folder))
        try:
            yield service
        finally:
            service.stop()
