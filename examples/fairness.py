"""What fairness costs on the campus scenario, and where its weakest users stand."""

import island_ris

results = island_ris.run_study(
    "campus",
    designs=["no-ris", "memetic"],
    power="optimised",
    sweep={"objective": ["sum", "max-min"]},
    elements=25,  # a smaller and quicker study than the preset's
    aps=12,
    realizations=4,
    generations=15,
)
means = results[["sum_throughput", "weakest_throughput"]].mean("realization")
print(means.to_dataframe()[["sum_throughput", "weakest_throughput"]].round(1))
island_ris.plot(results, "trade").savefig("trade.png")
island_ris.plot(results.sel(objective="max-min"), "map").savefig("map.png")
