"""Peeling in which nothing gathers a path into pieces, so that it needs hundreds of rounds."""

from unittest.mock import patch

from mcent_spark.algorithms.peeling import block_work


def scattered(fresh, *_):
    return fresh, fresh


class UngatheredWork(block_work.BlockWork):
    """Carries the change into Spark's workers."""

    def __call__(self, key, inbox):
        with patch.object(block_work, "arranged", scattered):
            yield from super().__call__(key, inbox)
