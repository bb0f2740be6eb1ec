import logging
import pickle

from mcent_spark.algorithms import pacing
from mcent_spark.progress import Progress


def test_long_work_is_forecast_and_short_work_is_not(caplog, monkeypatch):
    now = [0.0]
    monkeypatch.setattr(pacing.time, "monotonic", lambda: now[0])
    with caplog.at_level(logging.INFO), pacing.paced(Progress(), "source") as report:
        for seconds, done in ((1, 10), (3.5, 0.01), (4, 40), (5, 50), (30, 100), (300, 1000)):
            now[0] = seconds
            report(done, 1000)
            pickle.loads(pickle.dumps(report))(1, 1000)
    assert [record.details["message"] for record in caplog.records] == [
        "40 of 1,000 sources, about 96 s left",
        "100 of 1,000 sources, about 4 min left",
    ]
