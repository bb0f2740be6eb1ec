import tracemalloc

import numpy as np
import pyarrow as pa
import pytest

from mcent_spark.engine import messages as messages
from mcent_spark.engine.messages import Message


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
def test_messages_survive_any_cutting_into_rows_and_batches(monkeypatch, seed):
    monkeypatch.setattr(messages, "ROW_BYTES", 500)
    monkeypatch.setattr(messages, "BATCH_BYTES", 3000)
    random = np.random.default_rng(seed)
    sent = [Message("kind", 2**40 + key, random_arrays(random)) for key in range(4)]
    batches = list(messages.to_batches((0, message) for message in sent))
    assert max(len(row) for batch in batches for row in batch["data"].to_pylist()) <= 500
    assert max(sum(map(len, batch["data"].to_pylist())) for batch in batches) <= 3500
    recut = pa.Table.from_batches(batches).combine_chunks().to_batches(int(random.integers(1, 9)))
    for got, wanted in zip(messages.from_batches(recut), sent, strict=True):
        assert got[:2] == wanted[:2]
        for name, array in wanted.arrays.items():
            np.testing.assert_array_equal(got.arrays[name], array)
            assert got.arrays[name].dtype == array.dtype
            assert got.arrays[name].flags.writeable


def test_a_cut_off_message_is_an_error():
    (batch,) = messages.to_batches([(0, Message("kind", 0, {"real": np.zeros(9000)}))])
    with pytest.raises(OSError, match="incomplete"):
        list(messages.from_batches([batch.slice(0, len(batch) - 1)]))
    with pytest.raises(OSError, match="incomplete"):
        list(messages.from_batches([batch.take([0, 2, 1, 3, 4])]))


def test_a_streamed_kind_is_not_read_ahead():
    arriving = iter([Message(kind, 0, {"n": np.array([n])}) for n, kind in enumerate("abbb")])
    inbox = messages.Inbox(arriving, streamed="b")
    assert inbox.all("a")["n"].tolist() == [0]
    assert next(inbox.each("b"))["n"].tolist() == [1]
    assert len(list(arriving)) == 2


def test_a_sent_message_is_not_kept_in_memory():
    tracemalloc.start()
    try:
        for _ in messages.to_batches(
            (0, Message("kind", 0, {"x": np.zeros(1 << 17)})) for _ in range(50)
        ):
            pass
        assert tracemalloc.get_traced_memory()[0] < 10 << 20  # of the 50 MB that were sent
    finally:
        tracemalloc.stop()
