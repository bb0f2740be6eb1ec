"""Tell a file's format from its first bytes and, where those leave it open, from its name."""

from __future__ import annotations

import re

from mcent_spark.errors import InputError
from mcent_spark.reading.content import Content
from mcent_spark.reading.decoding import decode, find_encoding, is_wide, visible
from mcent_spark.reading.options import FORMATS, ReadOptions

_START_BYTES = 1 << 16
_NOTES = r"(?:\s*+(?:#|%|//|```)[^\r\n]*+)*+\s*+"
_GML_PAIRS = r'(?:(?!graph\b)\w++\s++(?:"[^"]*+"|[\d.]++)\s++){0,20}'
_BY_CONTENT = {
    "mtx": r"\s*%+\s*MatrixMarket",
    "pajek": _NOTES + r"\*(?:network|vertices)\s",
    "gml": _NOTES + _GML_PAIRS + r"graph\s*\[",
    "graphml": r"\s*(?=<).*?<(?:\w+:)?graphml[\s>/]",
    "gexf": r"\s*(?=<).*?<(?:\w+:)?gexf[\s>/]",
    "json": _NOTES + r'(?:\[\s*[\[{]|\{[ \t]*[\r\n]|\{[^\r\n]*"(?:links|edges)"\s*:\s*\[\s*[{\]])',
    "jsonl": _NOTES + r'\{\s*"',
}
_BY_ENDING = {"mtx": "mtx", "adjlist": "adjlist", "adj": "adjlist"}
_UNREAD = {
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    rb"Obj\x01": "an Avro file",
    rb"ARROW1": "an Arrow file",
    rb"SQLite format": "an SQLite database",
    rb"%PDF-": "a PDF document",
    rb"(?i)\s*<(!doctype html|html)": "a web page, perhaps saved in place of a download",
    rb"\s*<\?xml": "XML, but neither GraphML nor GEXF",
    rb"version https://git-lfs": "a Git LFS pointer, not the file that it points to",
    rb"(?i)\s*(strict\s+)?(di)?graph(\s+\S+)?\s*\{\s": "a Graphviz file",
    rb"(?i)\s*dl[\s,]+n\s*=": "a UCINET DL file",
    rb"(?i)\s*nodedef>": "a GDF file",
}


def identify(content: Content, options: ReadOptions) -> str:
    """A name out of `FORMATS`. `csv` stands for delimited text of any kind."""
    start = content.start(_START_BYTES)
    if options.format:
        return options.format
    if re.match(rb"PAR[1E][\x00-\x08\x0e-\x2f]", start) and b"\0" in start:
        return "parquet"
    if start.startswith(b"ORC") and _is_binary(start.decode("latin-1")):
        return "orc"
    if start.startswith(b"PK\x03\x04"):
        return "xlsx"
    encoding = find_encoding(start, options.encoding)
    if encoding and is_wide(encoding):
        start = start.decode(encoding, "replace").encode()
    text, _ = decode(start, encoding)
    for name, pattern in _BY_CONTENT.items():
        if re.match(pattern, visible(text) if name == "mtx" else text, re.IGNORECASE | re.DOTALL):
            return name
    unread = (kind for magic, kind in _UNREAD.items() if re.match(magic, start))
    if kind := next(unread, "not text" if _is_binary(text) else None):
        raise InputError(
            f"{content.path} is {kind}. Save it in one of the formats that can be read "
            f"({', '.join(FORMATS)}); if it is in one, give --format or --encoding."
        )
    return _BY_ENDING.get(content.name.rpartition(".")[2].lower(), "csv")


def _is_binary(text: str) -> bool:
    # NULs after a value are the padding of fixed-width exports.
    controls = len(re.findall(r"[\x01-\x08\x0e-\x19]", text))
    return controls > 2 + len(text) // 200 or text.startswith("\0")
