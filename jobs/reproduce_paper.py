"""Entry point for reproducing the paper's tables. See docs/paper.md."""

import sys

from mcent_spark.paper.command import main

sys.exit(main(sys.argv[1:]))
