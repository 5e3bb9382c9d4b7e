"""The files in a folder, a zip archive or a gzip file."""

import gzip
import itertools
import re
import zipfile
from pathlib import Path
from typing import IO

from precip_tune.core.errors import InputError, refusing_damage
from precip_tune.data import limits
from precip_tune.data.tables.table import NoTableError
from precip_tune.data.wording import names

GZIP, ZIP = b"\x1f\x8b", b"PK\x03\x04"
_BLOCK = 1 << 20
_FILES = limits.Limit(50_000, "files in a folder or a zip archive")
_DAMAGED = "cannot unpack it", "download or pack it again"
_NO_DATA = re.compile(
    r"(?i)(?:^|/)(?:__MACOSX/|\.[^./]|~\$|thumbs\.db|desktop\.ini"
    r"|(?:read_?me|lies_?mich|l[ée]ame|lisez_?moi|licen[cs]e|metadat)[^/]*$)"
)


def workbook_kind(path: Path) -> str | None:
    """Return xlsx or ods if the zip archive is a workbook."""
    with (
        path.open("rb") as stream,
        refusing_damage("this zip archive or workbook is damaged", "download or save it again"),
    ):
        members = zipfile.ZipFile(stream).infolist()
    listed = {member.filename for member in members}
    if listed & {"word/document.xml", "ppt/presentation.xml"}:
        raise NoTableError("it is a Word or PowerPoint document; save the table as CSV or xlsx")
    if "content.xml" in listed and "mimetype" in listed:
        kind = "ods"
    elif "[Content_Types].xml" in listed or any(name.startswith("xl/") for name in listed):
        kind = "xlsx"
    else:
        return None
    # zipfile stops at a member's declared size, so a false one cannot get past this.
    limits.WORKBOOK_BYTES.check(sum(member.file_size for member in members))
    return kind


def is_packed(path: Path) -> bool:
    with path.open("rb") as stream:
        start = stream.read(4)
    return start.startswith(GZIP) or (start == ZIP and workbook_kind(path) is None)


def unpack(path: Path, target: Path) -> None:
    with path.open("rb") as packed, refusing_damage(*_DAMAGED):
        is_gzip = packed.read(2) == GZIP
        packed.seek(0)
        with gzip.GzipFile(fileobj=packed) if is_gzip else _only_member(packed) as stream:
            copy_within(stream, target, limits.UNPACKED_BYTES)


def copy_within(stream: IO[bytes] | gzip.GzipFile, target: Path, limit: limits.Limit) -> None:
    with target.open("wb") as copy:
        while block := stream.read(_BLOCK):
            limit.check(copy.tell() + len(block))
            copy.write(block)


def _only_member(packed: IO[bytes]) -> IO[bytes]:
    archive = zipfile.ZipFile(packed)
    kept, _ = _sorted_out([m.filename for m in archive.infolist() if not m.is_dir()])
    if len(kept) != 1:
        raise InputError(
            f"this zip archive holds {len(kept)} files ({names(kept)}); unpack it and name one"
        )
    return _opened(archive, kept[0])


def _opened(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    member = archive.getinfo(name)
    limits.UNPACKED_BYTES.check(member.file_size)
    if member.flag_bits & 1:
        raise InputError("this zip archive needs a password; unpack it first")
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        # zipfile unpacks the other methods without a bound on memory.
        raise InputError("this zip archive is packed by an unusual method; unpack it first")
    return archive.open(member)


def _sorted_out(listed: list[str]) -> tuple[list[str], list[str]]:
    """Separate the files that may hold data from hidden files and descriptions."""
    _FILES.check(len(listed))
    kept = sorted(name for name in set(listed) if not _NO_DATA.search(name))
    if not kept:
        raise InputError("it holds no file of data" + f", only {names(listed)}" * bool(listed))
    return kept, sorted({*listed} - {*kept})


def is_zip_of_files(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return stream.read(4) == ZIP and workbook_kind(path) is None


def folder_files(folder: Path) -> tuple[dict[str, Path], list[str]]:
    """List the files in and under a folder by their relative names, and those skipped."""
    if (folder / ".zgroup").exists() or (folder / "zarr.json").exists():
        raise InputError("it is a Zarr store; open it with xarray and save it as NetCDF")
    files = itertools.islice((p for p in folder.rglob("*") if p.is_file()), _FILES.most + 1)
    kept, skipped = _sorted_out([path.relative_to(folder).as_posix() for path in files])
    return {name: folder / name for name in kept}, skipped


def zip_files(path: Path, target: Path) -> tuple[dict[str, Path], list[str]]:
    """Unpack a zip archive's files into a folder, and list them as `folder_files` does."""
    with refusing_damage(*_DAMAGED), zipfile.ZipFile(path) as archive:
        kept, skipped = _sorted_out([m.filename for m in archive.infolist() if not m.is_dir()])
        limits.UNPACKED_BYTES.check(sum(archive.getinfo(name).file_size for name in kept))
        # Numbered, since a member's own name could lead out of the folder.
        files = {name: target / str(number) for number, name in enumerate(kept)}
        for name, copy in files.items():
            with _opened(archive, name) as stream:
                copy_within(stream, copy, limits.UNPACKED_BYTES)
    return files, skipped
