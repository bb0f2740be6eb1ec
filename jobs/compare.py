"""spark-submit entry point for `mcent compare`."""

import sys

from mcent_spark.cli.main import entry

entry(["compare", *sys.argv[1:]])
