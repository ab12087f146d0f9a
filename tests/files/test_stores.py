"""Object stores, against an S3 server on loopback. No request is made for gs:// or az://."""

import contextlib
import gc
import gzip
import http.server
import io
import os
import socket
import sys
import threading
import traceback
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import bt_polars as bt
from bt_polars._files import container
from bt_polars._files.reading import sources
from bt_polars._files.stores import ConflictError, Url, location, without_secrets
from bt_polars._files.writing import export
from bt_polars._files.writing.folder import FileSet, replacing_set

GAMES = pl.DataFrame({"home": ["a", "b"], "away": ["b", "c"], "result": ["H", "D"]})
FILES = FileSet(
    ("frame", "spare", "saved", "report"),
    lambda file: file.is_file() and file.read_bytes().startswith(b"run "),
    saved="saved",
)


def put(url, content):
    container.write(content if isinstance(content, bytes) else content.encode(), url)


def parquet(frame):
    frame.write_parquet(buffer := io.BytesIO())
    return buffer.getvalue()


def held(folder):
    return {file.name: file.read_bytes().decode() for file in location(folder).objects()}


def whole(run):
    return dict.fromkeys(("frame", "saved", "report"), f"run {run}")


def fill(new, run):
    for name, text in whole(run).items():
        (new / name).write_text(text)


def publish(folder, run):
    with replacing_set(location(folder), FILES) as new:
        fill(new, run)


@contextlib.contextmanager
def before_upload(number, action):
    """Let `action` happen as a run is about to make its upload of this number, from 0."""
    upload, calls = Url.upload, iter(range(100))

    def interrupted(*args, **kwargs):
        if next(calls) == number:
            action()
        return upload(*args, **kwargs)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Url, "upload", interrupted)
        yield


LAYOUT = {
    "feed/season=2023/a.parquet": parquet(GAMES),
    "feed/season=2023/b c%20é.csv.gz": gzip.compress(GAMES.reverse().write_csv().encode()),
    "feed/season=2023-b/x.csv": GAMES.write_csv().encode(),
    "feed/season=2024/deep/part-0": parquet(GAMES.head(1)),
    "feed/season=2024/_SUCCESS": b"",
    "feed/_temporary/a.parquet": b"half a file",
    "feed/README.md": b"notes",
    "feed-old/a.parquet": parquet(GAMES),
    "odd[1]/a.csv": GAMES.write_csv().encode(),
}


@pytest.mark.slow
def test_objects_are_read_as_the_same_files_on_a_disk_are(bucket, tmp_path):
    for name, content in LAYOUT.items():
        put(f"{bucket}/{name}", content)
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content)
    for name in ["", "feed", "feed/", "feed/s*", "feed/season=202[34]", "*/a.parquet", "odd[1]"]:
        there, here = (bt.read_results(f"{root}/{name}") for root in (bucket, tmp_path))
        assert_frame_equal(there, here)
    assert bt.read_results(f"{bucket}/feed/**/*.parquet")["season"].to_list() == [2023, 2023]
    twice = [f"{bucket}/feed-old", f"{bucket}//feed-old/a.parquet"]
    assert_frame_equal(bt.read_results(twice), GAMES)


def test_messages_name_the_object_and_its_copy_goes_with_its_source(bucket):
    put(f"{bucket}/cut.parquet", parquet(GAMES)[:-20])
    with pytest.raises(bt.DataError, match=f"^{bucket}/cut.parquet is cut short"):
        bt.read_results(f"{bucket}/cut.parquet")
    (file,) = sources.expand(f"{bucket}/cut.parquet")
    copy = Path(file.local)
    assert copy.exists()
    del file
    gc.collect()
    assert not copy.exists()


def test_only_a_missing_object_is_not_found(bucket):
    for name in ("none.parquet", "none/*.csv"):
        with pytest.raises(FileNotFoundError):
            bt.read_results(f"{bucket}/{name}")
    with pytest.raises(FileNotFoundError, match="none"):
        container.read(f"{bucket}/none")
    assert not location(f"{bucket}/none").is_file()
    assert_fails(f"{bucket}-mistyped/x", None, OSError, "NoSuchBucket")


