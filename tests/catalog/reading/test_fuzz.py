"""Any file is read or refused in plain words, in bounded time and memory."""

import re
import subprocess
import sys


def test_damaged_and_outsize_files_are_read_or_refused(pytestconfig):
    fuzzer = pytestconfig.rootpath / "benchmarks" / "fuzz.py"
    done = subprocess.run([sys.executable, fuzzer, "200", "0"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr[-2000:]
    read, refused = map(int, re.match(r"(\d+) read, (\d+) refused", done.stdout).groups())
    assert read > 40 and refused > 40
