"""What the job lacks and what it needs. This module imports without Spark and GraphFrames."""

from __future__ import annotations

from dataclasses import fields
from typing import TYPE_CHECKING, Any

from mcent_spark.errors import InputError, SetupError
from mcent_spark.storage.files import has_jvm

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

DEFAULT_ENGINE = (
    'The default engine needs no JAR and gives the same ranks: use --engine spark (engine="spark").'
)
_TAKEN = ("mu", "as_published")


def refuse_options(measure: Any, by: str, *, as_flags: bool, **others: object) -> None:
    """Name each option of the `measure` that was changed, and each of the `others` that is set."""
    changed = [each.name for each in fields(measure) if getattr(measure, each.name) != each.default]
    names = ["by"] * (by != "m_centrality") + [name for name in changed if name not in _TAKEN]
    names += [name for name, value in others.items() if value is not None]
    if names:
        spelled = ", ".join(f"--{n.replace('_', '-')}" if as_flags else n for n in names)
        default = "--engine spark" if as_flags else 'engine="spark"'
        raise InputError(
            f"The graphframes engine does not take {spelled}. Leave that out, or use {default}."
        )


def require_graphframes(
    spark: SparkSession, user: str = "The graphframes engine", otherwise: str = DEFAULT_ENGINE
) -> None:
    """Raise unless GraphFrames can be used in this session, from this thread."""
    if lack := _lack(spark):
        raise SetupError(f"{user} needs GraphFrames, {lack}. {otherwise}")
    jvm: Any = spark._jvm
    # GraphFrames looks for the active session, which a new thread does not have.
    if jvm.SparkSession.getActiveSession().isEmpty():
        jvm.SparkSession.setActiveSession(spark._jsparkSession)


def _lack(spark: SparkSession) -> str | None:
    if not has_jvm(spark):
        return "whose JAR cannot be loaded over Spark Connect, as on serverless compute"
    from py4j.protocol import Py4JJavaError

    jvm: Any = spark._jvm
    try:
        loader = jvm.Thread.currentThread().getContextClassLoader()
        pregel = loader.loadClass("org.graphframes.lib.Pregel")
    except Py4JJavaError:
        return (
            "whose JAR is not loaded. Start the session with its package in spark.jars.packages, "
            "or give a job your own copy in MCENT_GRAPHFRAMES_JAR"
        )
    if "requiredSrcColumns" not in jvm.java.util.Arrays.toString(pregel.getMethods()):
        return "0.11 or later, and this session has an older JAR. Load a newer one"
    try:
        import graphframes  # noqa: F401
    except ImportError:
        return "whose Python package is missing. Run: pip install graphframes-py typing_extensions"
    return None
