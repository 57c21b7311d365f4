"""Benchmarks. The `bench_` modules are the asv suite; docs/performance.md lists the commands."""
