"""A zip, gzip, bzip2 or xz file that holds one other."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from pathlib import PurePosixPath

from hydrotune.errors import InputError
from hydrotune.series.reading.context import MOST_BYTES, ReadingContext, listed, require_small

ZIP_MARK = b"PK\x03\x04"
_OPENERS: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
#: zipfile raises RuntimeError for a password, and for a method that it lacks.
_DAMAGE = (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


def unpacked(content: bytes, reading: ReadingContext) -> bytes:
    """Anything that is no archive comes back as it is, and so does an xlsx workbook."""
    for _ in range(2):  # a portal may pack its archive again
        try:
            content = _from_zip(content, reading) if content.startswith(ZIP_MARK) else _from_stream(content)
        except InputError:
            raise
        except _DAMAGE as error:
            raise reading.error(f"it is a damaged or locked workbook or archive ({error}). Save it again.") from error
        require_small(len(content), reading)
    if not content.strip():
        raise reading.error("the file in it is empty.")
    return content


def _from_stream(content: bytes) -> bytes:
    for mark, opener in _OPENERS.items():
        if content.startswith(mark):
            with opener(io.BytesIO(content)) as file:
                return file.read(MOST_BYTES + 1)
    return content


def _from_zip(content: bytes, reading: ReadingContext) -> bytes:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "[Content_Types].xml" in archive.namelist():
            return content
        names = [name for name in archive.namelist() if not _is_clutter(name)]
        if len(names) != 1:
            raise reading.error(f"it holds {len(names)} files: {listed(names)}. Unpack the one with the flows.")
        with archive.open(names[0]) as file:
            return file.read(MOST_BYTES + 1)


def _is_clutter(name: str) -> bool:
    """A folder, or what a Mac adds."""
    return name.endswith("/") or name.startswith("__MACOSX") or PurePosixPath(name).name.startswith(".")
