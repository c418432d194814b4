"""Run the modules bench_NAME.py. PROBLEMS names a folder of public problem sets; LARGE=1 adds the largest sizes."""

from __future__ import annotations

import argparse
import importlib
import os
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks.harness import Bench


def main() -> None:
    names = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(names)} (default: all)")
    parser.add_argument("--build", type=Path, default=Path("build"))
    settings = parser.parse_args()
    if unknown := set(settings.names) - set(names):
        parser.error(f"no benchmark is called {', '.join(unknown)}")
    data = Path(os.environ["PROBLEMS"]).resolve() if os.environ.get("PROBLEMS") else None
    for name in settings.names or names:
        with tempfile.TemporaryDirectory() as folder:
            bench = Bench(settings.build.resolve(), Path(folder), data, bool(os.environ.get("LARGE")))
            importlib.import_module(f"benchmarks.bench_{name}").run(bench)


if __name__ == "__main__":
    main()
