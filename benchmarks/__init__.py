"""Benchmarks: `make bench`, or `make bench ONLY="rounds broker"`."""
