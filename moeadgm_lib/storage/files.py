"""Writing files so that a failure leaves the old one whole, and reading our versioned JSON."""

import contextlib
import json
import lzma
import os
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import checks

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]
_XZ_MAGIC = b"\xfd7zXZ"


class NewerFormat(ValueError):
    """The file is sound, but a later release wrote it."""


def write_atomically(path: PathLike, content: bytes) -> None:
    path = Path(path)
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(draft, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, path)
    except OSError as error:
        raise write_failure(path, error) from error
    finally:
        if draft.exists():
            draft.unlink()


def write_failure(path: Path, error: OSError) -> OSError:
    advice = "What was saved before is whole; free some space or choose another place, and run again."
    return OSError(error.errno, f"Could not write {path} ({error.strerror or error}). {advice}")


def encode(kind: str, version: int, content: dict[str, Any]) -> bytes:
    document = {"format": f"moeadgm-{kind}", "version": version} | content
    return json.dumps(document, separators=(",", ":"), default=repr).encode() + b"\n"


def is_json(text: bytes) -> bool:
    try:
        json.loads(text)
    except ValueError:
        return False
    return True


@contextlib.contextmanager
def decoded(path: PathLike, text: bytes, kind: str, newest: int) -> Iterator[dict[str, Any]]:
    """One JSON document, plain or xz-compressed, of this kind and version. A fault in using it means damage."""
    try:
        if text.startswith(_XZ_MAGIC):
            text = lzma.LZMADecompressor().decompress(text, 10 * checks.MAX_FILE_BYTES)
        content: dict[str, Any] = json.loads(text)
        found = content["format"]
        version = int(content["version"])
    except (ValueError, KeyError, TypeError, lzma.LZMAError):
        raise ValueError(f"{path} is damaged, or is no moeadgm {kind} file.") from None
    if found != f"moeadgm-{kind}":
        raise ValueError(f"{path} is a {found} file, not a moeadgm {kind} file.")
    if version > newest:
        raise NewerFormat(f"{path} has format version {version}, and this release reads {newest}. Upgrade moeadgm.")
    try:
        yield content
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise ValueError(f"{path} is damaged: {error!r}.") from None


def read_bytes(path: PathLike, limit: float = checks.MAX_FILE_BYTES) -> bytes:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"Expected the path of a file, not {path!r}.")
    try:
        if not Path(path).is_file():
            raise ValueError(f"{path}: there is no such file. Check the path and the working folder.")
        if (size := Path(path).stat().st_size) > limit:
            raise ValueError(f"{path} has {size / 1e6:,.0f} MB, and the limit is {limit / 1e6:,.0f} MB.")
        return Path(path).read_bytes()
    except OSError as error:
        raise ValueError(f"{path} cannot be read: {error.strerror}.") from error


def visible(folder: Path, pattern: str) -> list[Path]:
    """Without hidden files, such as the ._ one that macOS puts beside each file that it copies."""
    return sorted(path for path in folder.glob(pattern) if not path.name.startswith("."))


def as_text(cell: object) -> object:
    """Keep a spreadsheet from running a name as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def write_csv(path: PathLike, table: "pd.DataFrame") -> None:
    write_atomically(path, as_csv(table).encode())


def as_csv(table: "pd.DataFrame") -> str:
    """A data frame without its index. A 'b' keeps readers from taking the column of bits for numbers."""
    safe = table.map(as_text).rename(columns=as_text)
    if "bits" in table and all(isinstance(text, str) for text in table["bits"]):
        safe["bits"] = [f"b{text}" for text in table["bits"]]
    return str(safe.to_csv(index=False, lineterminator="\n"))
