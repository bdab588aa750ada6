#!/usr/bin/env bash
# Throughput against the number of elements: a figure and a table for a paper.
set -e
mpirun -n 3 island-ris run --designs "mse,ide,$(dirname "$0")/mine.py:anneal" \
    --sweep elements=16,36,64 --realizations 6 --islands 1 --generations 40 --output n.nc --no-plot
island-ris plot n_*.nc --kind sweep --output throughput.pdf --format pdf,csv
island-ris summary n_*.nc --format latex >throughput.tex
