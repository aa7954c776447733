"""What needs a user who is not root."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from conftest import BINARY

NOBODY = 65534


def test_port_502_without_privileges_says_what_to_do():
    assert int(Path("/proc/sys/net/ipv4/ip_unprivileged_port_start").read_text()) > 502
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        command = [shutil.copy(BINARY, folder), "run", "--listen", "tcp://127.0.0.1:502", "--for", "1ms"]
        user = NOBODY if os.geteuid() == 0 else None
        done = subprocess.run(command, cwd=folder, user=user, capture_output=True, text=True, timeout=60)
    assert done.returncode == 2
    assert "needs privileges" in done.stderr
    assert "setcap" in done.stderr
