"""Peeling in which nothing gathers a path into pieces, so that it needs hundreds of rounds."""

from unittest.mock import patch

import numpy as np

from mcent_spark.algorithms.peeling import block


def no_components(offsets, dependents, level, label, members):
    return np.arange(members), label[:members]


class UngatheredWork(block.BlockWork):
    """Carries the change into Spark's workers."""

    def tighten(self, key, inbox):
        with patch.object(block, "level_components", no_components):
            yield from super().tighten(key, inbox)
