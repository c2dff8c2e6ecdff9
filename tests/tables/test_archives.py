"""Compressed files and archives."""

import bz2
import gzip
import io
import lzma
import tarfile

import pytest

from epiroutes._base.errors import InputError
from epiroutes._tables.reading import archives
from tests.tables.formats import read, weights, zipped

PAIRS = b"1 2\n2 3\n"


PACKERS = [
    gzip.compress,
    bz2.compress,
    lzma.compress,
    lambda data: zipped({"a/b": data, "__MACOSX/._b": "x"}),
]


@pytest.mark.parametrize("pack", PACKERS)
def test_compressed_files(save, pack, monkeypatch):
    assert weights(read(save(pack(PAIRS)))) == {"1-2": 1, "2-3": 1}
    assert len(read(save(pack(save({"pairs": [[1, 2]]}).read_bytes()))).pairs) == 1
    with pytest.raises(InputError, match="damaged"):
        read(save(pack(PAIRS)[:-9]))
    monkeypatch.setattr(archives, "UNPACKED_BYTES", 2**20)
    with pytest.raises(InputError, match="over the limit of 1 MiB"):
        read(save(pack(bytes(2**20 + 1))))


def test_a_stream_that_hides_its_size_is_measured(save, monkeypatch):
    monkeypatch.setattr(archives, "UNPACKED_BYTES", 2**20)
    with pytest.raises(InputError, match="over the limit"):
        read(save(gzip.compress(bytes(2**19)) * 3))


def test_archives_of_several_files(save):
    with pytest.raises(InputError, match=r'2 files, "a.csv", "b.csv"'):
        read(save(zipped({"a.csv": PAIRS, "b.csv": PAIRS})))
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w:bz2") as archive:
        archive.add(save(PAIRS), "out.pairs")
    with pytest.raises(InputError, match="tar archive"):
        read(save(stream.getvalue()))
