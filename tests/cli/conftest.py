from types import SimpleNamespace

import pytest

from mcent_spark.cli.main import main


@pytest.fixture
def mcent(capsys):
    """Run the command line in this process. With the `spark` fixture, it uses that session."""

    def run(*arguments):
        status = main(list(map(str, arguments)))
        return SimpleNamespace(status=status, **capsys.readouterr()._asdict())

    return run
