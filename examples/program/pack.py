"""A program like any other: a local search for the knapsack problem, which prints its profit."""

import argparse
import random
from pathlib import Path

parser = argparse.ArgumentParser()
parser.add_argument("instance", type=Path)
parser.add_argument("--seed", type=int)
parser.add_argument("--flips", type=int)
parser.add_argument("--accept", choices=["better", "threshold"])
parser.add_argument("--threshold", type=float, default=0.0)
options = parser.parse_args()

capacity, *numbers = map(int, options.instance.read_text().split())
profits, weights = numbers[::2], numbers[1::2]
luck = random.Random(options.seed)
packed: set[int] = set()
profit = best = 0
for step in range(2000):
    other = packed ^ set(luck.sample(range(len(profits)), luck.randint(1, options.flips)))
    gain = sum(profits[item] for item in other) - profit
    fits = sum(weights[item] for item in other) <= capacity
    if fits and gain > -options.threshold * (1 - step / 2000):
        packed, profit = other, profit + gain
        best = max(best, profit)
print("profit", best)
