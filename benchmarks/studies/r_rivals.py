"""The peers in R, through the `Rscript` on PATH. `r_rivals.R` has their settings."""

import os
import shutil
import subprocess
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.studies.timing import TimedFit
from fastord import OrdinalMixture

PACKAGES = ("poLCA", "poLCAParallel", "ordinalClust")
_SCRIPT = Path(__file__).with_suffix(".R")


class RError(RuntimeError):
    """R ended with an error, which is the message."""


def _rscript(*arguments: object) -> str:
    # poLCAParallel's threads are its starts, and the threads of BLAS would compete with them.
    variables = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    command = ["Rscript", *map(str, arguments)]
    done = subprocess.run(command, env=variables, capture_output=True, text=True, errors="replace")
    if done.returncode != 0:
        raise RError(done.stderr.strip())
    return done.stdout


@cache
def version(package: str) -> str | None:
    """The version of an R package, or None if it cannot be loaded or there is no R."""
    if shutil.which("Rscript") is None:
        return None
    try:
        return _rscript("-e", f"cat(getNamespaceVersion('{package}'))").strip()
    except RError:
        return None


def fit(
    package: str, X: pd.DataFrame, n_clusters: int, n_starts: int, n_threads: int, seed: int
) -> TimedFit:
    """The best of some starts on the codes 1..m. ordinalClust makes one, whatever `n_starts`."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        X.astype(float).to_csv(folder / "table.csv", index=False, na_rep="NA", float_format="%d")
        _rscript(_SCRIPT, folder, package, n_clusters, n_starts, n_threads, seed)

        def read(result: str) -> np.ndarray:
            return np.loadtxt(folder / f"{result}.csv", delimiter=",")

        if package == "ordinalClust":
            reached = _bos_log_likelihood(X, read("weights"), read("modes"), read("precisions"))
        else:
            reached = read("log_likelihood")
        return TimedFit(float(read("seconds")), float(reached))


def _bos_log_likelihood(
    X: pd.DataFrame, weights: np.ndarray, modes: np.ndarray, precisions: np.ndarray
) -> float:
    """ordinalClust reports none. Its mu and pi are ours: `pejSim` agrees with `fastord.bos.pmf`."""
    codes = X.to_numpy(float)
    model = OrdinalMixture.from_parameters(
        weights, modes.astype(int), precisions, levels=int(np.nanmax(codes))
    )
    return model.score_samples(codes).sum()
