"""The benchmark of pastore beside its peers. docs/benchmarks.md gives the method."""
