"""Each benchmark runs beside its baseline, in one run. docs/benchmarks.md has the figures."""
