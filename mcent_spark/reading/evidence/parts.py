"""Whether the files in a folder are parts of one table."""

from __future__ import annotations

import os
import re
import shlex
from collections import defaultdict
from collections.abc import Callable, Sequence

from mcent_spark.errors import InputError
from mcent_spark.reading.columns import customary_ends
from mcent_spark.reading.evidence.profile import Profile

_MOST_FAMILIES = 12
_LEAST_ROWS = 6
_OF_VERTICES = r"node|vert(ex|ices)|label|feat|attr|circles|communit|cmty|names|index|mapping|meta"


def check_one_table(paths: Sequence[str], profile_of: Callable[[int], Profile | None]) -> None:
    """Parts of one table have names of one pattern. Files of other patterns must show their use."""
    families = defaultdict(list)
    for index, path in enumerate(paths):
        name = path.rpartition("/")[2].lower()
        families[re.sub(r"[0-9a-f-]{16,}|[0-9]+", "0", name)].append(index)
    if len(families) < 2:
        return
    telling = sorted(families, key=lambda name: not re.search(_OF_VERTICES, name))
    profiles = {name: profile_of(families[name][0]) for name in telling[:_MOST_FAMILIES]}
    signs = {n: _sign(n, p) for n, p in profiles.items() if p and p.rows >= _LEAST_ROWS}
    odd = [name for name, sign in signs.items() if sign]
    edges = [name for name, sign in signs.items() if not sign]
    if len(odd) == len(signs):  # in a tree, the edges have no repeats either
        edges = [name for name in odd if not re.search(_OF_VERTICES, name)]
        odd = [name for name in odd if name not in edges]
    if odd and edges:
        wanted = [paths[index] for name in edges for index in families[name]]
        path, sign = paths[families[odd[0]][0]], signs[odd[0]]
        raise InputError(
            f"{path} is unlike the other files in its folder: {sign}, as a table of vertices has. "
            "Naming the columns of both ends would read it as edges too. Otherwise give only the "
            f"edges as the input: {_glob(wanted, paths)}"
        )


def _sign(name: str, profile: Profile) -> str | None:
    if customary_ends(profile.names):
        return None
    if len(profile.columns) < 2:
        return "it has one column"
    first, second = profile.columns[:2]
    is_unlike = second.has_few_values or first.kind != second.kind or re.search(_OF_VERTICES, name)
    if first.is_counter or (first.is_unique and is_unlike):
        return "it has one row for each id in its first column"
    return None


def _glob(wanted: list[str], paths: Sequence[str]) -> str:
    start = os.path.commonprefix(wanted)  # noqa: RUF071 - a glob can end within a name
    if len(wanted) == 1:
        return shlex.quote(start)
    end = os.path.commonprefix([p[len(start) :][::-1] for p in wanted])[::-1]  # noqa: RUF071
    if sum(path.startswith(start) and path.endswith(end) for path in paths) == len(wanted):
        depth = wanted[0][len(start) : len(wanted[0]) - len(end)].count("/")
        return shlex.quote(start + "*" + "/*" * depth + end)
    return shlex.quote(start + "{" + ",".join(path[len(start) :] for path in wanted) + "}")
