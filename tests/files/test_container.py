"""The file that a result is saved in."""

import polars as pl
import pytest

from bt_polars._files import container


@pytest.mark.slow
def test_a_file_with_over_100_mb_of_group_keys_opens(tmp_path):
    keys = "k" * 101_000_000
    content = container.pack(pl.DataFrame({"home": ["A"]}), {"groups": keys}, version=1)
    assert container.unpack(content, "it", lambda _, metadata: metadata["groups"] == keys)
    container.write(content, tmp_path / "fit.parquet")
    assert "bt_polars" in container.metadata_of(tmp_path / "fit.parquet")


@pytest.mark.parametrize("content", [b"", b"PAR1", b"home,away\n", b"PAR1" + b"\xff" * 9 + b"PAR1"])
def test_another_file_has_no_metadata(tmp_path, content):
    (tmp_path / "a").write_bytes(content)
    assert container.metadata_of(tmp_path / "a") == container.metadata_of(tmp_path / "b") == {}
