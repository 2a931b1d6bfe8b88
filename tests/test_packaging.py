import os
import subprocess
import sys
import zipfile

from tests.helpers import MODELS, ROOT


def test_a_wheel_built_through_the_sdist_runs_outside_the_checkout(tmp_path):
    subprocess.run([sys.executable, "-m", "build", "-n", "-o", tmp_path, ROOT], check=True)
    (wheel,) = tmp_path.glob("*.whl")
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    script = "import sys, zdsl.cli; print(zdsl.__file__); sys.exit(zdsl.cli.main())"
    run = subprocess.run(
        [sys.executable, "-c", script, "solve", MODELS / "paper.zsafe", "-o", "out"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
        capture_output=True,
        text=True,
    )
    assert run.stdout.startswith(str(tmp_path / "site"))
    assert "SAFE" in run.stdout
    assert run.returncode == 0
