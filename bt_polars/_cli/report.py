"""The run report: what one run of a command read, warned of and wrote, as JSON."""

import contextlib
import hashlib
import json
import math
import os
import re
import time
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from bt_polars._files.stores import Location
from bt_polars._version import __version__

NAME = "_run.json"
_SECRET_VARIABLE = re.compile(r"SECRET|TOKEN|PASSWORD|CREDENTIAL|(^|_)(SAS|KEY)(_|$)", re.I)
_SHORTEST_SECRET = 8  # a shorter value is a switch, such as "true"
_SECRET_IN_URL = re.compile(r"(?<=://)[^/\s@:]*:[^/\s]*(?=@)|(?<=[?&])[\w-]+=[^&\s'\"]+")


@dataclass
class Report:
    """Filled in as the run goes. A count stays None unless the run gets as far as knowing it."""

    command: str
    options: dict[str, Any] = field(default_factory=dict)
    inputs: list[str] = field(default_factory=list)
    model: dict[str, Any] = field(default_factory=dict)
    counts: dict[str, float | None] = field(
        default_factory=lambda: dict.fromkeys(("rows", "games", "unplayed", "rejected"))
    )
    warnings: list[dict[str, str]] = field(default_factory=list)
    outputs: list[dict[str, Any]] = field(default_factory=list)
    error: dict[str, str] | None = None
    started: float = field(default_factory=time.time)

    def lineage(self) -> dict[str, str]:
        """An output's metadata. It has no time and no path, so a rerun gives the same bytes."""
        made_by = {"version": __version__, "command": self.command, "model": self.model}
        return {"bt_polars.lineage": json.dumps(made_by)}

    def as_json(self) -> bytes:
        fields = {
            "status": "ok" if self.error is None else "failed",
            "version": __version__,
            "command": self.command,
            "started": datetime.fromtimestamp(self.started, UTC).isoformat(timespec="seconds"),
            "seconds": round(time.time() - self.started, 3),
            "options": self.options,
            "inputs": self.inputs,
            **self.counts,
            "warnings": self.warnings,
            "outputs": self.outputs,
            "error": self.error,
        }
        secrets = [
            value
            for name, value in os.environ.items()
            if _SECRET_VARIABLE.search(name) and len(value) >= _SHORTEST_SECRET
        ]
        return f"{json.dumps(_public(fields, secrets), indent=2)}\n".encode()


def entry(name: object, rows: int | None, file: Location) -> dict[str, Any]:
    """One of a report's `outputs`. A pipe cannot be read back, so it has no checksum."""
    checksum = hashlib.sha256(file.read_bytes()).hexdigest() if file.is_file() else None
    return {"name": str(name), "rows": rows, "sha256": checksum}


def is_report(content: bytes) -> bool:
    with contextlib.suppress(ValueError, AttributeError):
        return bool({"status", "version", "started", "outputs"} <= json.loads(content).keys())
    return False


def _public(value: Any, secrets: list[str]) -> Any:
    """Plain data without the `secrets`, and without the password or the query of any URL."""
    if isinstance(value, dict):
        return {key: _public(item, secrets) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_public(item, secrets) for item in value]
    if isinstance(value, float) and math.isfinite(value):
        return int(value) if value.is_integer() else value
    if value is None or isinstance(value, int):
        return value
    text = str(value)
    for secret in secrets:
        text = text.replace(secret, "***")
    return _SECRET_IN_URL.sub("***", text) if "://" in text else text
