import functools
import hashlib
import http.server
import io
import threading
import zipfile
from dataclasses import replace
from pathlib import Path

import pytest

from swarmtune.tuning.instances.catalogue import Catalogue, Entry, catalogue
from tests.support import orlib_text, random_instance, write

INSTANCE = random_instance(6, 5)
TEXT = orlib_text(INSTANCE)


def list_only(entry, monkeypatch):
    for name, value in vars(Catalogue([entry])).items():
        monkeypatch.setattr(catalogue(), name, value)


@pytest.fixture
def requests(monkeypatch, tmp_path):
    """Serves the folder `site` as the home of a set of one instance; lists what was asked for."""
    asked = []

    class Handler(http.server.SimpleHTTPRequestHandler):
        def log_request(self, *details):
            asked.append(self.path)

        def log_error(self, *details):
            pass

    handler = functools.partial(Handler, directory=tmp_path / "site")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        url = f"http://127.0.0.1:{server.server_port}/plant.txt"
        checksum = hashlib.sha256(TEXT.encode()).hexdigest()
        entry = Entry(
            "plants",
            "plant",
            INSTANCE.problem,
            INSTANCE.fingerprint,
            "1",
            "no",
            "plant.txt",
            checksum,
            url,
        )
        list_only(entry, monkeypatch)
        monkeypatch.delenv("SWARMTUNE_MIRROR")
        monkeypatch.setattr(
            "swarmtune.tuning.instances.download.cache_folder", lambda: tmp_path / "cache"
        )
        yield asked
        server.shutdown()


def test_a_set_is_fetched_once_and_found_afterwards(swarmtune, requests):
    write("site/plant.txt", TEXT)
    assert "data fetch plants" in swarmtune("solve", "dpso", "plant", status=2).err
    assert "0 of 1" in swarmtune("data", "list").out
    assert requests == []
    assert "fetched plants/plant.txt" in swarmtune("data", "fetch", "plants").err
    swarmtune("data", "fetch")
    swarmtune("solve", "dpso", "plant")
    assert "1 of 1" in swarmtune("data", "list").out
    assert requests == ["/plant.txt"]


def test_download_accepts_another_copy_of_the_same_numbers(swarmtune, requests):
    write("site/plant.txt", TEXT.replace("\n", "  \r\n"))
    assert swarmtune("solve", "dpso", "plant", "--download", "--json").json["best_known"] == 1


@pytest.mark.parametrize("served", [None, TEXT[:-20], "<html>Sign in</html>"])
def test_a_bad_download_leaves_nothing_behind(swarmtune, requests, served):
    if served:
        write("site/plant.txt", served)
    assert "plant.txt" in swarmtune("data", "fetch", "plant", status=1).err
    assert [path for path in Path("cache").rglob("*") if path.is_file()] == []


@pytest.mark.parametrize("member", ["inside/plant.txt", "other.txt"])
def test_an_archive_cannot_choose_where_it_is_written(swarmtune, requests, monkeypatch, member):
    (entry,) = catalogue().sets["plants"]
    entry = replace(entry, url=entry.url.replace("plant.txt", "all.zip"), member="inside/plant.txt")
    list_only(entry, monkeypatch)
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr(member, TEXT)
        archive.writestr("../../../escaped.txt", "out")
    write("site/all.zip", content.getvalue())
    swarmtune("data", "fetch", "plants", status=member != entry.member)
    files = {path.as_posix() for path in Path().rglob("*") if path.is_file()} - {"site/all.zip"}
    assert files == ({"cache/data/plants/plant.txt"} if member == entry.member else set())


def test_a_damaged_copy_is_fetched_again(swarmtune, requests):
    write("site/plant.txt", TEXT)
    cached = write("cache/data/plants/plant.txt", TEXT[:30])
    swarmtune("data", "fetch", "plants")
    assert cached.read_text() == TEXT
