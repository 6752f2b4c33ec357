"""A stand-in for a hydrological model: it reads a settings file, and prints its NSE last. It knows nothing of hydrotune.

python model.py settings.ini --recession 0.2
"""

import argparse
import configparser
import random


def simulate(rain, runoff_share, recession, capacity):
    """A soil store that fills and dries, above a linear reservoir."""
    soil, store, flows = 0.0, 0.0, []
    for today in rain:
        soil = max(soil + today - 2.0, 0.0)
        store += runoff_share * max(soil - capacity, 0.0)
        soil = min(soil, capacity)
        flows.append(recession * store)
        store -= flows[-1]
    return flows


parser = argparse.ArgumentParser()
parser.add_argument("settings")
parser.add_argument("--recession", type=float)
arguments = parser.parse_args()
settings = configparser.ConfigParser()
settings.read(arguments.settings)
soil = settings["soil"]

# Invented weather, and the flows that known parameters give.
rng = random.Random(0)
rain = [rng.expovariate(1 / 12) if rng.random() < 0.25 else 0.0 for _ in range(730)]
observed = simulate(rain, runoff_share=0.62, recession=0.17, capacity=34)

simulated = simulate(rain, soil.getfloat("runoff_share"), arguments.recession, soil.getfloat("capacity"))
mean = sum(observed) / len(observed)
errors = sum((a - b) ** 2 for a, b in zip(simulated, observed, strict=True))
print(f"Simulated {len(rain)} days. NSE:")
print(1 - errors / sum((flow - mean) ** 2 for flow in observed))
