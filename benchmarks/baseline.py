"""What a user would write instead: baseline.py FOLDER, for a model of the plain family.

One sparse LP, solved by SciPy's HiGHS. For each facet ±xᵢ ≤ 1 and vertex v, the largest
±θᵢ·[v; Kv] over the plants is replaced by its dual. The time covers building and solving it.
"""

import itertools
import json
import sys
import time
from pathlib import Path

import numpy as np
from family import NOISE, RADIUS
from scipy import sparse
from scipy.optimize import linprog


def best_rate(log: np.ndarray, middle: np.ndarray) -> float:
    states, width = middle.shape
    known = np.vstack([log[:-1], np.eye(width)])  # θᵢ has lower ≤ known·θᵢ ≤ upper
    dual = sparse.csr_array(np.hstack([known.T, -known.T]))
    radius = np.r_[np.full(len(log) - 1, NOISE), np.full(width, RADIUS)]
    costs, on_gain, targets = [], [], []
    for row, sign in itertools.product(range(states), (1, -1)):
        center = np.r_[log[1:, row], middle[row]]
        for vertex in sign * np.array(list(itertools.product((1.0, -1.0), repeat=states))):
            costs.append(sparse.csr_array(np.r_[center + radius, radius - center][None]))
            on_gain.append(np.kron(np.eye(width)[:, states:], vertex))
            targets.append(np.r_[vertex, np.zeros(width - states)])
    pairs, gains = len(costs), states * (width - states)
    # The variables are λ, K, and then each pair's multipliers.
    first = np.pad(-np.vstack(on_gain), [(0, 0), (1, 0)])
    equal = sparse.hstack([sparse.csr_array(first), sparse.kron(sparse.eye_array(pairs), dual)])
    first = np.pad(-np.ones((pairs, 1)), [(0, 0), (0, gains)])
    below = sparse.hstack([sparse.csr_array(first), sparse.block_diag(costs)])
    bounds = np.tile([0, np.inf], (equal.shape[1], 1))
    bounds[1 : 1 + gains, 0] = -np.inf
    cost = np.eye(1, equal.shape[1])[0]
    return linprog(cost, below, np.full(pairs, -NOISE), equal, np.concatenate(targets), bounds).fun


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    log = np.loadtxt(folder / "log.csv", delimiter=",", skiprows=1)
    middle, start = np.loadtxt(folder / "middle.txt"), time.perf_counter()
    rate = best_rate(log, middle)
    print(json.dumps({"lambda": rate, "solve": time.perf_counter() - start}))
