"""Write one model of the benchmark's family: family.py FOLDER STATES INPUTS SAMPLES SEED KIND

A = M − BK, with normal B and K, and each row of M scaled to the absolute sum 0.75. The log is
taken under K plus a uniform excitation of ±1. The kind `coupled` adds one parameter to the
diagonal of every equation.
"""

import sys
from pathlib import Path

import numpy as np

NOISE, RADIUS = 0.01, 0.1


def write(folder: Path, states: int, inputs: int, samples: int, seed: int, kind: str) -> None:
    rng = np.random.default_rng(seed)
    closed = rng.normal(size=(states, states))
    closed *= 0.75 / np.abs(closed).sum(axis=1, keepdims=True)
    effect, gain = rng.normal(size=(states, inputs)), 0.3 * rng.normal(size=(inputs, states))
    plant = np.hstack([closed - effect @ gain, effect])
    middle = (plant + rng.uniform(-RADIUS / 2, RADIUS / 2, plant.shape)).round(4)

    excitation = rng.uniform(-1, 1, (samples + 1, inputs))
    pushes = excitation @ effect.T + rng.uniform(-NOISE, NOISE, (samples + 1, states)) * 0.99999
    x = np.zeros((samples + 1, states))
    for t in range(samples):
        x[t + 1] = closed @ x[t] + pushes[t]
    names = [f"x{i + 1}" for i in range(states)] + [f"u{i + 1}" for i in range(inputs)]
    table = np.hstack([x, x @ gain.T + excitation])
    np.savetxt(folder / "log.csv", table, "%.9f", ",", header=",".join(names), comments="")
    np.savetxt(folder / "middle.txt", middle)

    shared = kind == "coupled"
    (folder / "model.zsafe").write_text(f"""\
system {{ state x[{states}]; input u[{inputs}]; next(x) = A*x{" + c*x" * shared} + B*u + w }}
prior {{
  A = {middle[:, :states].tolist()} +- {RADIUS}
  B = {middle[:, states:].tolist()} +- {RADIUS}
  {"size c; c = 0 +- 0.01" * shared}
}}
disturbance {{ w in [-{NOISE}, {NOISE}] }}
safe {{ x in [-1, 1] }}
data {{ file "log.csv" }}
""")


if __name__ == "__main__":
    write(Path(sys.argv[1]), *map(int, sys.argv[2:6]), sys.argv[6])
