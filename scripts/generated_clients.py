"""Generates OpenAPI Generator's Python and TypeScript clients from the served document, and runs a campaign with each.

Usage: generated_clients.py DABS_BINARY. It needs Java, the web app's node_modules, and .ci/requirements.txt.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from service import running

ROOT = Path(__file__).resolve().parent.parent
CLIENTS = ROOT / "tests/clients"
DEFINITION = CLIENTS / "definition.json"


def generate(generator: str, folder: Path, *options: str) -> Path:
    command = [str(Path(sys.executable).with_name("openapi-generator-cli")), "generate", "--generator-name", generator]
    paths = ["--input-spec", str(folder / "openapi.json"), "--output", str(folder / generator)]
    subprocess.run([*command, *paths, *options], check=True, stdout=subprocess.DEVNULL)
    return folder / generator


def with_python(url: str, folder: Path) -> None:
    environment = os.environ | {"PYTHONPATH": str(generate("python", folder))}
    subprocess.run([sys.executable, str(CLIENTS / "campaign.py"), url, str(DEFINITION)], check=True, env=environment)


def with_typescript(url: str, folder: Path) -> None:
    generate("typescript-fetch", folder, "--additional-properties", "importFileExtension=.js").rename(folder / "client")
    (folder / "package.json").write_text(json.dumps({"type": "module"}))
    shutil.copy(CLIENTS / "campaign.mjs", folder)
    options = ["--strict", "--allowJs", "--checkJs", "--target", "es2022", "--module", "nodenext", "--outDir", "built"]
    subprocess.run([str(ROOT / "web/node_modules/.bin/tsc"), *options, "campaign.mjs"], check=True, cwd=folder)
    call = f"await (await import('./built/campaign.mjs')).runCampaign({json.dumps(url)}, {DEFINITION.read_text()})"
    subprocess.run(["node", "--input-type=module", "--eval", call], check=True, cwd=folder)


def main() -> None:
    with running(sys.argv[1]) as service, tempfile.TemporaryDirectory() as name:
        folder, url = Path(name), f"http://{service.connection.host}:{service.connection.port}"
        (folder / "openapi.json").write_bytes(service.send("GET", "/openapi.json"))
        with_python(url, folder)
        with_typescript(url, folder)
    print("OpenAPI Generator's Python and TypeScript clients each ran a campaign with a goal.")


if __name__ == "__main__":
    main()
