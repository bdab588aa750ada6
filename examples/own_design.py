"""Set a design of your own against ours, on the same realizations and with ide's budget."""

from mine import anneal

import island_ris

results = island_ris.run_study(
    designs=["mse", "ide", "memetic", anneal], elements=36, realizations=8, generations=60
)
print(results.sum_throughput.mean("realization").to_pandas().round(2))
island_ris.plot(results, "convergence").savefig("own_design.png")
