"""A first look at the library: one small real table and one large simulated one."""

import textwrap
import time
from argparse import Namespace

import pandas as pd
from sklearn.metrics import adjusted_rand_score

from fastord.datasets import load_aeres, make_ordinal
from fastord.mixture.estimator import OrdinalMixture

__all__: list[str] = []

_LINE_WIDTH = 88


def _profiles(model: OrdinalMixture, names: pd.Index) -> pd.DataFrame:
    """Each cluster's mixing weight, and its mode and precision for each item, as text."""
    profiles = pd.DataFrame({"share": [f"{weight:.0%}" for weight in model.weights_]})
    for item, name in enumerate(names):
        modes = model.levels_[item][model.modes_[:, item] - 1]
        pairs = zip(modes, model.precisions_[:, item], strict=True)
        profiles[name] = [f"{mode:<2} ({precision:.2f})" for mode, precision in pairs]
    return profiles.rename_axis(columns="cluster")


def _show_aeres() -> None:
    """Cluster the universities, and list each cluster's profile and members."""
    print("AERES: 22 French universities, graded C < B < A < A+ on four criteria\n", flush=True)
    grades = load_aeres()
    model = OrdinalMixture(4, random_state=0)
    labels = model.fit_predict(grades)
    print(_profiles(model, grades.columns).to_string(col_space=10))
    print("\nEach cell is the typical grade and its precision, from 0 (any grade) to 1 (always).")
    print("PT: programme leadership, EP: educational project, SS: support for success,")
    print("EFS: employment and further studies.\n")
    for cluster, members in grades.groupby(labels):
        listed = f"{cluster}: {', '.join(members.index)}"
        print(textwrap.fill(listed, _LINE_WIDTH, subsequent_indent="   "))
    print(f"\nlog-likelihood {model.log_likelihood_:.3f}, BIC {model.bic(grades):.2f}")


def _show_million_rows() -> None:
    """Time a large fit, and compare its clusters with the true ones."""
    print("\nSimulated: 1,000,000 rows x 21 items with five levels, in four clusters", flush=True)
    X, truth, true_model = make_ordinal(1_000_000, 21, 4, random_state=0, return_model=True)
    ceiling = adjusted_rand_score(truth, true_model.predict(X))  # also compiles for threads
    start = time.perf_counter()
    model = OrdinalMixture(4, random_state=0).fit(X)
    print(f"fitted in {time.perf_counter() - start:.2f} s, search included")
    agreement = adjusted_rand_score(truth, model.predict(X))
    print(f"agreement with the truth (adjusted Rand index): {agreement:.4f}")
    print(f"the true parameters themselves reach {ceiling:.4f}")


def run(args: Namespace) -> None:
    """Show both tables. The command has no options."""
    _show_aeres()
    _show_million_rows()
