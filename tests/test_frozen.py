"""fastord without its source folders. `.ci/frozen` makes a real frozen application."""

import re
import runpy
import shutil
import sys
import tomllib
from pathlib import Path
from pkgutil import resolve_name
from types import SimpleNamespace

import pytest

import fastord

PACKAGE = Path(fastord.__file__).parent

# As PyInstaller does, this takes the code from elsewhere than the folder that modules claim to be
# in. That folder holds the data files alone.
FROZEN = """
import sys
from importlib.machinery import SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path

source, bundle = map(Path, sys.argv[1:])

class Frozen(SourceFileLoader):
    def get_code(self, name):
        path = Path(self.path).relative_to(bundle)
        return compile((source / path).read_bytes(), str(path), "exec")

    @classmethod
    def find_spec(cls, name, path=None, target=None):
        if name.partition(".")[0] == "fastord":
            stem = name.replace(".", "/")
            file = str(bundle / stem) + ("/__init__.py" if (source / stem).is_dir() else ".py")
            return spec_from_file_location(name, file, loader=cls(name, file))

sys.meta_path.insert(0, Frozen)
sys.frozen = True

import fastord, pandas as pd
from fastord.kernels import bos
assert not Path(bos.__file__).parent.exists()
for name in fastord.__all__:
    getattr(fastord, name)
print(bos.by_running_sums(2)[0, 0, 0])
assert Path(bos._fill_by_running_sums.__code__.co_filename).is_absolute()  # it names the cache
labels = ["oft", "nie", "manchmal", "selten", "immer"] * 5
pd.DataFrame({"a": labels, "b": labels[::-1]}).to_csv(bundle / "a.csv", index=False)
print(*fastord.read_survey(bundle / "a.csv")["a"].cat.categories)
"""


@pytest.mark.compiled
@pytest.mark.slow
def test_it_imports_compiles_and_reads_labels_with_only_its_data_files_on_disk(
    new_process, tmp_path
):
    for path in PACKAGE.rglob("*"):
        if path.is_file() and path.suffix != ".py" and "__pycache__" not in path.parts:
            copy = tmp_path / path.relative_to(PACKAGE.parent)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, copy)
    cache = {"XDG_CACHE_HOME": str(tmp_path / "cache"), "HOME": str(tmp_path)}
    printed = new_process(FROZEN, str(PACKAGE.parent), str(tmp_path), **cache).split()
    assert printed == ["0.5", "nie", "selten", "manchmal", "oft", "immer"]


def test_pyinstaller_is_told_to_collect_all_modules_and_data_files(monkeypatch):
    project = tomllib.loads((PACKAGE.parent / "pyproject.toml").read_text("utf-8"))["project"]
    [folder] = resolve_name(project["entry-points"]["pyinstaller40"]["hook-dirs"])()
    hooks = SimpleNamespace(
        collect_submodules=lambda package, **_: [f"modules of {package}"],
        collect_data_files=lambda package, **_: f"data of {package}",
    )
    monkeypatch.setitem(sys.modules, "PyInstaller.utils.hooks", hooks)
    hook = runpy.run_path(str(Path(folder, "hook-fastord.py")))
    assert hook["datas"] == "data of fastord"
    assert {"modules of fastord", "gzip"} <= set(hook["hiddenimports"])
    sources = "".join(path.read_text("utf-8") for path in PACKAGE.rglob("*.py"))
    late = re.findall(r'(?<![.\w])(?:require|import_module)\("(?!fastord)([\w.]+)"', sources)
    assert set() < set(late) <= set(hook["LATE_MODULES"])
