import pytest

from foveate.app.recognise import graph_cache, load_detector
from foveate.app.recognise.hub import DownloadError, fetch_weights


@pytest.fixture(scope="session")
def weights():
    try:
        return fetch_weights(lambda _: None)
    except DownloadError as error:
        pytest.skip(str(error))


@pytest.fixture(scope="session")
def models(tmp_path_factory):
    """Where this run's graphs are built, so that the builder is tested and the user's cache is left alone."""
    folder = tmp_path_factory.mktemp("models")
    yield folder
    for graph in folder.iterdir():
        graph.unlink()


@pytest.fixture(scope="session")
def detr(weights, models):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(graph_cache, "cache_folder", lambda: models)
        return load_detector()


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(graph_cache, "cache_folder", lambda: tmp_path / "cache")
    return tmp_path / "cache"
