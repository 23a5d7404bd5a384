from pathlib import Path

import pytest

from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.problems.text import as_text

ENCODINGS = [
    "utf-8",
    "utf-8-sig",
    "utf-16",
    "utf-16-le",
    "utf-16-be",
    "utf-32",
    "utf-32-le",
    "utf-32-be",
    "cp1252",
]
TEXTS = [
    "7\n",
    "2 2\n1 2\n3 4\n",
    'name = "Güner"\n',
    "site;cost\nZürich;1,5\nMalmö;2\n",
    "site;cost\nZürich;1,5\nMalmö;20\n",  # An even number of bytes could also be UTF-16.
    "# “Žilina”, in €\n" + "2201 9325 1033\n" * 1000,
    "2201 9325 1033\n" * 1000 + "# São Paulo\n",
    "*" * 60 + "\n[a]\nb = [1, 2] # {}<>$%^&|\n",
]


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_text_reads_the_same_however_it_was_saved(encoding):
    for text in TEXTS:
        assert as_text(text.encode(encoding), Path("file")) == text
        assert as_text(text.encode(encoding) + b"\x1a", Path("file")) == text


def test_another_code_page_leaves_the_numbers_whole():
    assert as_text("# Zürich\n1 2 3\n".encode("cp850"), Path("file")).endswith("\n1 2 3\n")


def test_binary_data_is_refused():
    with pytest.raises(InputError, match="binary"):
        as_text(bytes(range(256)) * 4, Path("file"))
