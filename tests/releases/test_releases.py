"""Programs written against a release keep working on every later one.

Each folder is named for a release's commit, and its programs pass on that commit. They are never
edited or removed: when one fails, mend the library. A new program gets a line in `SHA256SUMS`.
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

import bt_polars as bt

HERE = Path(__file__).parent
PROGRAMS = sorted(path.relative_to(HERE).as_posix() for path in HERE.glob("*/*.py"))


def test_no_program_has_been_edited_or_removed():
    recorded = (line.split() for line in (HERE / "SHA256SUMS").read_text().splitlines())
    texts = {name: (HERE / name).read_text(encoding="utf-8") for name in PROGRAMS}
    found = {name: hashlib.sha256(text.encode()).hexdigest() for name, text in texts.items()}
    assert found == {name: digest for digest, name in recorded}


@pytest.mark.slow
@pytest.mark.parametrize("name", PROGRAMS)
def test_a_released_program_runs(name, tmp_path):
    environment = os.environ | {"PYTHONPATH": str(Path(bt.__file__).parents[1])}
    environment.pop("PYTHONOPTIMIZE", None)  # which would skip every assertion
    done = subprocess.run(
        [sys.executable, HERE / name], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
