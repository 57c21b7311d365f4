"""The item response mixture by EM: its speed, its seeds' agreement, and its BIC on real scales.

python -m benchmarks.studies.item_response_em [--tables FOLDER] [--part PART] [--quick]
"""

import argparse
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from sklearn.metrics import adjusted_rand_score

import fastord
from benchmarks.studies.timing import print_machine, print_table, race, whole
from benchmarks.suite.gibbs_sweeps import simulate
from benchmarks.suite.tables import load_table
from fastord import ItemResponseMixture, OrdinalMixture

_SCALES = {  # the table, and the positions of the scale's items in it
    "bfi, neuroticism": ("bfi", slice(15, 20)),
    "grit": ("grit", slice(None)),
    "sd3, Machiavellianism": ("sd3", slice(9)),
}
_PARTS = ("speed", "choice", "seeds", "scales")
by_em = partial(ItemResponseMixture, method="em")


def speeds(quick: bool) -> Iterator[list[Any]]:
    small = simulate(1200, 10, 0)[0]
    large = simulate(30_000 if quick else 1_000_000, 10, 0)[0]
    short = {"n_draws": 20, "n_burn_in": 40} if quick else {}
    races = [
        (small, {"the Gibbs sampler": ItemResponseMixture(2, **short)}),
        (large, {name: OrdinalMixture(2, family=name) for name in ("bos", "adjacent")}),
    ]
    for X, rivals in races:
        models = {"em": by_em(2), **rivals}
        timers = {
            name: whole(partial(model.set_params(random_state=0).fit, X))
            for name, model in models.items()
        }
        seconds = race(timers, rounds=1 if quick else 2)
        for name in rivals:
            shown = f"{seconds['em']:.2f}", name, f"{seconds[name]:.2f}"
            ratio = seconds[name] / seconds["em"]
            verdict = f"{ratio:.0f}× faster" if ratio > 1 else f"{1 / ratio:.1f}× slower"
            yield ["{:,} × {}".format(*X.shape), *shown, verdict]


def choices(n_seeds: int) -> Iterator[list[Any]]:
    for seed in range(n_seeds):
        X, groups = simulate(1200, 10, seed)
        choice = fastord.select(X, [1, 2, 3], n_traits=1, random_state=seed)
        index = adjusted_rand_score(groups, choice.best.predict(X))
        yield [seed, *choice.table["bic"].map("{:,.1f}".format), f"{index:.2f}"]


def agreement(n_seeds: int, ks: list[int]) -> Iterator[list[Any]]:
    X = load_table("bfi").loc[:, "N1":"N5"]
    for k in ks:
        cells = []
        for loadings in "free", "shared":
            fits = [by_em(k, loadings=loadings, random_state=seed) for seed in range(n_seeds)]
            reached = np.array([model.fit(X).log_likelihood_ for model in fits])
            cells += [f"{reached.max():,.1f}", f"{sum(reached > reached.max() - 1)} of {n_seeds}"]
        yield [k, *cells]


def scales(folder: str | None, most_plain: int, most_with_trait: int) -> Iterator[list[Any]]:
    for name, (table, items) in _SCALES.items():
        if (X := load_table(table, folder)) is None:
            continue
        X = X.iloc[:, items]
        families = ["adjacent", "dispersion"]
        plain = fastord.select(X, range(1, most_plain + 1), families, random_state=0)
        ks = range(1, most_with_trait + 1)
        traits = fastord.select(X, ks, n_traits=1, loadings="shared", random_state=0)
        others = by_em(min(3, most_with_trait), random_state=0), by_em(1, 2, random_state=0)
        of_others = [f"{model.fit(X).bic(X):,.0f}" for model in others]
        best = f"{plain.best.bic(X):,.0f} ({plain.best.family}, K = {plain.best.n_components})"
        by_k = traits.table["bic"].map("{:,.0f}".format)
        yield [name, "{:,} × {}".format(*X.shape), best, *by_k, *of_others]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", help="the folder of the real tables that no package holds")
    parser.add_argument("--part", choices=_PARTS, action="append", help="by default all")
    parser.add_argument("--quick", action="store_true", help="only shows that it runs")
    args = parser.parse_args()
    quick = args.quick
    warnings.simplefilter("ignore")
    print_machine("scipy")
    most = 2 if quick else 4
    tables = {
        "speed": (
            "Default fits with two clusters, seconds",
            ["Table", "EM", "Against", "Its seconds", "EM is"],
            speeds(quick),
        ),
        "choice": (
            "BIC with one trait, on the simulation",
            ["Seed", "K = 1", "K = 2", "K = 3", "Index"],
            choices(1 if quick else 5),
        ),
        "seeds": (
            "bfi, N1 to N5: the best log-likelihood, and the seeds within 1 of it",
            ["K", "Free", "Seeds", "Shared", "Seeds"],
            agreement(2 if quick else 10, [1, 2] if quick else [1, 2, 3]),
        ),
        "scales": (
            "BIC: the best plain mixture, one trait with shared or free loadings, and two traits",
            [
                "Scale",
                "Size",
                "Plain",
                *(f"K = {k + 1}" for k in range(most)),
                "Free, K = 3",
                "Two traits, K = 1",
            ],
            scales(args.tables, 2 if quick else 12, most),
        ),
    }
    for part in args.part or _PARTS:
        print_table(*tables[part])


if __name__ == "__main__":
    main()
