"""Time whole pieces of work beside an earlier version of fastord, and on one thread and several.

python -m benchmarks.studies.speed_up [--release CHECKOUT] [--tables FOLDER] [--only PART] [--quick]

Each version has a process of its own, and they take turns.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from pathlib import Path

from benchmarks.studies.timing import TimedFit, print_machine, print_table, race, whole
from benchmarks.suite.whole_work import ALL_WORK, HARDER_FITS, OTHER_WORK, USUAL_FITS, default_fit

_THIS_CHECKOUT = Path(__file__).parents[2]
_PARTS = ("usual", "hard", "other", "threads", "compiling")
_LONG = 10  # seconds: such work is timed once, when the work before it has warmed the process

# fastord comes from the checkout, and the benchmarks from this one.
_SERVE = """
import sys
sys.path.insert(0, sys.argv[1])
import fastord
sys.path[0] = sys.argv[2]
from benchmarks.studies.speed_up import serve
serve(sys.argv[3] or None)
"""
_FIRST_FIT = """
import sys, time, warnings
sys.path.insert(0, sys.argv[1])
from fastord import OrdinalMixture, datasets
X, _ = datasets.make_ordinal(int(sys.argv[2]), 21, 4, random_state=0)
start = time.perf_counter()
OrdinalMixture(4, random_state=0).fit(X)
first = time.perf_counter()
OrdinalMixture(4, random_state=0).fit(X)
print(first - start - (time.perf_counter() - first))
"""


def serve(folder: str | None) -> None:
    """Do the work that each line of input names, and print its time and its result."""
    prepare = cache(lambda name: ALL_WORK[name](folder))
    for line in sys.stdin:
        name, seed = json.loads(line)
        work = prepare(name)
        reached = []
        seconds = work and whole(lambda: reached.append(work(seed)))()  # noqa: B023
        print(json.dumps(work and [seconds, *reached]), flush=True)


class Version:
    """A process that does work with the fastord of one checkout."""

    def __init__(self, checkout: Path, folder: Path | None, stack: ExitStack) -> None:
        command = [sys.executable, "-c", _SERVE, checkout, _THIS_CHECKOUT, folder or ""]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._process = stack.enter_context(subprocess.Popen(command, text=True, **pipes))

    def time(self, name: str, seed: int) -> TimedFit | None:
        """None if the work's table is not there."""
        print(json.dumps([name, seed]), file=self._process.stdin, flush=True)
        answer = json.loads(self._process.stdout.readline())
        return answer and TimedFit(*answer)


def _worst(fits: Iterable[TimedFit]) -> str:
    reached = [fit.log_likelihood for fit in fits]
    return "" if None in reached else f"{min(reached):,.2f}"


def comparison_rows(
    versions: list[Version], names: Iterable[str], n_seeds: int
) -> Iterator[list[str]]:
    """The mean time of each version, the earlier first, and its worst log-likelihood."""
    ratios = []
    for name in names:
        warming = [version.time(name, 0) for version in versions]
        if None in warming:
            continue
        rounds = [warming]
        if warming[0].seconds < _LONG or name not in OTHER_WORK:
            rounds = [[version.time(name, seed) for version in versions] for seed in range(n_seeds)]
        by_version = list(zip(*rounds, strict=True))
        times = [statistics.mean(fit.seconds for fit in fits) for fits in by_version]
        ratios.append(times[0] / times[-1])
        shown = [f"{seconds:.3f}" for seconds in times]
        yield [name, *shown, f"{ratios[-1]:.1f}×", *map(_worst, by_version)]
    if ratios:
        blanks = [""] * len(versions)
        yield ["geometric mean", *blanks, f"{statistics.geometric_mean(ratios):.1f}×", *blanks]


@contextmanager
def _busy_machine() -> Iterator[None]:
    """Keep every core busy with a process that does nothing else."""
    spin = [sys.executable, "-c", "while True: pass"]
    others = [subprocess.Popen(spin) for _ in range(os.cpu_count() or 1)]
    try:
        yield
    finally:
        for other in others:
            other.kill()
            other.wait()


def thread_rows(folder: Path | None, rounds: int) -> Iterator[list[str]]:
    """One thread against the default, on the same seed and so the same passes."""
    for table, is_busy in ("bfi", False), ("big5", False), ("big5", True):
        fits = {n: default_fit(table, "bos", 5, folder, n_threads=n) for n in (1, None)}
        if fits[1] is None:
            continue
        with _busy_machine() if is_busy else ExitStack():
            times = race({n: whole(partial(fit, 0)) for n, fit in fits.items()}, rounds)
        name = f"{table}, bos, K = 5" + (", every core busy" if is_busy else "")
        yield [name, f"{times[1]:.3f}", f"{times[None]:.3f}", f"{times[1] / times[None]:.2f}×"]


def _compiling_seconds(checkout: Path, n_rows: int) -> float:
    with tempfile.TemporaryDirectory() as empty:
        command = [sys.executable, "-c", _FIRST_FIT, checkout, str(n_rows)]
        return float(subprocess.check_output(command, env=os.environ | {"NUMBA_CACHE_DIR": empty}))


def compiling_rows(checkouts: list[Path], rounds: int) -> Iterator[list[str]]:
    """The first fit less the second, with an empty cache."""
    for n_rows in 1000, 100_000:
        timers = {path: partial(_compiling_seconds, path, n_rows) for path in checkouts}
        times = list(race(timers, rounds, warm_up=False).values())
        shown = [f"{seconds:.1f}" for seconds in times]
        yield [f"{n_rows:,} × 21, bos", *shown, f"{times[-1] / times[0]:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", type=Path, help="a checkout of an earlier version")
    parser.add_argument("--tables", type=Path, help="a folder of real tables")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--only", choices=_PARTS, action="append", help="may be repeated")
    parser.add_argument("--quick", action="store_true", help="only check that it runs")
    args = parser.parse_args()
    parts = ["usual", "threads"] if args.quick else args.only or _PARTS
    n_seeds = 1 if args.quick else args.seeds
    checkouts = [path.resolve() for path in (args.release, _THIS_CHECKOUT) if path]
    titles = ["Earlier", "Now"][-len(checkouts) :]
    seconds = [f"{title}, s" for title in titles]

    print_machine()
    with ExitStack() as stack:
        versions = [Version(checkout, args.tables, stack) for checkout in checkouts]
        for part, names in ("usual", USUAL_FITS), ("hard", HARDER_FITS), ("other", OTHER_WORK):
            if part in parts:
                header = ["Work", *seconds, "Speed-up", *(f"{title}, worst ℓ" for title in titles)]
                rows = comparison_rows(versions, names, n_seeds)
                print_table(f"The {part} work; means over {n_seeds} seeds", header, rows)
    if "threads" in parts:
        header = ["Fit", "One thread, s", "Default, s", "Speed-up"]
        print_table("Threads", header, thread_rows(args.tables, n_seeds))
    if "compiling" in parts:
        rows = compiling_rows(checkouts, rounds=2)
        print_table("Compiling for the first fit", ["Table", *seconds, "Now over earlier"], rows)


if __name__ == "__main__":
    main()
