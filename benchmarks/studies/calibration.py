"""Whether `fastord.inference` keeps its promises on simulated tables, for every family.

    python -m benchmarks.studies.calibration [STUDY ...] [--share 0.1] [--jobs 2]

A tenth of all answers is missing. The tests run the same studies on a few tables.
"""

import argparse
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import special

from benchmarks.studies import calibration_by_sample
from benchmarks.studies.known_truth import (
    FAMILIES,
    LEVELS,
    draw,
    fit,
    partners,
    true_laws,
    with_gaps,
)
from benchmarks.studies.timing import print_table
from fastord import inference

SLOPE = 2.0  # the chapter's
METHODS = [("naive", "modal"), ("one-step", "modal")] + [
    (method, rule) for method in ("bch", "ml") for rule in ("modal", "proportional")
]


def count_test(family: str, rng: Any, n_true: int = 2, n_resamples: int = 39) -> dict[str, Any]:
    """Two clusters against three, on 300 × 6. A true third holds a fifth of the rows."""
    shares = [0.6, 0.4] if n_true == 2 else [0.45, 0.35, 0.2]
    X = with_gaps(
        draw(true_laws(family, n_true, 6, 0.45)[rng.choice(n_true, 300, p=shares)], rng), rng
    )
    smaller, larger = (fit(X, family, k, rng) for k in (2, 3))
    test = inference.likelihood_ratio_test(smaller, larger, X, n_resamples=n_resamples)
    searched = test.resamples["full_search"].mean()
    return {
        "rejected at 5%": test.pvalue <= 0.05,
        "mean p": test.pvalue,
        "fully searched": searched,
    }


def power(family: str, rng: Any, n_resamples: int = 39) -> dict[str, Any]:
    return count_test(family, rng, 3, n_resamples)


def coverage(family: str, rng: Any, n_resamples: int = 199) -> dict[str, Any]:
    """Of the bootstrap's 95% intervals, with two clusters on 600 × 6."""
    laws, shares = true_laws(family, 2, 6, 0.45), np.array([0.6, 0.4])
    X = with_gaps(draw(laws[rng.choice(2, 600, p=shares)], rng), rng)
    model = fit(X, family, 2, rng)
    found, order = inference.bootstrap(model, X, n_resamples=n_resamples), partners(laws, model)
    truths = {
        "weights": shares[order.argsort()],
        "precisions": 0.45 if family == "bos" else 0.5 + 0.65 * 0.45,
        "probabilities": laws[order.argsort()].ravel(),
    }
    tables = {name: getattr(found, name) for name in truths}
    return {
        n: ((t["low"] <= truths[n]) & (truths[n] <= t["high"])).mean() for n, t in tables.items()
    }


def _covered(estimate: float, error: float, truth: float) -> dict[str, Any]:
    return {
        "estimate": estimate,
        "std_error": error,
        "covered": abs(estimate - truth) < 1.96 * error,
    }


def slopes(family: str, rng: Any, n_rows: int = 2000, survey: bool = False) -> pd.DataFrame:
    """Three overlapping clusters on eight items, with a covariate and an outcome.

    The covariate raises the log-odds of the second cluster against the first by `SLOPE`, and the
    outcome's mean is greater there by 1.
    """
    laws, z = true_laws(family, 3, 8, 0.33), rng.choice([-1.0, -0.5, 0, 0.5, 1], n_rows)
    clusters = draw(special.softmax(np.outer(z, [0, SLOPE, 1]), axis=1), rng)
    X, outcome = with_gaps(draw(laws[clusters], rng), rng), rng.normal(clusters == 1)
    w = rng.lognormal(-0.125, 0.5, n_rows) if survey else None
    model = fit(X, family, 3, rng, w)
    first, second, _ = partners(laws, model)
    contrast = (np.eye(3)[second] - np.eye(3)[first])[1:]
    rows = {}
    for method, rule in METHODS:
        name = method if method in ("naive", "one-step") else f"{method}, {rule}"
        try:
            found = inference.regress_membership(
                model, X, z, method, assignment=rule, sample_weight=w
            )
        except ValueError:
            rows[name] = {"estimate": np.nan}
            continue
        slope = contrast @ found.coefficients.iloc[1, 1:]
        error = np.sqrt(contrast @ found.covariance.iloc[1::2, 1::2] @ contrast)
        rows[name] = _covered(slope, error, SLOPE)
    for method in "naive", "bch":
        means = inference.compare_outcomes(model, X, outcome, method, sample_weight=w).table
        rows[f"outcome, {method}"] = _covered(*means.iloc[second][["estimate", "std_error"]], 1)
    entropy = model.summary().statistics["relative_entropy"].item()
    return pd.DataFrame(rows).T.astype(float).assign(entropy=entropy)


