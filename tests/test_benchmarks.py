def test_asv_can_import_every_benchmark_in_an_environment_with_no_extras(new_process):
    code = """
import importlib, pkgutil, sys
sys.modules.update(dict.fromkeys(["dask", "distributed", "matplotlib", "stepmix"]))
for module in pkgutil.iter_modules(["benchmarks"]):
    print(importlib.import_module(f"benchmarks.{module.name}").__name__)
"""
    assert {"benchmarks.large", "benchmarks.peers"} <= set(new_process(code).split())
