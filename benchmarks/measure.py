"""Time calls side by side, or run one in a process of its own under caps (Linux only)."""

import json
import re
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from importlib import import_module
from pathlib import Path

CAP_SECONDS = 180
CAP_GIB = 8


def timed(call):
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result


def side_by_side(*calls, rounds=5):
    """Each call's median time. The calls take turns, after one round that is not counted."""
    times = [[timed(call)[0] for call in calls] for _ in range(rounds + 1)]
    return [statistics.median(column) for column in zip(*times[1:], strict=True)]


def isolated(function, *arguments, python=sys.executable):
    """What `function` returns as a dict, with its process's peak memory; or `{"capped": why}`."""
    call = json.dumps([function.__module__, function.__name__, arguments])
    with tempfile.TemporaryFile("w+") as output:
        process = subprocess.Popen(
            [python, "-m", __name__, call], stdout=output, cwd=Path(__file__).parents[1]
        )
        deadline = time.monotonic() + CAP_SECONDS
        while process.poll() is None:
            late, large = time.monotonic() > deadline, _peak_gib(process.pid) > CAP_GIB
            if late or large:
                process.kill()
                process.wait()
                return {"capped": f"over {CAP_SECONDS} s" if late else f"over {CAP_GIB} GiB"}
            time.sleep(0.1)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, call)
        output.seek(0)
        return json.loads(output.readlines()[-1])


def seconds(value):
    return f"{value * 1000:.0f} ms" if value < 0.1 else f"{value:.{1 if value >= 10 else 2}f} s"


def _peak_gib(pid):
    with suppress(OSError):
        if found := re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text()):
            return int(found[1]) / 2**20
    return 0


if __name__ == "__main__":
    module, name, given = json.loads(sys.argv[1])
    returned = getattr(import_module(module), name)(*given)
    print(json.dumps({"gib": _peak_gib("self"), **returned}))
