import numpy as np
import pytest


@pytest.fixture
def run_of():
    """A log of x⁺ = plant·[x; u; 1] + noise(rng), under a random input or u = law(x)."""

    def simulate(plant, noise, steps=200, seed=0, law=None):
        rng, plant = np.random.default_rng(seed), np.array(plant, dtype=float)
        states, inputs = [np.zeros(len(plant))], []
        for _ in range(steps):
            inputs.append(law(states[-1]) if law else rng.uniform(-1, 1))
            states.append(plant @ [*states[-1], inputs[-1], 1] + noise(rng))
        return dict(zip("xyz", np.array(states).T, strict=False)) | {"u": np.array(inputs)}

    return simulate
