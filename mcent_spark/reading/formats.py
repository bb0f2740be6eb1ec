"""Tell a file's format from its first bytes and, where those leave it open, from its name."""

from __future__ import annotations

import re
import shlex
from typing import NamedTuple

from mcent_spark.errors import InputError
from mcent_spark.reading.content import START_BYTES, Content
from mcent_spark.reading.decoding import decode, find_encoding, is_wide, visible
from mcent_spark.reading.options import FORMATS, ReadOptions

_NOTES = r"(?:\s*+(?:#|%|//|```)[^\r\n]*+)*+\s*+"
_GML_PAIRS = r'(?:(?!graph\b)\w++\s++(?:"[^"]*+"|[\d.]++)\s++){0,20}'
_BY_CONTENT = {
    "mtx": r"\s*%+\s*MatrixMarket",
    "pajek": _NOTES + r"\*(?:network|vertices)\s",
    "gml": _NOTES + _GML_PAIRS + r"graph\s*\[",
    "dot": r"(?:\s*+(?:(?:#|//|```)[^\r\n]*+|/\*.*?\*/))*+\s*+(strict\s+)?(di)?graph\b"
    + r'\s*("[^"]*"|[\w.]+)?\s*\{',
    "graphml": r"\s*(?=<).*?<(?:\w+:)?graphml[\s>/]",
    "gexf": r"\s*(?=<).*?<(?:\w+:)?gexf[\s>/]",
    "json": _NOTES
    + r"(?:\[\s*[\[{]|\{[ \t]*[\r\n]"
    + r'|\{[^\r\n]*"(?:links|edges|adjacency)"\s*:\s*\[\s*[\[{\]]'
    # One object that fills the file, and holds more than an edge does.
    + r'|\{(?:\s*"[^"]*+"\s*:\s*[\[{]|[^\r\n]*?"\s*:\s*\[\s*[\[{])[^\r\n]*+[\s`]*+$)',
    "jsonl": _NOTES + r'\{\s*"',
    "dimacs": r"(?:\s*+(?:c\b|#|%|```)[^\r\n]*+)*+\s*+p[ \t]+[a-z]+([ \t]+\d+){2}[ \t\0]*[\r\n]",
}
_BY_ENDING = {"mtx": "mtx", "adjlist": "adjlist", "adj": "adjlist", "sif": "sif"}
_BY_ENDING |= {"tgf": "tgf", "metis": "metis", "dot": "dot", "gv": "dot"}
_UNREAD = {
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    rb"Obj\x01": "an Avro file",
    rb"ARROW1": "an Arrow file",
    rb"SQLite format": "an SQLite database",
    rb"%PDF-": "a PDF document",
    rb"(?i)\s*<(!doctype html|html)": "a web page, perhaps saved in place of a download",
    rb"\s*<\?xml": "XML, but neither GraphML nor GEXF",
    rb"version https://git-lfs": "a Git LFS pointer, not the file that it points to",
}
_IGRAPH = (
    'python -c "import igraph, sys; igraph.Graph.Read_{}(sys.argv[1]).write_graphml(sys.argv[2])"'
)
_NETWORKX = (
    'python -c "import networkx as nx, sys; nx.write_graphml(nx.read_{}(sys.argv[1]), sys.argv[2])"'
)
_GEPHI = "open it in Gephi, and export it as GraphML"


class _OtherFormat(NamedTuple):
    """A graph format that is not read. `pattern` is how its text begins."""

    title: str
    endings: tuple[str, ...]
    pattern: str
    converter: str


_OTHER_FORMATS = (
    _OtherFormat(
        "an LGL file",
        ("lgl",),
        r"\s*(?:# ?\S+[ \t]*[\r\n]+"
        r"(?:[^#\s]+(?:[ \t]+[-+.e0-9]+)?[ \t]*[\r\n]+)++(?:# ?\S+\s+(?=#))*){3}",
        _IGRAPH.format("Lgl"),
    ),
    _OtherFormat(
        "a UCINET DL file", ("dl",), _NOTES + r"dl[\s,]+(n[rcm]?\s*=|format)", _IGRAPH.format("DL")
    ),
    _OtherFormat("a LEDA graph", ("gw", "lgr"), _NOTES + r"LEDA\.GRAPH", _NETWORKX.format("leda")),
    _OtherFormat("a graph6 file", ("g6",), ">>graph6<<", _NETWORKX.format("graph6")),
    _OtherFormat("a sparse6 file", ("s6",), ">>sparse6<<", _NETWORKX.format("sparse6")),
    _OtherFormat(
        "NetworkX's multi-line adjacency list",
        (),
        _NOTES + r"(?:\S+ [0-9]+[\r\n]+(?:\S+ \{[^\r\n]*\}[\r\n]+)+(?:\S+ 0[\r\n]+)*){2}",
        _NETWORKX.format("multiline_adjlist"),
    ),
    _OtherFormat("a GDF file", ("gdf",), _NOTES + "nodedef>", _GEPHI),
    _OtherFormat(
        "a Netdraw VNA file", ("vna",), _NOTES + r"\*(node|tie) (data|properties)", _GEPHI
    ),
    _OtherFormat("a Tulip file", ("tlp",), r"\s*\(tlp\s", _GEPHI),
    _OtherFormat("a Mermaid chart", ("mmd",), _NOTES + r"(graph|flowchart) (TB|TD|BT|LR|RL)\b", ""),
    _OtherFormat("RDF in Turtle", ("ttl", "n3"), _NOTES + r"@(prefix|base)\s", ""),
    _OtherFormat(
        "a script in SQL or Cypher",
        (),
        _NOTES + r"(create|merge)\s*\(|(create table|insert into)\s",
        "",
    ),
    _OtherFormat("YAML", ("yaml", "yml"), _NOTES + r"(---\s+)?(nodes|edges|links):\s+- ", ""),
)


def identify(content: Content, options: ReadOptions) -> str:
    """A name out of `FORMATS`. `csv` stands for delimited text of any kind."""
    start = content.start(START_BYTES)
    if options.format and not start.startswith((b"PK\x03\x04", b"PAR1\x15")):
        is_json = options.format == "matrix" and re.match(rb"\W*?[\[{]\s*[\[\"]", start)
        return "json" if is_json else options.format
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
    ending = content.name.rpartition(".")[2].lower()
    for other in _OTHER_FORMATS:
        if ending in other.endings or re.match(other.pattern, text, re.IGNORECASE | re.DOTALL):
            raise _refusal(other, content.path)
    unread = (kind for magic, kind in _UNREAD.items() if re.match(magic, start))
    if kind := next(unread, "not text" if _is_binary(text) else None):
        raise InputError(
            f"{content.path} is {kind}. Save it in one of the formats that can be read "
            f"({', '.join(FORMATS)}); if it is in one, give --format or --encoding."
        )
    return _BY_ENDING.get(ending, "csv")


def _refusal(other: _OtherFormat, path: str) -> InputError:
    source, stem = shlex.quote(path), path.rpartition("/")[2]
    if other.converter.startswith("python"):
        way = f"Convert it:\n  {other.converter} {source} {shlex.quote(f'{stem}.graphml')}"
    else:
        way = f"To convert it, {other.converter or 'export its edges as CSV, one on each row'}."
    return InputError(f"{path} is {other.title}, which cannot be read. {way}")


def _is_binary(text: str) -> bool:
    # NULs after a value are the padding of fixed-width exports.
    controls = len(re.findall(r"[\x01-\x08\x0e-\x19]", text))
    return controls > 2 + len(text) // 200 or text.startswith("\0")
