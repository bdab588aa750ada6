"""Benchmarks, each run from the checkout as `python -m benchmarks.NAME`, on one BLAS thread."""

from island_ris.cli.threads import prefer_one_thread

prefer_one_thread()
