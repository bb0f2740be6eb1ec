"""spark-submit entry point for `mcent spread`."""

import sys

from mcent_spark.cli.main import entry

entry(["spread", *sys.argv[1:]])
