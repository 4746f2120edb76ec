"""The Heavy body network on a machine with no npm, from a server of the test's own."""

import hashlib
import os
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from posewright import downloads
from posewright.errors import PosewrightError


@pytest.fixture
def served(tmp_path, monkeypatch):
    file = tmp_path / "served.tflite"
    file.write_bytes(b"a network")
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        monkeypatch.setattr(downloads, "HEAVY_ADDRESS", f"http://127.0.0.1:{server.server_port}/{file.name}")
        monkeypatch.setitem(downloads.CHECKSUMS, downloads.HEAVY, hashlib.sha256(b"a network").hexdigest())
        monkeypatch.setenv("PATH", "")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("PIP_NO_INDEX", raising=False)
        yield file
        server.shutdown()


def test_it_is_fetched_without_npm(served, tmp_path):
    downloads.fetch_heavy(tmp_path / "networks")
    assert downloads.is_intact(tmp_path / "networks", downloads.HEAVY)


@pytest.mark.skipif(os.name == "nt", reason="the broken npm is a shell script")
@pytest.mark.parametrize("script", ["#!/bin/sh\nexit 1\n", "#!/bin/sh\nexit 0\n", "#!/no/node\n"])
def test_it_is_fetched_when_npm_is_broken(served, tmp_path, monkeypatch, script):
    (npm := tmp_path / "npm").write_text(script)
    npm.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    downloads.fetch_heavy(tmp_path / "networks")
    assert downloads.is_intact(tmp_path / "networks", downloads.HEAVY)


@pytest.mark.parametrize("fault", ["checksum", "connection", "online access is off"])
def test_a_fault_is_named_and_leaves_no_file(served, tmp_path, monkeypatch, fault):
    if fault == "checksum":
        served.write_bytes(b"another")
    elif fault == "connection":
        served.unlink()
    else:
        monkeypatch.setenv("PIP_NO_INDEX", "1")
    with pytest.raises(PosewrightError, match=fault):
        downloads.fetch_heavy(tmp_path / "networks")
    assert not list(tmp_path.glob("networks/*"))
