import functools
import hashlib
import http.server
import io
import zipfile
from dataclasses import replace
from pathlib import Path

import pytest

from swarmtune.tuning.instances.public import transfer
from swarmtune.tuning.instances.public.catalogue import Catalogue, Entry, catalogue
from tests.servers import serving
from tests.support import orlib_text, random_instance, write

INSTANCE = random_instance(6, 5)
TEXT = orlib_text(INSTANCE)
CUT_OFF = 200, {"Content-Length": len(TEXT)}, TEXT[:20].encode()


def list_only(entry, monkeypatch):
    for name, value in vars(Catalogue([entry])).items():
        monkeypatch.setattr(catalogue(), name, value)


@pytest.fixture
def faults():
    """What the site does with its next requests: each a status, headers and a body."""
    return []


@pytest.fixture
def pauses(monkeypatch):
    monkeypatch.setattr(transfer, "sleep", (seconds := []).append)
    return seconds


@pytest.fixture
def requests(monkeypatch, tmp_path, faults):
    """Serves the folder `site` as the home of a set of one instance; lists what was asked for."""
    asked = []

    class Handler(http.server.SimpleHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            if not faults:
                return super().do_GET()
            status, headers, body = faults.pop(0)
            self.send_response(status)
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *details):
            pass

    with serving(functools.partial(Handler, directory=tmp_path / "site")) as site:
        checksum = hashlib.sha256(TEXT.encode()).hexdigest()
        known = "plants", "plant", INSTANCE.problem, INSTANCE.fingerprint, "1", "no"
        list_only(Entry(*known, "plant.txt", checksum, f"{site}/plant.txt"), monkeypatch)
        monkeypatch.delenv("SWARMTUNE_MIRROR")
        monkeypatch.setattr(f"{Entry.__module__}.cache_folder", lambda: tmp_path / "cache")
        yield asked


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


def test_a_fault_that_may_pass_is_waited_out(swarmtune, requests, faults, pauses):
    write("site/plant.txt", TEXT)
    faults += [(429, {"Retry-After": "30"}, b""), (503, {"Retry-After": "soon"}, b""), CUT_OFF]
    assert "trying again in 30 s" in swarmtune("data", "fetch", "plants").err
    assert pauses == [30, 2, 4]
    assert Path("cache/data/plants/plant.txt").read_text() == TEXT


@pytest.mark.parametrize(
    ("fault", "cause", "tries"),
    [
        (CUT_OFF, f"cut off after 20 of {len(TEXT)} bytes", 4),
        ((200, {"Transfer-Encoding": "chunked"}, b"ff\r\n6 5"), "cut off before the end", 4),
        ((429, {"Retry-After": "Fri, 01 Jan 2999 00:00:00 GMT"}, b""), "retry after", 1),
        ((403, {}, b""), "403 Forbidden", 1),
    ],
)
def test_a_fault_that_stays_is_named(swarmtune, requests, faults, pauses, fault, cause, tries):
    faults += [fault] * 9
    assert cause in swarmtune("data", "fetch", "plants", status=1).err.splitlines()[-1]
    assert (len(requests), len(pauses)) == (tries, tries - 1)


def test_the_publisher_is_asked_for_what_the_usual_address_lacks(swarmtune, requests, monkeypatch):
    (entry,) = catalogue().sets["plants"]
    list_only(replace(entry, home_url=entry.url.replace("plant.txt", "home.txt")), monkeypatch)
    write("site/plant.txt", "<html>Moved</html>")
    said = swarmtune("data", "fetch", "plants", status=1).err
    assert "plant.txt: it is not plant" in said
    assert "home.txt: 404" in said
    write("site/home.txt", TEXT)
    swarmtune("data", "fetch", "plants")
    assert Path("cache/data/plants/plant.txt").read_text() == TEXT


def test_or_library_files_have_their_publishers_address():
    for entry in catalogue().sets["orlib"] + catalogue().sets["orlib-capacitated"]:
        assert entry.home_url.endswith(f"/orlib/files/{entry.file}")
