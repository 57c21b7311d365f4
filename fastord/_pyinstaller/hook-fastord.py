"""What PyInstaller cannot see for itself: modules that load on first use, and data files."""

from importlib.util import find_spec

from PyInstaller.utils.hooks import collect_data_files, collect_submodules

# Imported by name, when a file needs them. Those of the extras are bundled if they are installed.
LATE_MODULES = [
    "bz2",
    "charset_normalizer",
    "gzip",
    "lzma",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_svg",
    "openpyxl",
    "pyarrow",
    "pyarrow.parquet",
    "pyreadstat",
    "python_calamine",
    "sklearn.cluster",
    "sklearn.pipeline",
    "xlrd",
]

hiddenimports = collect_submodules("fastord", on_error="ignore")  # `plot` may lack matplotlib
hiddenimports += [name for name in LATE_MODULES if find_spec(name.partition(".")[0])]
# Not Numba's caches, which suit only the processor and the source files that they were made for.
datas = collect_data_files("fastord", excludes=["**/__pycache__"])
