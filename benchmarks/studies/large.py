"""Fit a table on disk as a memmap, and give the time and the memory.

`--rows 1000000000` needs 21 GB. A `--file` is written if it is not there, and is left for the next
run.
"""

import argparse
import os
import tempfile
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numba
import numpy as np
import psutil
from sklearn.metrics import adjusted_rand_score

from benchmarks.studies.timing import print_machine, print_table, whole
from benchmarks.suite.workloads import Workload
from fastord import OrdinalMixture

SMALL = Workload(300_000)
_BLOCK = 100_000  # rows; their random numbers stay in the processor's cache
_POLL_SECONDS = 0.02


@numba.njit
def _levels(draws: np.ndarray, thresholds: np.ndarray, labels: np.ndarray, out: np.ndarray) -> None:
    """A level is 1 and the number of `thresholds[cluster, item]` that its draw reaches."""
    for row in range(len(out)):
        for item in range(out.shape[1]):
            level = 1
            for step in range(4):
                level += draws[row, item] >= thresholds[labels[row], item, step]
            out[row, item] = level


def write_table(path: Path, n_rows: int) -> None:
    """Write an .npy file of bytes, with every row drawn afresh from the mixture `SMALL.truth`.

    It draws as `sample` does, but from 32 random bits for each answer and in a compiled loop.
    """
    truth = SMALL.truth
    thresholds = (truth.probabilities_.cumsum(axis=2)[:, :, :-1] * 2**32).astype(np.uint32)
    rng = np.random.Generator(np.random.SFC64(0))
    unfinished = path.with_suffix(".part")
    with unfinished.open("wb") as file:
        header = {"descr": "|u1", "fortran_order": False, "shape": (n_rows, SMALL.n_items)}
        np.lib.format.write_array_header_1_0(file, header)
        for start in range(0, n_rows, _BLOCK):
            block = np.empty((min(_BLOCK, n_rows - start), SMALL.n_items), np.uint8)
            labels = rng.choice(SMALL.n_clusters, len(block), p=truth.weights_)
            bits = rng.bit_generator.random_raw(block.size // 2 + 1).view(np.uint32)
            _levels(bits[: block.size].reshape(block.shape), thresholds, labels, block)
            file.write(block.data)
        file.flush()
        os.fsync(file.fileno())  # or the system could not drop it from its cache
    unfinished.rename(path)


def open_cold(path: Path) -> np.ndarray:
    """Map the file, after asking the system to forget what it has cached of it."""
    if hasattr(os, "posix_fadvise"):
        with path.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    return np.load(path, mmap_mode="r")


def measure(work: Callable[[], object]) -> list[str]:
    """The seconds, the gigabytes read from the disk, and the most megabytes of private memory.

    That memory includes Python and the libraries, but not the system's cache of the file.
    """
    process = psutil.Process()
    done = threading.Event()
    sizes = []

    def watch() -> None:
        while not done.wait(_POLL_SECONDS):
            memory = process.memory_info()
            sizes.append(memory.rss - memory.shared)

    threading.Thread(target=watch, daemon=True).start()
    before = process.io_counters().read_bytes
    seconds = whole(work)()
    done.set()
    read = process.io_counters().read_bytes - before
    return [f"{seconds:.1f}", f"{read / 1e9:.1f}", f"{max(sizes, default=0) / 1e6:,.0f}"]


def report(path: Path, calls: list[str]) -> None:
    SMALL.fit().predict(SMALL.X)  # compile
    model = OrdinalMixture(SMALL.n_clusters, random_state=0)
    n_rows = len(np.load(path, mmap_mode="r"))
    print_table(
        f"A memmap of {n_rows:,} × {SMALL.n_items}, {path.stat().st_size / 1e6:,.0f} MB",
        ["Call", "Seconds", "Read from disk, GB", "Peak memory, MB"],
        (
            [f"`{name}`", *measure(partial(getattr(model, name), open_cold(path)))]
            for name in ["fit", *calls]
        ),
    )
    truth = SMALL.truth
    twins = [
        abs(truth.probabilities_ - own).sum(axis=(1, 2)).argmin() for own in model.probabilities_
    ]
    error = abs(truth.probabilities_[twins] - model.probabilities_).max()
    agreement = adjusted_rand_score(truth.predict(SMALL.X), model.predict(SMALL.X))
    print(
        f"\n{model.n_iter_} iterations on all rows. The largest error of a probability is "
        f"{error:.1e}. Adjusted Rand index with the true model's labels: {agreement:.4f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000_000, help="of a file to be written")
    parser.add_argument("--file", type=Path, help="an .npy file; by default a temporary one")
    parser.add_argument("--then", nargs="*", default=["score", "predict"], help="calls after fit")
    args = parser.parse_args()
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        path = args.file or Path(folder, "X.npy")
        if not path.exists():
            write_table(path, args.rows)
        report(path, args.then)


if __name__ == "__main__":
    main()