def noise(family: str, rng: Any) -> dict[str, Any]:
    """Six items that carry three clusters and six that do not, on 600 rows."""
    laws = true_laws(family, 3, 12, 0.45)
    laws[:, 6:] = np.concatenate([laws[1, 6:9], np.full((3, LEVELS), 1 / LEVELS)])
    X = with_gaps(draw(laws[rng.choice(3, 600)], rng), rng)
    kept = inference.select_items(fit(X, family, 3, rng), X).table["kept"].to_numpy()
    right = kept == (np.arange(12) < 6)
    return {"signal kept": right[:6].mean(), "noise dropped": right[6:].mean(), "all": right.all()}


def dependence(family: str, rng: Any, n_resamples: int = 99) -> dict[str, Any]:
    """Two clusters on 600 × 8, and again after a quarter of the rows copy item 0 to item 1."""
    levels = draw(true_laws(family, 2, 8, 0.45)[rng.choice(2, 600)], rng)

    def table() -> pd.DataFrame:
        X = with_gaps(levels, rng)
        return inference.residuals(fit(X, family, 2, rng), X, n_resamples=n_resamples).table

    before = table()
    levels[:150, 1] = levels[:150, 0]
    after = table()
    return {
        "none planted: p ≤ 0.05": np.mean(before["pvalue"] <= 0.05),
        "none planted: any adjusted": before["adjusted_pvalue"].min() <= 0.05,
        "planted: comes first": after.index[0] == (0, 1),
        "planted: adjusted p ≤ 0.05": after["adjusted_pvalue"][0, 1] <= 0.05,
    }


def _once(study: Callable[..., Any], family: str, seed: int, options: dict[str, Any]) -> Any:
    with warnings.catch_warnings(action="ignore"):  # a surplus cluster may not converge
        return study(family, np.random.default_rng((FAMILIES.index(family), seed)), **options)


def repeat(
    study: Callable[..., Any], family: str, times: int, n_jobs: int = 1, **options: Any
) -> Any:
    return Parallel(n_jobs)(delayed(_once)(study, family, seed, options) for seed in range(times))


def _families_for(study: Callable[..., Any]) -> list[str]:
    """The studies of this module are the slow ones, so they do without the slowest family."""
    is_slow = study.__module__ == __name__
    return [family for family in FAMILIES if not (is_slow and family == "dispersion")]


def _report_means(study: Callable[..., Any], times: int, n_jobs: int) -> None:
    families = _families_for(study)
    found = [pd.DataFrame(repeat(study, f, times, n_jobs), dtype=float).mean() for f in families]
    table = pd.DataFrame(found, families).T
    table["all"] = table.mean(axis=1)
    rows = ([name, *map("{:.3f}".format, row)] for name, row in table.iterrows())
    print_table(f"{study.__name__}: {times} tables for each family", ["", *table], rows)


def _report_slopes(times: int, n_jobs: int, **options: Any) -> None:
    families = _families_for(slopes)
    found = [table for f in families for table in repeat(slopes, f, times, n_jobs, **options)]
    every = pd.concat(found)
    rows = (
        [
            name,
            *(f"{v:.3f}" for v in (t.estimate.mean(), t.estimate.std(), t.std_error.mean())),
            f"{t.covered.mean():.3f}",
            t.estimate.isna().sum(),
        ]
        for name, t in every.groupby(level=0, sort=False)
    )
    title = f"slopes {options}: {len(found)} tables, relative entropy {every.entropy.mean():.2f}"
    print_table(title, ["Method", "Mean", "SD", "Mean SE", "Coverage", "Refused"], rows)


# Each study, with its usual number of tables for each family.
STUDIES: dict[Callable[..., Any], int] = {
    count_test: 75,
    power: 20,
    coverage: 50,
    noise: 50,
    dependence: 50,
    slopes: 75,
    calibration_by_sample.intervals: 200,
    calibration_by_sample.boundary: 100,
    calibration_by_sample.dense_fit: 200,
    calibration_by_sample.sparse_fit: 60,
    calibration_by_sample.invariance: 60,
    calibration_by_sample.random_groups: 60,
    calibration_by_sample.weighted_invariance: 60,
    calibration_by_sample.schools: 200,
    calibration_by_sample.resampled_schools: 40,
}


def main() -> None:
    by_name = {study.__name__: study for study in STUDIES}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"some of {list(by_name)}; by default all")
    parser.add_argument("--share", type=float, default=1, help="of the usual number of tables")
    parser.add_argument("--jobs", type=int, default=-1, help="processes")
    given = parser.parse_args()
    for study in [by_name[name] for name in given.studies] or STUDIES:
        times = max(1, int(STUDIES[study] * given.share))
        if study is not slopes:
            _report_means(study, times, given.jobs)
            continue
        for options in {}, {"survey": True}, {"n_rows": 500}:
            _report_slopes(times, given.jobs, **options)


if __name__ == "__main__":
    main()
