"""spark-submit entry point for `mcent seed`."""

import sys

from mcent_spark.cli.main import entry

entry(["seed", *sys.argv[1:]])
