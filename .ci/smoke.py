"""Uses an installed gridswarm as a newcomer would, in an empty folder."""

import json
import subprocess
import sys
import tempfile
from importlib.resources import files
from pathlib import Path

import numpy as np

import gridswarm as gs

with tempfile.TemporaryDirectory() as folder:

    def command(*arguments: str) -> str:
        return subprocess.check_output([sys.executable, "-m", "gridswarm", *arguments], cwd=folder, text=True)

    for verb, case in [("dispatch", "eld40"), ("commit", "pbuc3"), ("size", "wps-day")]:
        answer = json.loads(command(verb, case, "--json", "--plot", f"{case}.png"))
        assert np.isclose(answer["fun"], gs.problem(case).optimum, rtol=1e-6), answer
    command(
        "study",
        "--problems",
        "classic/f9,eld13",
        "--methods",
        "de,tfwo",
        "--runs",
        "3",
        "--max-evals",
        "500",
        "--out",
        "s.db",
    )
    command("report", "s.db", "--out", "report.html")
    assert "tfwo" in Path(folder, "report.html").read_text(encoding="utf-8")

assert all(files("gridswarm").joinpath(name).is_file() for name in ("py.typed", "_core.pyi"))
print(f"gridswarm {gs.__version__} works beside NumPy {np.__version__}")
