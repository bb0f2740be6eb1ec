"""A whole file as text or bytes, within the driver's limit."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress

from mcent_spark.errors import InputError
from mcent_spark.reading.content import Content
from mcent_spark.reading.decoding import UNREADABLE, decode, find_encoding, is_wide, narrowed

MAX_DOCUMENT_BYTES = 256 << 20


def too_large(path: str, limit: int) -> InputError:
    return InputError(
        f"{path} holds more than {limit >> 20} MiB, the limit for a format that is read on the "
        "driver. Convert it to CSV or Parquet, which are read in parallel at any size."
    )


def limited_chunks(content: Content) -> Iterator[bytes]:
    size = 0
    for chunk in content.chunks():
        size += len(chunk)
        if max(size, content.info.size) > MAX_DOCUMENT_BYTES:
            raise too_large(content.path, MAX_DOCUMENT_BYTES)
        yield chunk


def read_document(content: Content, given_encoding: str | None) -> tuple[str, bool]:
    """The text with LF line ends, and whether a code page was guessed."""
    start = content.start(2000)
    encoding = find_encoding(start, given_encoding or _declared_encoding(start))
    data = b"".join(narrowed(limited_chunks(content), encoding, content.path))
    text, guessed = decode(data, encoding)
    if (place := text.find(UNREADABLE)) >= 0:
        line = text.count("\n", 0, place) + 1
        raise InputError(
            f"The text on line {line:,} of {content.path} cannot be decoded. "
            "Give --encoding, such as cp1251 or shift_jis."
        )
    return text.replace("\r\n", "\n").replace("\r", "\n"), guessed


def _declared_encoding(start: bytes) -> str | None:
    """Editors keep a declaration of UTF-8 or UTF-16 when they save in another encoding."""
    declared = re.match(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)", start)
    with suppress(LookupError, UnicodeError):
        name = codecs.lookup(declared[1].decode()).name if declared else "utf-8"
        if name != "utf-8" and not is_wide(name):
            return name
    return None
