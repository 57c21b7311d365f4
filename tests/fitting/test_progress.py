import _thread
import signal
import threading

import pytest

from fastord import OrdinalMixture, datasets


def test_only_a_verbose_fit_shows_a_bar(capsys):
    OrdinalMixture(2, random_state=0).fit(datasets.load_aeres())
    assert capsys.readouterr() == ("", "")
    OrdinalMixture(2, random_state=0, verbose=1).fit(datasets.load_aeres())
    shown = capsys.readouterr().err
    assert "Searching" in shown
    assert "best -95.2" in shown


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
