"""The first download and the caches, with the hub's real client and a hub on loopback."""

import logging
import os
import sys
import threading

import pytest
from huggingface_hub import constants

from foveate.app.recognise import Progress, Recogniser, graph_cache
from foveate.app.recognise import hub as client
from foveate.app.recognise.hub import DownloadError, fetch_weights
from foveate.app.recognise.progress import TerminalProgress
from support.hub import PATH, Hub


@pytest.fixture
def hub(tmp_path, monkeypatch):
    hub = Hub(bytes(range(256)) * 8000)
    template = constants.HUGGINGFACE_CO_URL_TEMPLATE.replace(constants.ENDPOINT, hub.url)
    monkeypatch.setattr(constants, "HUGGINGFACE_CO_URL_TEMPLATE", template)
    monkeypatch.setattr(constants, "ENDPOINT", hub.url)
    monkeypatch.setattr(constants, "HF_HUB_CACHE", str(tmp_path / "hub"))
    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", False)
    monkeypatch.setattr(constants, "HF_HUB_DISABLE_TELEMETRY", True)  # imported here before Foveate could say so
    monkeypatch.setattr(constants, "DOWNLOAD_CHUNK_SIZE", 200_000)
    monkeypatch.setattr(client, "KNOWN_SHA256", hub.sha256)
    yield hub
    hub.stop()


def fetch():
    return fetch_weights(lambda _: None)


def test_the_first_use_states_the_size_and_later_ones_ask_nothing(hub, monkeypatch):
    monkeypatch.setenv("HF_TOKEN", "made-up")
    reports = []
    assert fetch_weights(reports.append).read_bytes() == hub.content
    done = [report.done for report in reports]
    assert "2 MB" in reports[0].text and len(set(done)) > 5 and done == sorted(done)
    assert done[0] == 0 and done.index(len(hub.content)) == len(done) - 1
    assert {request[1:] for request in hub.requests} == {(PATH, None)}
    hub.requests.clear()
    assert fetch_weights(reports.append).read_bytes() == hub.content
    assert not hub.requests and len(reports) == len(done)


def test_no_network_gets_one_sentence(hub):
    hub.stop()
    with pytest.raises(DownloadError, match="cannot be reached"):
        fetch()


@pytest.mark.parametrize("fault, sentence", [("cut", "cut short"), ("garbled", "damaged"), ("down", "be reached")])
def test_a_failed_download_gets_one_sentence_and_the_next_succeeds(hub, caplog, fault, sentence):
    hub.fault = fault
    with pytest.raises(DownloadError, match=sentence):
        fetch()
    assert not caplog.records
    hub.fault = None
    assert fetch().read_bytes() == hub.content


@pytest.mark.parametrize("damage", [lambda path: path.write_bytes(b"x" * path.stat().st_size), os.unlink])
def test_damaged_weights_are_downloaded_again(hub, damage):
    damage(fetch().resolve())
    assert fetch().read_bytes() == hub.content


def test_a_cache_that_cannot_be_written_is_named(hub, tmp_path):
    (tmp_path / "hub").touch()
    with pytest.raises(DownloadError, match=r"cannot be saved in .*hub"):
        fetch()


def test_closing_cancels_a_download(hub, tmp_path, caplog):
    begun, closed, sent = threading.Event(), threading.Event(), []

    def hold(progress):
        if progress.done:
            begun.set()
            closed.wait(30)

    recogniser = Recogniser(sent.append, 255, live=True, on_progress=hold)
    assert begun.wait(30)
    recogniser.close()
    closed.set()
    recogniser._thread.join(30)
    assert (recogniser.state, sent, caplog.records) == ("closed", [], [])
    assert not list((tmp_path / "hub").glob("*/blobs/*"))


@pytest.mark.parametrize("terminal", [True, False])
def test_the_terminal_gets_the_sentence_once_and_a_bar(terminal, capsys, caplog, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    show = TerminalProgress()
    for done in (0, 5_000_000, 10_000_000):
        show(Progress("Downloading.", done, 10_000_000))
    assert caplog.messages == ["Downloading."]
    assert ("#" * 15 + "." * 15 + "]   5 of 10 MB" in capsys.readouterr().err) == terminal


def build():
    with graph_cache.built("net", lambda out: out.write(b"a graph")) as path:
        assert path.read_bytes() == b"a graph"
        return path


@pytest.mark.parametrize("damaged", [b"", b"a gra", b"a grapH"])
def test_a_damaged_graph_is_thrown_away(cache, damaged):
    path = build()
    assert graph_cache.cached("net") == path
    path.write_bytes(damaged)
    assert graph_cache.cached("net") is None and not list(cache.iterdir())


def test_what_a_killed_build_left_is_cleared_but_not_a_running_ones(cache):
    cache.mkdir()
    for name in ("old.part", "new.part"):
        (cache / name).touch()
    os.utime(cache / "old.part", (0, 0))
    assert {build(), cache / "new.part"} == set(cache.iterdir())


def test_without_a_cache_folder_the_graph_is_built_anyway(cache, caplog):
    cache.touch()
    assert graph_cache.cached("net") is None
    assert not build().exists()
    assert [record.levelno for record in caplog.records] == [logging.WARNING]
