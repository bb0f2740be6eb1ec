import io

import pytest

from mcent_spark import progress as module
from mcent_spark.progress import Progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("stream", [Terminal, io.StringIO])
def test_only_a_terminal_gets_a_bar_and_only_the_outer_one(stream, monkeypatch):
    monkeypatch.setattr(module, "_BAR_DELAY_SECONDS", 0)
    progress = Progress(terminal=(shown := stream()))
    with progress.stage("trials"), progress.bar(40, "trial"), progress.bar(7, "task") as advance:
        advance(1)
    is_drawn = "trials:   0%" in shown.getvalue() and "0/40 trials" in shown.getvalue()
    assert is_drawn == (stream is Terminal)
    assert "task" not in shown.getvalue()
