"""Say beforehand when a simulation will take very long."""

from __future__ import annotations

import math
from collections.abc import Sequence

from mcent_spark.spreading import waves
from mcent_spark.spreading.batches import trial_fits, trial_work
from mcent_spark.spreading.contacts import Contacts
from mcent_spark.spreading.outbreaks import Outbreaks

# Orders of magnitude, which only decide whether to warn.
_WORK_PER_SECOND = 5e8
_WORK_PER_VISIT = 10
# A layer of distributed components shuffles its open edges in each of several rounds.
_SHARDED_SLOWDOWN = 10
_SECONDS_PER_ROUND = 2
_ROUNDS_PER_EPIDEMIC = 20
_LONG_SECONDS = 1800


def expense_warning(parts: Sequence[Outbreaks], trials: int) -> str | None:
    seconds = sum(_seconds(part, trials) for part in parts)
    if seconds < _LONG_SECONDS:
        return None
    last, cause, remedy = parts[-1], "", "fewer trials or betas"
    if not last.one_way:
        cause, remedy = (
            ", each searched from every seed vertex",
            f"{remedy}, or a sample of seed vertices",
        )
    if not _fits(last):
        cause, remedy = f"{cause}, and too large for one task", f"{remedy}, or larger blocks"
    if last.needs_rows:
        remedy += ". Trials of the plain estimator are quicker, but far noisier"
    return (
        f"this is very expensive, and may take on the order of {seconds / 3600:,.1f} hours: "
        f"{trials:,} trials at {sum(len(part.betas) for part in parts)} betas{cause}. "
        f"To shorten it, ask for {remedy}"
    )


def _fits(part: Outbreaks) -> bool:
    return part.is_whole or trial_fits(
        part.contacts, part.betas[-1], part.process.gamma, part.one_way
    )


def _seconds(part: Outbreaks, trials: int) -> float:
    contacts, graph, gamma = part.contacts, part.contacts.graph, part.process.gamma
    seeds, rounds = graph.vertices if part.seeds is None else len(part.seeds), 0
    work = trial_work(part)
    if not part.one_way:
        visits = sum(_search_size(contacts, beta, gamma) for beta in part.betas)
        work += _WORK_PER_VISIT * seeds * visits
    if not _fits(part):
        work *= _SHARDED_SLOWDOWN
        if not part.one_way:
            batches = math.ceil(trials * len(part.betas) * seeds / waves.most_layers(graph))
            rounds = batches * _ROUNDS_PER_EPIDEMIC
    return (
        trials * work / _WORK_PER_SECOND / graph.engine.sizing.cores + rounds * _SECONDS_PER_ROUND
    )


def _search_size(contacts: Contacts, beta: float, gamma: float) -> float:
    """Roughly how many arcs one seed's search visits, given that a giant core is searched once."""
    opened, arcs = contacts.expected_open(beta, gamma), max(1, contacts.graph.arcs)
    growth = opened / arcs * contacts.saved.summary["squares"].sum() / arcs
    return min(math.sqrt(opened), 1 / (1 - growth)) if growth < 1 else math.sqrt(opened)
