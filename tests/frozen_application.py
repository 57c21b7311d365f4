"""Uses the parts of fastord that need a data file or load late. `.ci/frozen` freezes it."""

import contextlib
import sys
import tempfile
from pathlib import Path

import numpy as np

import fastord
from fastord.cli import main

assert getattr(sys, "frozen", False)

law = fastord.kernels.tabulate("god", 3)
assert fastord.kernels.probabilities(law, 1, 0.5).tolist() == [0.375, 0.25, 0.375]

GERMAN = ["nie", "selten", "manchmal", "oft", "immer"]
X, _ = fastord.datasets.make_ordinal(300, 6, 2, random_state=0)
rows = [",".join(row) for row in np.array(GERMAN)[X - 1]]

with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
    Path("a.csv").write_text("\n".join(["q1,q2,q3,q4,q5,q6", *rows]))
    outputs = "--model", "a.json", "--report", "a.html", "--plots", "plots"
    assert main(["fit", "a.csv", "-k", "2", *outputs]) == 0
    assert fastord.load("a.json").levels_[0].tolist() == GERMAN
    assert "<style>" in Path("a.html").read_text("utf-8")
    for name in "b.xlsx", "b.parquet":
        assert main(["predict", "a.json", "a.csv", "--output", name]) == 0
        assert len(fastord.read_survey(name)) == len(X)
print("The frozen application works.")
