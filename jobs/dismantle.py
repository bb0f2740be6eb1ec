"""spark-submit entry point for `mcent dismantle`."""

import sys

from mcent_spark.cli.main import entry

entry(["dismantle", *sys.argv[1:]])
