"""A pytest plugin: the fixture `bucket`, on an S3 server on loopback.

An S3 client with no credentials or no region asks a cloud's metadata address for them, and one
with real credentials could harm a real bucket. So every test, whether it asks for `bucket` or not,
has dummy credentials and an endpoint on loopback.
"""

import logging
import os
import socket
import urllib.request
import uuid

import pytest

ENVIRONMENT = os.environ  # the one that obstore sees, where a test has put a copy in its place


def pytest_configure(config):
    deaf = socket.socket()
    deaf.bind(("127.0.0.1", 0))
    config.add_cleanup(deaf.close)
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        del os.environ[name]
    os.environ.update(
        AWS_ACCESS_KEY_ID="dummy-key-id",
        AWS_SECRET_ACCESS_KEY="dummy-secret",
        AWS_REGION="us-east-1",
        AWS_DEFAULT_REGION="us-east-1",
        AWS_ENDPOINT_URL=f"http://127.0.0.1:{deaf.getsockname()[1]}",
        AWS_ALLOW_HTTP="true",
        AWS_EC2_METADATA_DISABLED="true",
        NO_PROXY="127.0.0.1",
        no_proxy="127.0.0.1",
    )


@pytest.fixture(scope="session")
def moto_server():
    """The server's address."""
    pytest.importorskip("obstore")
    server = pytest.importorskip("moto.server").ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server.start()
    yield f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    server.stop()


@pytest.fixture
def bucket(moto_server, monkeypatch):
    """The URL of an empty bucket, which this process and its children can use."""
    monkeypatch.setitem(ENVIRONMENT, "AWS_ENDPOINT_URL", moto_server)
    monkeypatch.setenv("AWS_ENDPOINT_URL", moto_server)
    name = f"results-{uuid.uuid4().hex[:12]}"
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    direct.open(urllib.request.Request(f"{moto_server}/{name}", method="PUT")).close()
    return f"s3://{name}"
