import tracemalloc

import numpy as np
import pyarrow as pa
import pytest

from mcent_spark.runtime import parcels
from mcent_spark.runtime.parcels import Parcel


def random_arrays(random):
    size, extent = int(random.choice([0, 3, 2000])), 2 ** int(random.integers(1, 63))
    return {
        "signed": random.integers(-extent, extent + 1, size),
        "edge": np.full(size, random.choice([127, 128, -128, -129, 2**31, -(2**63)])),
        "pairs": random.integers(0, extent, (size, 2, 3))[:, :, ::2],
        "bits": random.integers(0, 2**64, size, dtype=np.uint64),
        "flags": random.random(size + 1) < 0.5,
        "real": random.random(size),
    }


@pytest.mark.parametrize("seed", range(20))
def test_parcels_survive_any_cutting_into_rows_and_batches(monkeypatch, seed):
    monkeypatch.setattr(parcels, "ROW_BYTES", 500)
    monkeypatch.setattr(parcels, "BATCH_BYTES", 3000)
    random = np.random.default_rng(seed)
    sent = [Parcel("kind", 2**40 + key, random_arrays(random)) for key in range(4)]
    batches = list(parcels.to_batches((0, parcel) for parcel in sent))
    assert max(len(row) for batch in batches for row in batch["data"].to_pylist()) <= 500
    assert max(sum(map(len, batch["data"].to_pylist())) for batch in batches) <= 3500
    recut = pa.Table.from_batches(batches).combine_chunks().to_batches(int(random.integers(1, 9)))
    for got, wanted in zip(parcels.from_batches(recut), sent, strict=True):
        assert got[:2] == wanted[:2]
        for name, array in wanted.arrays.items():
            np.testing.assert_array_equal(got.arrays[name], array)
            assert got.arrays[name].dtype == array.dtype
            assert got.arrays[name].flags.writeable


def test_a_cut_off_parcel_is_an_error():
    (batch,) = parcels.to_batches([(0, Parcel("kind", 0, {"real": np.zeros(9000)}))])
    with pytest.raises(OSError, match="incomplete"):
        list(parcels.from_batches([batch.slice(0, len(batch) - 1)]))
    with pytest.raises(OSError, match="incomplete"):
        list(parcels.from_batches([batch.take([0, 2, 1, 3, 4])]))


def test_a_streamed_kind_is_not_read_ahead():
    arriving = iter([Parcel(kind, 0, {"n": np.array([n])}) for n, kind in enumerate("abbb")])
    inbox = parcels.Inbox(arriving, streamed="b")
    assert inbox.all("a")["n"].tolist() == [0]
    assert next(inbox.each("b"))["n"].tolist() == [1]
    assert len(list(arriving)) == 2


def test_a_sent_parcel_is_not_kept_in_memory():
    tracemalloc.start()
    try:
        for _ in parcels.to_batches(
            (0, Parcel("kind", 0, {"x": np.zeros(1 << 17)})) for _ in range(50)
        ):
            pass
        assert tracemalloc.get_traced_memory()[0] < 10 << 20  # of the 50 MB that were sent
    finally:
        tracemalloc.stop()
