"""Time the solve and the proof of one model, after the imports: stages.py MODEL METHOD"""

import json
import sys
import time

import zdsl

if __name__ == "__main__":
    path, method = sys.argv[1:]
    zdsl.loads("system { state x; next(x) = x/2 }; safe { x in [-1, 1] }").solve()  # the imports
    model, start = zdsl.load(path), time.perf_counter()
    result = model.solve(method=method, prove=False)
    times = {"solve": time.perf_counter() - start}
    if result.safe:
        start = time.perf_counter()
        assert model.verify(result).proved
        times["proof"] = time.perf_counter() - start
    print(json.dumps(times))
