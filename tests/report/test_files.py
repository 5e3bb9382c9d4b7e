"""A file is written whole or not at all."""

import os
import stat
from contextlib import contextmanager

import pytest

from precip_tune import InputError, OperationError
from precip_tune.report.files import write_file
from tests.report.forecasts import draw_forecast, forecast_of, gauges, write_forecast

resource = pytest.importorskip("resource", reason="these tests need a Unix system")
NAMES = ["out.csv", "out.nc", "out.tsv", "out.svg"]


@pytest.fixture(scope="module")
def write():
    forecast = forecast_of(gauges(["Zomba"]).records[0])

    def write(path):
        if path.suffix == ".svg":
            return draw_forecast(forecast, "rain", path)
        return write_forecast(forecast, path, "rain")

    return write


@contextmanager
def room_for(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("name", NAMES)
def test_a_full_disk_leaves_the_earlier_file_and_no_other(write, name, tmp_path):
    earlier = write(tmp_path / name).read_bytes()
    for path in (tmp_path / name, tmp_path / f"new-{name}"):
        with pytest.raises(OperationError, match=f"cannot write .*{name}"), room_for(100):
            write(path)
    assert {each.name: each.read_bytes() for each in tmp_path.iterdir()} == {name: earlier}


@pytest.mark.parametrize("name", NAMES)
def test_a_folder_or_a_file_in_the_way_is_named(write, name, tmp_path):
    (tmp_path / name).mkdir()
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="Is a directory"):
        write(tmp_path / name)
    for folder in ("file", "file/inner"):
        with pytest.raises(InputError, match="a file has the name of one of its folders"):
            write(tmp_path / folder / name)
    assert {each.name for each in tmp_path.rglob("*")} == {name, "file"}


def test_a_link_stays_a_link_and_a_file_keeps_its_permissions(tmp_path):
    (real := tmp_path / "real.csv").touch(0o640)
    (link := tmp_path / "link.csv").symlink_to(real)
    write_file(link, b"new")
    assert link.is_symlink() and real.read_bytes() == b"new"
    assert stat.S_IMODE(real.stat().st_mode) == 0o640


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe.csv")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_file(pipe, b"new")
        assert reader.read() == b"new"
