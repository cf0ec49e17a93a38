"""What a whole run costs: starting up, memory, cores and certificates."""

import os
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from statistics import median

import verified
from benchmarks.speed import SEED, seconds

PEAK = (
    "import re, sys; from verified._cli import main; main(sys.argv[1:]);"
    "print(re.search(r'VmHWM:\\s*(\\d+)', open('/proc/self/status').read())[1])"
)


def _command(folder: Path, model: str, size: int, *more: str) -> list[str]:
    words = f"sample {model} --time 1 --size {size} --seed {SEED} --output".split()
    return [*words, str(folder / "samples.csv"), *more]


def start_up(folder: Path) -> tuple[float, float]:
    """Seconds for the command to draw one sample: with an empty cache, and then again."""
    run = partial(
        subprocess.run,
        [sys.executable, "-m", "verified", *_command(folder, "tandem2", 1)],
        env=os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")},
        check=True,
        capture_output=True,
    )
    first, *later = (seconds(run, time.perf_counter) for _ in range(4))
    return first, median(later)


def peak_memory(folder: Path, model: str, size: int) -> float:
    """The command's peak resident memory in MiB, with a certificate. Linux only."""
    words = _command(folder, model, size, "--certificate", str(folder / "samples.cert.gz"))
    return int(subprocess.check_output([sys.executable, "-c", PEAK, *words]).split()[-1]) / 1024


def speed_up(size: int) -> float:
    """Elapsed time on one core ÷ on two, for tandem 2: the median of five turns."""
    run = partial(verified.load_model("tandem2").sample, 1, size, seed=SEED)
    return median(
        seconds(run, time.perf_counter) / seconds(partial(run, workers=2), time.perf_counter)
        for _ in range(5)
    )


def certificate_cost(folder: Path, model: str, size: int, name: str) -> float:
    """Time with a certificate of this name ÷ time without: the median of five turns."""
    run = partial(verified.load_model(model).sample, 1, size, seed=SEED)
    return median(seconds(partial(run, certificate=folder / name)) / seconds(run) for _ in range(5))
