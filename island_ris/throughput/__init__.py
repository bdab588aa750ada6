"""The throughput as users call it, the link budgets, and the simulation that checks it all."""
