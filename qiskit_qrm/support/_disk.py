"""Reading text as people save it, and writing files whole or not at all."""

from __future__ import annotations

import codecs
import os
import shutil
import uuid
from pathlib import Path

DEFAULT_MAX_BYTES = 100_000_000
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_bytes(path: Path, max_bytes: int | None) -> bytes:
    """Return a file's content, or refuse it unread if it is too large."""
    if max_bytes is None:
        return path.read_bytes()
    if path.stat().st_size <= max_bytes:
        with path.open("rb") as stream:
            # A pipe has no size to ask for.
            content = stream.read(max_bytes + 1)
        if len(content) <= max_bytes:
            return content
    raise ValueError(f"{path} is larger than the limit of {max_bytes:,} bytes; raise max_bytes")


def decode_text(content: bytes) -> str:
    """Decode UTF-8, -16 or -32 with any line ends. Other bytes become U+FFFD."""
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if encoding is None and b"\0" in content[:2]:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    text = content.decode(encoding or "utf-8", errors="replace").replace("\ufeff", "")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")


def check_writable(path: Path) -> None:
    """Refuse a path at which no regular file can be written."""
    if path.exists() and not path.is_file():
        raise ValueError(f"{path} is not a regular file, so it cannot be written")
    if not path.resolve().parent.is_dir():
        raise ValueError(f"{path} cannot be written: its folder does not exist")


def write_whole(path: Path, content: bytes) -> None:
    """Replace a file in one step, so that a failure leaves it as it was."""
    check_writable(path)
    path = path.resolve()
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
