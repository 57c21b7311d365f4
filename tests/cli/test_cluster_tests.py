import pandas as pd
import pytest

from fastord import datasets


@pytest.fixture
def path(tmp_path):
    X, _ = datasets.make_ordinal(150, 6, 2, random_state=0)
    pd.DataFrame(X).add_prefix("q").to_csv(tmp_path / "survey.csv", index=False)
    return tmp_path / "survey.csv"


@pytest.mark.slow
def test_the_test_of_each_number_of_clusters_follows_the_summary(run, path):
    shown = run(f"fit {path} -k 1-3 --family bos --effort 0.1 --test").out
    title, _, header, two, three, verdict, *_ = shown[shown.index("Bootstrap") :].splitlines()
    assert title.endswith("of the family bos")
    assert header.split() == ["K", "against", "statistic", "pvalue", "n_resamples"]
    assert two.split()[:2] + two.split()[3:] == ["2", "1", "0.025", "39"]
    assert float(three.split()[3]) > 0.05
    assert verdict == "At 5%, the tests find no need for more than 2."


def test_one_number_of_clusters_is_refused_before_the_fit(run, path):
    assert "such as -k 1-3" in run(f"fit {path} -k 3 --test", status=1).err


def test_traits_alone_are_refused_before_the_fit(run, path):
    assert "Add 0 to --traits" in run(f"fit {path} --traits 1 --test", status=1).err
