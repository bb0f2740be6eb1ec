"""spark-submit entry point for `mcent rank`."""

import sys

from mcent_spark.cli.main import entry

entry(["rank", *sys.argv[1:]])