def assert_fails(url, options, kind, cause):
    """Each way of asking gives this error, and its whole traceback holds no secret."""
    for ask in (
        lambda: container.read(url, options),
        lambda: container.write(b"x", url, options),
        lambda: bt.read_results(url, storage_options=options),
        lambda: location(url, options).is_file(),
        lambda: container.metadata_of(location(url, options)),
    ):
        with pytest.raises(OSError, match=cause) as caught:
            ask()
        assert type(caught.value) is kind
        assert "dummy" not in "".join(traceback.format_exception(caught.value))


def test_wrong_credentials_are_a_refusal(bucket, monkeypatch):
    monkeypatch.setattr("moto.settings.INITIAL_NO_AUTH_ACTION_COUNT", 0)
    assert_fails(f"{bucket}/x", None, PermissionError, "refused access")


def test_an_outage_is_no_missing_object(bucket):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        options = {"aws_endpoint_url": f"http://127.0.0.1:{deaf.getsockname()[1]}"}
        assert_fails(f"{bucket}/x", options | {"max_retries": 0}, OSError, "not be reached")


@pytest.mark.parametrize(("status", "kind"), [(403, PermissionError), (503, OSError)])
def test_what_a_store_quotes_of_the_request_is_not_passed_on(bucket, status, kind):
    class Echo(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            body = f"<Error><Code>No</Code><Message>{self.headers}</Message></Error>".encode()
            self.send_response_only(status)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body * (self.command != "HEAD"))

        do_HEAD = do_PUT = do_GET

    with http.server.HTTPServer(("127.0.0.1", 0), Echo) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        options = {
            "aws_endpoint_url": f"http://127.0.0.1:{server.server_port}",
            "aws_session_token": "dummy-token",
            "timeout": "5s",
            "max_retries": 0,
        }
        try:
            assert_fails(f"{bucket}/x", options, kind, str(status))
        finally:
            server.shutdown()


@pytest.mark.parametrize(
    "url",
    [
        "s3://me:hunter2@bucket/x.csv",
        "s3://me:hun/ter2@bucket/x.csv",
        "az://container/x.csv?sv=2024&sig=hunter2/x",
        "https://example.com/x.csv?token=hunter2/x",
    ],
)
def test_a_url_with_a_secret_is_refused_without_showing_it(url):
    with pytest.raises(bt.OptionError, match=r"x\.csv") as caught:
        bt.read_results(url)
    assert "ter2" not in str(caught.value) + without_secrets(url)


def test_bad_settings_and_a_missing_library_name_their_remedy(bucket, monkeypatch):
    with pytest.raises(bt.OptionError, match="aws_secret_key") as caught:
        location(bucket, {"aws_secret_key": "hunter2"})
    assert "hunter2" not in "".join(traceback.format_exception(caught.value, limit=0))
    assert "hunter2" not in repr(location(bucket, {"aws_secret_access_key": "hunter2"}))
    with pytest.raises(bt.OptionError, match="as a str"):
        container.read(Path(f"{bucket}/x"))
    monkeypatch.setitem(sys.modules, "obstore", None)
    with pytest.raises(ImportError, match="cloud extra"):
        location(bucket)


@pytest.mark.parametrize(
    ("scheme", "options", "store"),
    [("gs", {}, "GCSStore"), ("az", {"account_name": "dummy"}, "AzureStore")],
)
def test_the_other_stores_are_known_by_their_schemes(scheme, options, store):
    pytest.importorskip("obstore")
    url = location(f"{scheme}://results/a/", options | {"skip_signature": True}) / "b.csv"
    assert (str(url), type(url.store).__name__) == (f"{scheme}://results/a/b.csv", store)


def test_a_result_goes_to_an_object_or_an_open_file_and_back(bucket):
    content = container.pack(GAMES, {"note": "x"}, version=1)
    container.write(content, f"{bucket}/fit.parquet")
    assert container.read(f"{bucket}/fit.parquet") == (content, repr(f"{bucket}/fit.parquet"))
    assert '"note": "x"' in container.metadata_of(location(f"{bucket}/fit.parquet"))["bt_polars"]
    container.write(content, file := io.BytesIO())
    file.seek(0)
    assert container.read(file)[0] == content
    with pytest.raises(TypeError, match="binary mode"):
        container.write(content, io.StringIO())


def test_a_set_replaces_its_own_files_and_no_others(bucket):
    put(f"{bucket}/out/notes", "mine")
    put(f"{bucket}/out/spare", "run old")
    publish(f"{bucket}/out", 1)
    assert held(f"{bucket}/out") == whole(1) | {"notes": "mine"}
    put(f"{bucket}/out/frame", "mine")
    with pytest.raises(FileExistsError, match="did not write"):
        publish(f"{bucket}/out", 2)
    assert held(f"{bucket}/out")["saved"] == "run 1"


