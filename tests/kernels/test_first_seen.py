import numpy as np
import pytest

from mcent_spark.kernels.first_seen import FirstSeen


@pytest.mark.parametrize("seed", range(8))
def test_places_are_those_of_a_dictionary(seed):
    random = np.random.default_rng(seed)
    extent = [3, 1000, 2**40, 2**63 - 1][seed % 4]
    seen, wanted = FirstSeen(), {}
    for size in random.integers(0, 3, 12) * random.integers(1, 900, 12):
        batch = random.integers(-extent, extent, size)
        known = [wanted.get(value, len(wanted)) for value in batch.tolist()]
        assert seen.find(batch).tolist() == known
        places = [wanted.setdefault(value, len(wanted)) for value in batch.tolist()]
        assert seen.places(batch).tolist() == places
    assert seen.values.tolist() == list(wanted)
