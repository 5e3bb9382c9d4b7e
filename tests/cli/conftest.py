import sys

import pytest

from precip_tune.cli.app import main


@pytest.fixture
def run(monkeypatch, capsys):
    """Runs the command in this process, and gives its exit code, output and errors."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["precip-tune", *map(str, arguments)])
        with pytest.raises(SystemExit) as exited:
            main()
        return exited.value.code, *capsys.readouterr()

    return run
