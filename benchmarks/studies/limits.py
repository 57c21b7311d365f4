"""Work just inside and just past each stated limit, under caps on memory and processor time.

Each case runs in a forked process of its own, so this needs Linux. Its memory is the rise of the
process's peak. The tests run the quick cases.
"""

import argparse
import contextlib
import gzip
import json
import os
import re
import resource
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import fastord
from benchmarks.studies.timing import print_machine, print_table
from fastord.survey.archives import unpack

MB = 10**6


class Case(NamedTuple):
    """Some work, what it may take, and the words of its refusal if it is past a limit."""

    name: str
    work: Callable[[], object]
    megabytes: int
    seconds: int
    refusal: str | None = None


class Outcome(NamedTuple):
    """What became of a case."""

    fault: str | None  # None if it went as it should
    megabytes: float = np.nan
    seconds: float = np.nan


def table(n_rows: int, n_items: int, m: int) -> np.ndarray:
    """Random answers, in which the first item has all m levels."""
    X = np.random.default_rng(0).integers(1, m + 1, (n_rows, n_items), dtype=np.uint8)
    X[:, 0] = np.arange(n_rows) % m + 1
    return X


def fit(n_clusters: int, n_rows: int, n_items: int, m: int, **arguments: object) -> object:
    """One pass, unless the `arguments` ask for more, and a prediction."""
    X = table(n_rows, n_items, m)
    one_pass = {"n_init": 1, "n_swaps": 0, "max_iter": 1, "random_state": 0, "n_threads": 1}
    model = fastord.OrdinalMixture(n_clusters, **one_pass | arguments).fit(X)
    model.predict(X[:100])
    return model


def save_and_load(n_clusters: int, n_items: int, m: int) -> None:
    fit(n_clusters, n_clusters, n_items, m, levels=m, family="adjacent").save("model.json")
    fastord.load("model.json")


def load_file_of(n_bytes: int) -> None:
    """A small model, with spaces after it."""
    fit(2, 20, 3, 3).save("model.json")
    with open("model.json", "ab") as file:
        if n_bytes > 1 << 30:
            file.truncate(n_bytes)  # it is never read, and so need not be written
        while (lacking := n_bytes - os.fstat(file.fileno()).st_size) > 0:
            file.write(b" " * min(lacking, 1 << 24))
            file.flush()
    fastord.load("model.json")


def read_row_of(n_bytes: int, n_comments: int = 200) -> None:
    """A file in which comments of equal length, but for a remainder, make one row so long."""
    header = ",".join(["q1", "q2", "q3", *(f"comment{j}" for j in range(n_comments))])
    rows = [f"{i % 5 + 1},{i % 3 + 1},{i % 4 + 1}" + "," * n_comments for i in range(30)]
    length, rest = divmod(n_bytes - len("1,2,3\n"), n_comments)
    rows[20] = "1,2,3" + ("," + "x" * (length - 1)) * n_comments + "x" * rest
    Path("survey.csv").write_text("\n".join([header, *rows, ""]))
    fastord.read_survey("survey.csv")


def read_cell_of(n_characters: int) -> None:
    read_row_of(len("1,2,3,\n") + n_characters, n_comments=1)


def read_columns(n_columns: int) -> None:
    rows = [map(str, row) for row in table(30, n_columns, 5).tolist()]
    header = (f"q{j}" for j in range(n_columns))
    Path("survey.csv").write_text("\n".join(map(",".join, [header, *rows])))
    fastord.read_survey("survey.csv")


def read_cells(n_rows: int, n_columns: int) -> None:
    import pyarrow
    from pyarrow import parquet

    block = pyarrow.Table.from_pandas(pd.DataFrame(table(10**5, n_columns, 5)).add_prefix("q"))
    with parquet.ParquetWriter("survey.parquet", block.schema) as file:
        for start in range(0, n_rows, len(block)):
            file.write_table(block[: n_rows - start])
    fastord.read_survey("survey.parquet")


def unpack_bytes(n_bytes: int) -> None:
    n_blocks, rest = divmod(n_bytes, 1 << 24)
    packed = gzip.compress(bytes(1 << 24)) * n_blocks + gzip.compress(bytes(rest))
    Path("survey.csv.gz").write_bytes(packed)
    unpack(Path("survey.csv.gz"), "gzip", Path(), None)


_TOO_MANY = "25,000,000 probabilities"
_free_fit = partial(fit, family="multinomial")
# The usual two teams of climbs, with runs that are cut short.
_search = partial(_free_fit, n_init="auto", n_swaps="auto", max_iter=4, effort=0.1)

