"""The downloader, against a server of the test's own on the loopback address."""

import csv
import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest

from fishmse.datasets import downloads, fetch
from fishmse.errors import FishmseWarning, InputError
from fishmse.studies import Study
from support.commands import fishmse

CONTENT, NAME = b"year\tcatch\n2000\t1\n", "skipjack/catches.tsv"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        status, body, length = self.server.answer
        self.send_response(status)
        self.send_header("Content-Length", str(length))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    with HTTPServer(("127.0.0.1", 0), Handler) as httpd:
        httpd.requests, httpd.answer = 0, (200, CONTENT, len(CONTENT))
        pinned = downloads.Download(
            f"http://127.0.0.1:{httpd.server_port}/c.tsv", hashlib.sha256(CONTENT).hexdigest()
        )
        monkeypatch.setattr(downloads, "DOWNLOADS", {NAME: pinned})
        monkeypatch.delenv("FISHMSE_DATA")
        monkeypatch.setenv("FISHMSE_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=httpd.serve_forever, args=(0.01,)).start()
        yield httpd
        httpd.shutdown()


def test_a_file_is_downloaded_once_and_again_if_damaged(server):
    assert fetch(NAME).read_bytes() == fetch(NAME).read_bytes() == CONTENT
    assert server.requests == 1
    fetch(NAME).write_bytes(b"damaged")
    assert fetch(NAME).read_bytes() == CONTENT


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ((404, b"", 0), "answered 404"),
        ((200, b"other", 5), "hash is not the pinned one"),
        ((200, b"ye", 99), "could not download"),
    ],
)
def test_a_failed_download_is_one_message_and_leaves_no_file(server, tmp_path, answer, cause):
    server.answer = answer
    result = fishmse("run", "skipjack", "--out", tmp_path / "out")
    assert (result.exit_code, len(result.output.splitlines())) == (2, 1)
    assert cause in result.output
    assert "FISHMSE_DATA" in result.output
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_a_local_folder_takes_the_place_of_the_network(server, monkeypatch, tmp_path):
    monkeypatch.setenv("FISHMSE_DATA", str(tmp_path))
    with pytest.raises(InputError, match="no such file"):
        fetch(NAME)
    (tmp_path / "skipjack").mkdir()
    (tmp_path / NAME).write_bytes(CONTENT + b"2001\t2\n")
    with pytest.warns(FishmseWarning, match="differs from the published file"):
        assert fetch(NAME) == tmp_path / NAME
    assert server.requests == 0


def test_the_pins_are_those_of_the_registry(shared_data):
    with (shared_data / "downloads/registry.csv").open() as file:
        registry = {
            f"{row['folder']}/{row['file']}": (row["url"], row["sha256"])
            for row in csv.DictReader(file)
        }
    assert dict(downloads.DOWNLOADS) == {name: registry[name] for name in downloads.DOWNLOADS}


def test_the_embedded_albacore_table_is_the_published_one(shared_data):
    study, folder = (
        Study("south-atlantic-albacore"),
        shared_data / "production/south_atlantic_albacore",
    )
    catch, index = (
        np.genfromtxt(folder / name, delimiter=",", names=True)
        for name in ("catch.csv", "index.csv")
    )
    np.testing.assert_array_equal(study.catches.values.ravel(), catch[catch.dtype.names[-1]])
    assert any(
        np.array_equal(study.indices[0].data.value, index[name]) for name in index.dtype.names
    )