@pytest.mark.parametrize("first_night", [True, False])
def test_of_two_runs_from_one_start_the_slower_writes_nothing(bucket, first_night):
    if not first_night:
        publish(bucket, 0)
    with pytest.raises(ConflictError), before_upload(0, lambda: publish(bucket, "quick")):
        publish(bucket, "slow")
    assert held(bucket) == whole("quick")


@pytest.mark.parametrize("upload", [1, 2])
def test_a_run_that_is_overtaken_leaves_the_later_set_whole(bucket, upload):
    publish(bucket, 0)
    with before_upload(upload, lambda: publish(bucket, "later")):
        publish(bucket, "earlier")
    assert held(bucket) == whole("later")


@pytest.mark.parametrize("upload", [0, 1, 2])
def test_a_run_that_dies_keeps_a_saved_result_and_the_old_report(bucket, upload):
    def die():
        raise KeyboardInterrupt

    publish(bucket, 0)
    with pytest.raises(KeyboardInterrupt), before_upload(upload, die):
        publish(bucket, 1)
    assert held(bucket)["saved"] == f"run {min(upload, 1)}"
    assert held(bucket)["report"] == "run 0"
    publish(bucket, 1)
    assert held(bucket) == whole(1)


def test_a_store_that_spells_a_version_two_ways_still_gets_the_whole_set(bucket, monkeypatch):
    upload = Url.upload
    monkeypatch.setattr(Url, "upload", lambda *a, **k: upload(*a, **k) | {"version": "null"})
    publish(bucket, 1)
    assert held(bucket) == whole(1)


def test_a_write_that_was_repeated_after_it_arrived_is_no_conflict(bucket):
    with before_upload(0, lambda: put(f"{bucket}/saved", "run 1")):
        publish(bucket, 1)
    assert held(bucket) == whole(1)


@pytest.mark.parametrize("name", ["x.parquet", "x.arrow"])
def test_metadata_is_kept_and_the_bytes_do_not_depend_on_chunks(name):
    import pyarrow as pa
    import pyarrow.parquet as pq

    frame = GAMES.with_columns(
        pl.col("result").cast(pl.Enum(["H", "D"])), sides=pl.concat_list("home")
    )
    write, files = export.writer_for(Path(name), {"release": "1"}), (io.BytesIO(), io.BytesIO())
    write(frame, files[0])
    write(pl.concat([frame[:1], frame[1:]], rechunk=False), files[1])
    content = files[0].getvalue()
    assert content == files[1].getvalue()
    source = pa.BufferReader(content)
    schema = pq.read_schema(source) if name == "x.parquet" else pa.ipc.open_file(source).schema
    assert schema.metadata[b"release"] == b"1"
    assert_frame_equal((pl.read_parquet if name == "x.parquet" else pl.read_ipc)(content), frame)


@pytest.mark.slow
@pytest.mark.parametrize("where", ["disk", "store"])
def test_a_delta_table_gives_its_current_rows(where, bucket, tmp_path):
    deltalake = pytest.importorskip("deltalake")
    root = bucket if where == "store" else os.fspath(tmp_path)
    table = f"{root}/games"
    deltalake.write_deltalake(table, GAMES.to_arrow(), partition_by="result")
    deltalake.write_deltalake(table, GAMES.with_columns(home=pl.lit("z")).to_arrow(), mode="append")
    deltalake.DeltaTable(table).delete("home = 'a'")
    games = bt.read_results(table)
    assert sorted(games.rows()) == [("b", "c", "D"), ("z", "b", "H"), ("z", "c", "D")]
    assert_frame_equal(bt.read_results(table), games)
    for files in (root, f"{table}/result=D", f"{table}/*/*.parquet"):
        with pytest.raises(bt.DataError, match="Name that folder itself"):
            bt.read_results(files)


def test_a_delta_table_without_its_library_is_refused(tmp_path, monkeypatch):
    (tmp_path / "_delta_log").mkdir()
    monkeypatch.setitem(sys.modules, "deltalake", None)
    with pytest.raises(bt.DataError, match="needs the deltalake package"):
        bt.read_results(tmp_path)
