"""What programs call: `solve`, `run_study` and `SumThroughput`. The command line uses it too."""
