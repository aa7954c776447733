"""Starts the release binary for the checks with outside masters. A missing tool is a failure."""

import json
import os
import subprocess
import urllib.request
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("PHANTOMBUS_BINARY", ROOT / "target" / "release" / "phantombus"))


class Plant:
    def __init__(self, folder, args):
        self.log = folder / "log.txt"
        ready = folder / "ready.json"
        command = [BINARY, *args, "--ready", ready]
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                command, cwd=folder, stdout=subprocess.PIPE, stderr=log, text=True
            )
        self.banner = ""
        for line in self.process.stdout:
            self.banner += line
            if line.startswith("Ctrl-C"):
                break
        assert ready.exists(), self.log.read_text()
        described = json.loads(ready.read_text())
        self.api = described["api"]
        self.endpoints = [endpoint for bus in described["buses"].values() for endpoint in bus]

    def address(self, scheme):
        found = next(endpoint for endpoint in self.endpoints if endpoint.startswith(f"{scheme}:"))
        return found.split(":", 1)[1].removeprefix("//")

    def port(self, scheme="tcp"):
        return int(self.address(scheme).rsplit(":", 1)[1])

    def http(self, method, route, body=None):
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(f"{self.api}/api/v1{route}", data, method=method)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=30) as reply:
            return json.load(reply)

    def stop(self):
        if self.process.returncode is None:
            self.process.terminate()
            report, _ = self.process.communicate(timeout=30)
            assert self.process.returncode == ("FAIL" in report), self.log.read_text()


@pytest.fixture
def launch(tmp_path):
    """Runs `phantombus ARGS` in the test's folder until the test ends."""
    plants = []

    def start(*args):
        plants.append(Plant(tmp_path, args))
        return plants[-1]

    yield start
    for plant in plants:
        plant.stop()


@pytest.fixture
def scenario(tmp_path, launch):
    """Runs the text of a scenario with its clock stopped."""

    def start(text):
        (tmp_path / "plant.toml").write_text(text)
        return launch("run", "plant.toml", "--speed", "0", "--api", "127.0.0.1:0")

    return start
