"""The flags that messages print, as options."""

import argparse
import re
import shlex

from mcent_spark.cli.input_options import add_input_options, read_options


def as_options(flags):
    add_input_options(parser := argparse.ArgumentParser())
    return vars(read_options(parser.parse_args(shlex.split(flags))))


def choices(error):
    """The options of each reading that a stop lists."""
    return [as_options(flags) for flags in re.findall(r"(?m)^  (--.*?)   ", str(error))]


def advice(message):
    """The options that a sentence advises first."""
    return as_options(re.search(r"give (--[\w-]+(?: '[^']*')?)", str(message))[1])