# A model's size is clusters × items × levels.
QUICK_CASES = [
    Case("101 levels", partial(fit, 2, 303, 3, 101), 300, 20),
    Case("102 levels", partial(fit, 2, 306, 3, 102), 100, 5, "limit is 101"),
    Case("100,000 items", partial(fit, 2, 4, 100_000, 2, levels=2), 600, 60),
    Case("100,001 items", partial(fit, 2, 4, 100_001, 2), 100, 5, "limit is 100,000"),
    Case("2,000 clusters", partial(fit, 2000, 2100, 20, 2), 400, 20),
    Case("2,001 clusters", partial(fit, 2001, 10, 100_000, 2), 100, 5, "at most 2,000"),
    Case("124 × 1,996 × 101", partial(_free_fit, 124, 124, 1996, 101, levels=101), 2500, 60),
    Case("124 × 1,997 × 101", partial(fit, 124, 124, 1997, 101, levels=101), 100, 5, _TOO_MANY),
    Case("251 × 20,000 × 5, inferred", partial(fit, 251, 300, 20_000, 5), 200, 3, _TOO_MANY),
    Case("a row of 16 MiB", partial(read_row_of, 1 << 24), 600, 20),
    Case("a row of a byte more", partial(read_row_of, (1 << 24) + 1), 300, 10, "16,777,216"),
    Case("a cell of 131,072 characters", partial(read_cell_of, 1 << 17), 300, 10),
    Case("a cell of one more", partial(read_cell_of, (1 << 17) + 1), 300, 10, "131072"),
    Case("100,001 columns", partial(read_columns, 100_001), 400, 10, "limit is 100,000"),
    Case("a model file of 1 GiB and a byte", partial(load_file_of, (1 << 30) + 1), 100, 5, "1 GiB"),
]
LONG_CASES = [
    Case("2,000 × 4,000 × 2", partial(fit, 2000, 3000, 4000, 2, levels=2), 2500, 300),
    Case("2,000 × 6,250 × 2", partial(fit, 2000, 2000, 6250, 2, levels=2), 3000, 300),
    Case("2,000 × 6,251 × 2", partial(fit, 2000, 2000, 6251, 2), 200, 5, _TOO_MANY),
    Case(
        "125 × 100,000 × 2, searched", partial(_search, 125, 125, 100_000, 2, levels=2), 8000, 900
    ),
    Case("250 × 20,000 × 5, saved", partial(save_and_load, 250, 20_000, 5), 8000, 900),
    Case("a model file of 1 GiB", partial(load_file_of, 1 << 30), 4000, 60),
    Case("4 GiB unpacked", partial(unpack_bytes, 4 << 30), 200, 120),
    Case("a byte more unpacked", partial(unpack_bytes, (4 << 30) + 1), 200, 120, "4 GiB"),
    Case("100,000 columns", partial(read_columns, 100_000), 4000, 900),
    Case("500,000,000 cells", partial(read_cells, 5_000_000, 100), 16_000, 900),
    Case("a row of cells more", partial(read_cells, 5_000_001, 100), 2000, 60, "500,000,000"),
]


def _own_bytes(field: str) -> int:
    return 1024 * int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def _under_caps(case: Case) -> Outcome:
    before = _own_bytes("VmRSS")
    resource.setrlimit(resource.RLIMIT_DATA, (_own_bytes("VmData") + case.megabytes * MB,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (case.seconds,) * 2)
    try:
        case.work()
        fault = case.refusal and "It was not refused."
    except (MemoryError, ValueError) as error:
        fault = None if case.refusal and case.refusal in str(error) else repr(error)
    return Outcome(fault, (_own_bytes("VmHWM") - before) / MB, time.process_time())


def run(case: Case) -> Outcome:
    """The case in a process of its own, and in an empty folder."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        result = Path("outcome.json")
        if (child := os.fork()) == 0:
            try:
                result.write_text(json.dumps(_under_caps(case)))
            except Exception:
                sys.excepthook(*sys.exc_info())
            finally:
                os._exit(0)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if result.exists():
            return Outcome(*json.loads(result.read_text()))
        return Outcome(f"It ended with status {status}; -9 is the cap on time.")


def warm_up() -> None:
    """Import and compile, so that no case pays for that."""
    for n_clusters, family in (2, "bos"), (9, "adjacent"), (9, "multinomial"):
        fit(n_clusters, 30_000, 10, 3, family=family, n_init=3, n_swaps=3, max_iter=4)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        read_cell_of(100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only the cases that the tests run")
    parser.add_argument("--only", default="", metavar="PATTERN", help="of the cases' names")
    args = parser.parse_args()
    warnings.simplefilter("ignore")  # random answers have no clusters
    print_machine()
    warm_up()
    chosen = QUICK_CASES if args.quick else QUICK_CASES + LONG_CASES
    faults = []

    def row(case: Case) -> list[str]:
        fault, megabytes, seconds = run(case)
        if fault:
            faults.append(f"{case.name}: {fault}")
        ending = "FAILED" if fault else "refused" if case.refusal else "done"
        return [case.name, ending, f"{megabytes:,.0f}", f"{seconds:.1f}"]

    rows = (row(case) for case in chosen if re.search(args.only, case.name))
    print_table("At the limits", ["Case", "Outcome", "Memory, MB", "Processor, s"], rows)
    if faults:
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main()
