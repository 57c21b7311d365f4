import _thread
import io
import signal
import sys
import threading

import pytest

from fastord import OrdinalMixture, datasets
from fastord.fitting.progress import GridProgress, Progress, in_parallel


def test_only_a_verbose_fit_shows_its_progress(capsys):
    OrdinalMixture(2, random_state=0).fit(datasets.load_aeres())
    assert capsys.readouterr() == ("", "")
    OrdinalMixture(2, random_state=0, verbose=1).fit(datasets.load_aeres())
    shown = capsys.readouterr().err
    assert "Searching" in shown
    assert "best -95.2" in shown


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Notebook(io.StringIO):
    __module__ = "ipykernel.iostream"


def written_to(stream, monkeypatch):
    """What each kind of bar writes to a standard error of that type."""
    monkeypatch.setattr(sys, "stderr", stream)
    with Progress(verbose=True) as progress:
        progress.begin("Searching", 9)
        progress.count_pass()
    with GridProgress(True, 1) as progress:
        progress.next_search("bos, K = 1")
    assert in_parallel(abs, [-1, -2], None, "Resamples") == [1, 2]
    return stream.getvalue()


def test_a_redirected_log_gets_one_plain_line_for_each_stage(monkeypatch):
    lines = written_to(io.StringIO(), monkeypatch).split("\n")
    expected = ["Searching: 1/1 passes", "Done: 1/1 searches", "Resamples: 2/2 fits", ""]
    assert [line.partition(" in ")[0] for line in lines] == expected
    assert all(line.isprintable() for line in lines)


@pytest.mark.parametrize("kind", [Terminal, Notebook])
def test_a_terminal_and_a_notebook_get_bars(kind, monkeypatch):
    assert written_to(kind(), monkeypatch).count("100%|") >= 3


@pytest.fixture
def ctrl_c_heard():
    """Installs Python's usual handler: a background job starts with SIGINT ignored."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.mark.usefixtures("ctrl_c_heard")
def test_ctrl_c_stops_an_endless_fit_and_leaves_the_earlier_model_whole():
    X, _ = datasets.make_ordinal(random_state=0)
    model = OrdinalMixture(3, n_init=1, n_swaps=0, random_state=0).fit(X)
    before = model.score(X)
    model.set_params(max_iter=10**12, tol=0, family="god")
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        model.fit(X[:500, :4])
    assert model.score(X) == before
