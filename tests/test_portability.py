"""What Windows and macOS do otherwise, as far as Linux can play it. mypy checks the rest."""

import io
import nturl2path
import os
import socket
import sys
import tempfile
from pathlib import PureWindowsPath
from urllib.parse import urlsplit

import pytest

from precip_tune.cli.app import main
from precip_tune.study.search import process
from precip_tune.study.search.environment import search_environment
from precip_tune.tracking import local_servers
from precip_tune.tracking.location import open_location
from precip_tune.tracking.workspace import folder_uri
from tests.tracking.studies import CANDIDATES, log_study


@pytest.mark.parametrize(("chosen", "expected"), [(False, "Łódź".encode()), (True, b"\\u0141")])
def test_a_name_outside_the_code_page_is_printed(chosen, expected, tmp_path, monkeypatch):
    log_study(tmp_path, "Łódź", candidates=CANDIDATES[:1])
    pipe = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    if chosen:
        monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    monkeypatch.setattr(sys, "stdout", pipe)
    monkeypatch.setattr(sys, "argv", ["precip-tune", "list", "--workspace", str(tmp_path)])
    with pytest.raises(SystemExit) as exited:
        main()
    pipe.flush()
    assert exited.value.code == 0 and expected in pipe.buffer.getvalue()


@pytest.mark.parametrize("folder", [r"\\files\rain data\Łódź\artifacts", r"C:\Users\a b\artifacts"])
def test_mlflow_keeps_a_windows_folder_whole(folder, tmp_path):
    with open_location(tmp_path, create=True) as location:
        client = location.backend.client
        run = client.create_run(client.create_experiment("x", folder_uri(PureWindowsPath(folder))))
    address = urlsplit(run.info.artifact_uri)
    assert not address.netloc
    assert nturl2path.url2pathname(address.path) == rf"{folder}\{run.info.run_id}\artifacts"


def test_rays_home_is_moved_on_windows_too(tmp_path):
    environment = search_environment(tmp_path, local=True)
    assert environment["USERPROFILE"] == environment["HOME"] == str(tmp_path)
    assert (tmp_path / "ray_bootstrap_config.yaml").is_file()


def test_windows_keeps_its_long_temporary_folder(tmp_path, monkeypatch):
    (long := tmp_path / "AppData" / "Local" / "Temp").mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(long))
    short = process._scratch_folder()
    short.rmdir()
    assert len(os.fsencode(short)) < 33
    monkeypatch.setattr(sys, "platform", "win32")
    assert process._scratch_folder().parent == long


def test_a_port_that_answers_is_passed_over_even_if_it_can_be_bound(monkeypatch):
    """As macOS allows with port 5000, on which AirPlay listens."""
    create = socket.create_server
    with create(("127.0.0.1", 0), reuse_port=True) as airplay:
        port = airplay.getsockname()[1]
        monkeypatch.setattr(socket, "create_server", lambda place: create(place, reuse_port=True))
        monkeypatch.setattr(local_servers, "_USUAL_PORTS", range(port, port + 20))
        assert local_servers._free_port(None) > port
