"""`spread` with its defaults, beside CyNetDiff's independent cascade: the same process.

The peer would take hours, so it runs on one core from a random sample of seed vertices, and its
time is scaled up to all of them. Only its cascades are timed, not reading or building the graph.
"""

import array
import json
import os
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from mcent_spark.cli.main import main
from tests.benchmarks import graphs
from tests.benchmarks.measuring import ROOT, watch

SECONDS_PER_STRATUM = 2.5
CHECKED_DEGREE = 64


def in_session(graph, output, *options):
    started = time.perf_counter()
    assert main(["spread", str(graph.path), "--output", str(output), *options]) == 0
    return _figures(output, {"seconds": round(time.perf_counter() - started, 1)})


def as_process(graph, output, cores, *options):
    """Through `submit.sh`, start-up included, and confined to that many cores."""
    allowed = ",".join(map(str, sorted(os.sched_getaffinity(0))[:cores]))
    command = ["taskset", "-c", allowed, ROOT / "submit.sh", "--master", f"local[{cores}]"]
    used = watch([*command, "spread", graph.path, "--output", output, *options])
    return _figures(output, {name: used[name] for name in ("seconds", "worker_mb")})


def _figures(output, measured):
    record = json.loads((output / "run.json").read_text())
    return measured | {name: record[name] for name in ("edges", "stage_seconds")}


def _scores(output):
    return pq.read_table(output / "scores").sort_by([("id", "ascending"), ("beta", "ascending")])


def _peer_models(graph, betas):
    from cynetdiff.models import IndependentCascadeModel

    low, high = graphs.simple_edges(*(c.to_numpy() for c in pq.read_table(graph.path).columns))
    tails, heads = np.concatenate([low, high]), np.concatenate([high, low])
    degrees = np.bincount(tails, minlength=len(np.load(graph.answers)["degree"]))
    starts, edges = (
        array.array("I", values.astype(np.uint32).tobytes())
        for values in (degrees.cumsum() - degrees, heads[np.argsort(tails, kind="stable")])
    )
    return degrees, [
        IndependentCascadeModel(starts, edges, activation_prob=b, rng=1) for b in betas
    ]


def peer(graph, output):
    """Its seconds for all vertices, from strata of degree. Its answers also check ours."""
    record, scores = json.loads((output / "run.json").read_text()), _scores(output)
    betas, trials = [at_beta["beta"] for at_beta in record["sweep"]], record["trials"]
    ids = scores["id"].to_numpy()[:: len(betas)]
    means, errors = (
        scores[name].to_numpy().reshape(-1, len(betas)) for name in ("mean_outbreak", "std_error")
    )
    degrees, models = _peer_models(graph, betas)
    assert np.array_equal(ids, np.flatnonzero(np.load(graph.answers)["present"]))
    strata = np.log2(np.maximum(degrees[ids], 1)).astype(int) // 2
    random, answers, seconds, variance = np.random.default_rng(1), {}, 0.0, 0.0
    for stratum in np.unique(strata):
        rows, times = random.permutation(np.flatnonzero(strata == stratum)), []
        for row in rows:
            started = time.process_time()
            answers[row] = [
                m.compute_marginal_gains([int(ids[row])], [], trials)[0] for m in models
            ]
            times.append(time.process_time() - started)
            if len(times) >= 3 and sum(times) > SECONDS_PER_STRATUM:
                break
        seconds += len(rows) * np.mean(times)
        if len(times) < len(rows):
            variance += len(rows) * (len(rows) / len(times) - 1) * np.var(times, ddof=1)
    # Our vertices share their trials, so in the worst case their errors add up.
    checked = [row for row in answers if degrees[ids[row]] >= CHECKED_DEGREE]
    gap = np.sum([answers[row] for row in checked], axis=0) - means[checked].sum(axis=0)
    deviation = abs(gap / errors[checked].sum(axis=0)).max()
    assert deviation < 5, (gap, deviation)
    return {
        "scaled_seconds": round(seconds),
        "standard_error_seconds": round(float(np.sqrt(variance))),
        "sampled_seeds": len(answers),
        "largest_gap_in_standard_errors": round(float(deviation), 2),
    }


def run(spark, folder, name="rmat18", larger="rmat18x10"):
    small, graph, large = (graphs.graph(Path(folder), each) for each in ("rmat14", name, larger))
    with tempfile.TemporaryDirectory() as temporary:
        out = Path(temporary)
        in_session(small, out / "warm-up")
        in_session(small, out / "warm-up-searches", "--gamma", "0.5")
        blocks = ["--block-edges", str(graph.edges // 8)]
        figures = {
            "in_session": in_session(graph, out / "whole"),
            "in_eight_blocks": in_session(graph, out / "blocks", *blocks),
            "gamma_one_half": in_session(graph, out / "gamma", "--gamma", "0.5"),
            "ten_times_the_edges": in_session(large, out / "large"),
            "two_cores": as_process(graph, out / "two", 2),
            "one_core": as_process(graph, out / "one", 1),
            "peer": peer(graph, out / "whole"),
        }
        for other in ("blocks", "two", "one"):
            assert _scores(out / other).equals(_scores(out / "whole")), other
    seconds = {case: found.get("seconds") for case, found in figures.items()}
    peer_seconds = figures["peer"]["scaled_seconds"]
    return figures | {
        "times_faster_with_start_up": round(peer_seconds / seconds["two_cores"]),
        "times_faster_on_one_core": round(peer_seconds / seconds["one_core"]),
        "times_faster_in_session": round(peer_seconds / seconds["in_session"]),
        "growth_with_ten_times_the_edges": round(
            seconds["ten_times_the_edges"] / seconds["in_session"], 1
        ),
        "gain_from_a_second_core": round(seconds["one_core"] / seconds["two_cores"], 2),
    }
