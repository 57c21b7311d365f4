import importlib
from pathlib import Path

import pytest

PAPERS = Path(__file__).parents[2] / "examples" / "papers"


@pytest.fixture
def script(monkeypatch):
    """Imports a script of `examples/papers`, so that it finds its neighbours."""
    monkeypatch.syspath_prepend(PAPERS)
    return importlib.import_module
