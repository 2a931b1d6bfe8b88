"""Time `zdsl solve` on the four reference regions: python benchmarks/regions.py"""

import json
import subprocess
import sys
import time
from pathlib import Path

REFERENCE = Path(__file__).parents[1] / "tests" / "reference"
SEARCHED = {"autonomous_region": 328, "cart_region": 3.587, "spring": 3.678, "lane_keeping": 0.220}

if __name__ == "__main__":
    for name, searched in SEARCHED.items():
        command = [sys.executable, "-m", "zdsl", "solve", "--json", f"{REFERENCE / name}.zsafe"]
        start = time.perf_counter()
        volume = json.loads(subprocess.check_output(command))["volume"]
        print(
            f"{name:18} {volume:9.4f} {volume / searched:7.2%} {time.perf_counter() - start:5.1f} s"
        )
