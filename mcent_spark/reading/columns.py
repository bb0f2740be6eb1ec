"""Which columns hold the ids, weights, labels and positions."""

from __future__ import annotations

import functools
import re
import unicodedata
from collections.abc import Sequence

from mcent_spark.errors import InputError
from mcent_spark.reading.options import ReadOptions, Role

Columns = dict[str, int]

NUMBER_COLUMNS = ("weight", "position")
UNNAMED_INDEX = "__index_level_0__"

_MOST_NAMES = 1000
_END_WORDS = (
    ("src", "dst"),
    ("source", "target"),
    ("from", "to"),
    ("source", "destination"),
    ("source", "dest"),
    ("src", "dest"),
    ("src", "tgt"),
    ("src", "trg"),
    ("src", "target"),
    ("origin", "destination"),
    ("origin", "dest"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("parent", "child"),
    ("follower", "followee"),
    ("citing", "cited"),
)
_THINGS = (
    "id|node|nodeid|vertex|vertexid|name|user|userid|person|actor|author|character|protein|gene"
    "|page|url|account|item|airport|ip|addr|address|host|email"
)
_END_PATTERNS = [
    *((rf"{first}({_THINGS})", rf"{second}\1") for first, second in _END_WORDS),
    *((rf"({_THINGS}){first}", rf"\1{second}") for first, second in _END_WORDS),
    (r"start(id|node)", r"end\1"),
    (rf"({_THINGS})1", r"\g<1>2"),
    (rf"({_THINGS})a", r"\1b"),
    (r"(indexlevel)0", r"\g<1>1"),
]
_VERTEX_IDS = ("id", "nodeid", "vertexid", "node", "vertex", "nodes", "vertices", "name", "label")
# Words that merely end like `userid`. The short ones could be the tail of one, so stand alone.
_NO_ID = re.compile(
    r"\w*(paid|valid|hybrid|liquid|fluid|solid|covid|rapid|rigid|humid|lipid|vivid|madrid|pyramid"
    r"|orchid|squid|[dlnr]oid|heid)"
    r"|aid|bid|kid|lid|acid|arid|avid|grid|laid|maid|raid|said|void|avoid|david|afraid|mermaid"
    r"|medicaid|plaid|braid|timid|lucid|candid|placid|morbid|turbid|tepid|stupid|forbid|outbid"
    r"|(on|off)grid|(min|max|last)bid"
)
_ATTRIBUTE = re.compile(
    r"(edge|row|link|rel|layer)(id|no|num|number)|(edge)?(index|key|weights?|label|type)|w|value"
    r"|count|amount|score|rating|sign|distance|cost|t|ts|time|timestamp|date|day|year|kind|layer"
    r"|row|relation(ship)?|predicate|interaction|notes?|comments?|unnamed\d*|indexlevel0|"
)
_ATTRIBUTE_ENDING = re.compile("port|time|date|year|at|lat|lon|lng|count|score|weight|type|age")
_ACTORS = "user|customer|person|actor|author|member|student|reviewer|visitor|voter|player"
_ITEMS = (
    "item|movie|film|product|book|song|track|artist|business|article|paper|post|tag|group|course"
    "|game|event|venue|recipe|anime|video|page"
)
_NEO4J_END = r"(?i)[^:]*:(start|end)_id(?:\((.+)\))?"


def given_columns(names: Sequence[str], options: ReadOptions, where: str) -> Columns:
    """The places of the edges' columns that the flags name."""
    flags = {"src": options.src, "dst": options.dst, "weight": options.weight}
    columns = {
        name: find_column(names, column, f"--{name}", where)
        for name, column in flags.items()
        if column is not None
    }
    if len(set(columns.values())) < len(columns):
        raise InputError(
            f"The same column of {where} is named twice. Give --src, --dst and --weight "
            f"a column each, out of {listing(names)}."
        )
    return columns


def vertex_columns(names: Sequence[str], options: ReadOptions, where: str) -> Columns:
    """The places of the id, the label and the position in a table of vertices."""

    def place(column: str | None, flag: str) -> int | None:
        return None if column is None else find_column(names, column, flag, where)

    position = place(options.position, "--position")
    vertex = place(options.vertex_id, "--vertex-id")
    if vertex is None:
        vertex = _guess_vertex_id(names, position, where)
    label = _first_of(names, ("label", "name"), but=vertex)
    chosen = {"id": vertex, "label": label, "position": position}
    return {name: index for name, index in chosen.items() if index is not None}


def places_like(names: Sequence[str], known: Sequence[str], columns: Columns, path: str) -> Columns:
    """Where a later part, with `names`, has the columns that were chosen among `known`."""
    if list(names) == list(known):
        return columns
    places = {name: matching(names, known[at]) if known else [] for name, at in columns.items()}
    found = {name: each[0] for name, each in places.items() if each}
    if "src" in columns and not {"src", "dst"} <= found.keys() and (ends := customary_ends(names)):
        found |= {"src": ends[0][0], "dst": ends[0][1]}
    if not columns.keys() - {"label"} <= found.keys():
        raise InputError(
            f"{path} has the columns {listing(names)}, unlike the parts before it. "
            "Give a glob that matches only the files of one table."
        )
    return {name: found[name] for name in columns if name in found}


def find_column(names: Sequence[str], column: str, flag: str, where: str) -> int:
    column = str(column)
    matches = matching(names, column)
    if len(matches) > 1:
        raise InputError(f"{where} has several columns {column!r}. Give {flag} a column's number.")
    if matches:
        return matches[0]
    if is_column_number(column) and 1 <= int(column) <= len(names):
        return int(column) - 1
    raise InputError(f"{where} has no column {column!r}. Give {flag} one of {listing(names)}.")


def matching(names: Sequence[str], wanted: str) -> list[int]:
    """The places of a name: as it is spelled, or else in any letter case."""
    exact = [index for index, name in enumerate(names) if name == wanted]
    return exact or [index for index, name in enumerate(names) if _fold(name) == _fold(wanted)]


def is_column_number(column: str) -> bool:
    return re.fullmatch(r"[0-9]{1,9}", str(column)) is not None


def names_the_ids(names: Sequence[str], options: ReadOptions, role: Role) -> bool:
    """Whether a row holds the id columns' names: those that the user gave, or customary ones."""
    flags = (options.vertex_id,) if role == "vertices" else (options.src, options.dst)
    if given := [name for name in flags if name is not None and not is_column_number(name)]:
        return all(matching(names, name) for name in given)
    if role == "vertices":
        return _first_of(names, _VERTEX_IDS) is not None
    return bool(customary_ends(names))


def customary_ends(names: Sequence[str]) -> list[tuple[int, int]]:
    """The pairs of columns that are named like the two ends of an edge, plainest kind first."""
    keys = [_end_key(name) for name in names[:_MOST_NAMES]]
    places = {key: index for index, key in reversed(list(enumerate(keys)))}
    for pair in _END_WORDS:
        if all(word in places for word in pair):
            ends = [[i for i, key in enumerate(keys) if key == word] for word in pair]
            return [(src, dst) for src in ends[0] for dst in ends[1]]
    words = [(index, key) for index, key in enumerate(keys) if key[:1].isalpha()]
    return [
        (index, places[match.expand(partner)])
        for pattern, partner in _END_PATTERNS
        for index, key in words
        if (match := re.fullmatch(pattern, key)) and match.expand(partner) in places
    ]


def is_end_name(name: str) -> bool:
    return any(_key(name) in pair for pair in _END_WORDS)


def is_dst_name(name: str) -> bool:
    return any(_key(name) == dst for _, dst in _END_WORDS)


def is_placeholder(name: str) -> bool:
    """As pandas, Spark, DuckDB and R name the columns of a file that has no header."""
    return re.fullmatch(r"(c|col|column|v|x|f)?[0-9]+", _key(name)) is not None


def is_attribute_name(name: str) -> bool:
    last = _words(name)[-1:]
    return bool(_ATTRIBUTE.fullmatch(_key(name)) or (last and _ATTRIBUTE_ENDING.fullmatch(last[0])))


def id_spaces(ends: Sequence[str]) -> tuple[str, str] | None:
    """`Person` and `Movie`, where Neo4j's header has `:START_ID(Person)` and `:END_ID(Movie)`."""
    spaces = [found[2] for name in ends if (found := re.fullmatch(_NEO4J_END, name)) and found[2]]
    return (spaces[0], spaces[1]) if len(set(spaces)) == 2 else None


def names_two_things(first: str, second: str) -> bool:
    """True for `userId` and `movieId`, but not for `user_id` and `friend_id`."""
    pattern = f"({_ACTORS})(id)? ({_ITEMS})(id)?"
    orders = ((first, second), (second, first))
    return any(re.fullmatch(pattern, f"{_key(a)} {_key(b)}") for a, b in orders)


def listing(names: Sequence[str]) -> str:
    shown = ", ".join(repr(name[:60]) for name in names[:20]) or "(none)"
    return shown + (f" and {len(names) - 20} more" if len(names) > 20 else "")


def _guess_vertex_id(names: Sequence[str], position: int | None, where: str) -> int:
    others = [
        index for index in range(len(names)) if index != position and names[index] != UNNAMED_INDEX
    ]
    vertex = _first_of(names, _VERTEX_IDS[:-2])
    if vertex is not None:
        return vertex
    if len(others) == 1:
        return others[0]
    # Beside `user_id`, a `name` is the label.
    ids = [index for index in others if is_id_name(names[index])]
    vertex = ids[0] if len(ids) == 1 else None if ids else _first_of(names, _VERTEX_IDS[-2:])
    if vertex is None:
        raise InputError(
            f"Cannot tell which column of {where} holds the vertex ids. "
            f"Name it with --vertex-id, out of {listing(names)}."
        )
    return vertex


def is_id_name(name: str) -> bool:
    """True for `user_id`, `ValID` and `customerid`, but not for `valid` or `AmountPaid`."""
    return _key(name).endswith("id") and not _NO_ID.fullmatch(_words(name)[-1])


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", _fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def _first_of(names: Sequence[str], keys: Sequence[str], but: int | None = None) -> int | None:
    places = (i for key in keys for i, name in enumerate(names) if _key(name) == key and i != but)
    return next(places, None)


def _fold(name: str) -> str:
    return unicodedata.normalize("NFC", name).strip().casefold()


@functools.lru_cache(4096)
def _end_key(name: str) -> str:
    """Neo4j has its own spellings. A bare `start` and `end` are times more often than vertices."""
    neo4j = re.fullmatch(_NEO4J_END, name) or re.fullmatch(r"_(start|end)", name)
    return f"{neo4j[1].lower()}id" if neo4j else _key(name)


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", _fold(name))
