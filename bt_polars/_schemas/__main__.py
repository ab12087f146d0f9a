"""Write every schema to the folder that the command names."""

import sys
from pathlib import Path

from bt_polars._schemas import as_json

if __name__ == "__main__":
    for file, text in as_json().items():
        Path(sys.argv[1], file).write_text(text, encoding="utf-8")
