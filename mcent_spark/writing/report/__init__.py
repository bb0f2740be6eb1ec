"""Self-contained pages, made from a run's record alone. They hold no script and load nothing."""

from mcent_spark.writing.report.compare import compare_report
from mcent_spark.writing.report.rank import rank_report
from mcent_spark.writing.report.spread import spread_report

__all__ = ["compare_report", "rank_report", "spread_report"]
