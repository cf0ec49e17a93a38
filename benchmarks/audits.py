"""What the audits detect, and how often they raise a false alarm: the tables in the docs.

Run `python -m benchmarks.audits`. It exits with 1 if a target is missed. Every run has its own
data and its own reference, from fixed seeds.
"""

import argparse
import math
import sys
import tempfile
import time
import tracemalloc
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from scipy.special import stdtrit

from benchmarks import faulty_samplers as faulty
from benchmarks import part_faults
from benchmarks.euler import euler
from benchmarks.faulty_samplers import FAULTS, HARRISON, TANDEM, Sampler
from verified import RBM, audit, load_model
from verified._estimation.quantities import sampled
from verified.audit._estimates.claims import Quantity

ROWS = 10_000
SCALES = (1.03, 1.04, 1.05, 1.06, 1.07, 1.08)
EXPONENTIAL = RBM(drift="-1/2")
Claim = tuple[str, int, float | None, float]
TRUE_CLAIMS: list[Claim] = [
    ("mean", 1, None, 1.0),
    ("variance", 1, None, 1.0),
    ("quantile", 1, 0.9, math.log(10)),
    ("tail", 1, 3, math.exp(-3)),
]
"""About the steady state of `EXPONENTIAL`."""


def audits(
    name: str, sampler: Sampler, runs: int, size: int, model: RBM = TANDEM, **options: Any
) -> Iterator[audit.SamplesResult]:
    """Independent audits of one sampler at time 1."""
    options.setdefault("diagnose", False)
    for run in range(runs):
        seed = zlib.crc32(name.encode()) * 10**6 + run
        yield audit.samples(
            sampler(np.random.default_rng(seed), size), model, 1, seed=seed, **options
        )


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, a row at a time."""
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def power(runs: int, missed: list[str]) -> Iterator[Sequence[object]]:
    """Each fault; then a control, which shows that the stand-in for one fault is not the cause."""
    few = max(1, runs // 20)
    for name, (sampler, cause) in FAULTS.items():
        refuted = sum(result.refuted for result in audits(name, sampler, runs, ROWS))
        results = audits(name, sampler, few, ROWS, diagnose=True)
        named = sum(cause in (found.name for found in result.causes) for result in results)
        missed += [name] * (refuted < 0.95 * runs)
        yield name, f"{refuted} of {runs}", f"{named} of {few}"
    name, runs = 'control: the simulator of "correlation ignored", with the correlation', 4 * few
    results = audits(name, partial(faulty.bridged, steps=50), runs, ROWS)
    yield name, f"{sum(result.refuted for result in results)} of {runs}", ""


def scales(runs: int) -> Iterator[Sequence[object]]:
    """Errors of scale, upward until 95% of runs are refuted."""
    for factor in SCALES:
        results = audits(f"scale {factor}", partial(faulty.scaled, factor=factor), runs, ROWS)
        refuted = sum(result.refuted for result in results)
        yield f"{factor - 1:.0%}", f"{refuted} of {runs}"
        if refuted >= 0.95 * runs:
            return


def correlations(runs: int) -> Iterator[Sequence[object]]:
    """Errors of correlation. The last row is the control."""
    for correlation in (-0.4, -0.45, -0.5):
        sampler = partial(faulty.miscorrelated, correlation=correlation)
        results = audits(f"correlation {correlation}", sampler, runs, ROWS // 2)
        yield f"{correlation:.2f}", f"{sum(result.refuted for result in results)} of {runs}"


def false_alarms(runs: int, missed: list[str]) -> Iterator[Sequence[object]]:
    """Exact samples made without the certified sampler, at alpha = 0.05."""

    def certified(run: int) -> audit.SamplesResult:
        rows = faulty.gue(np.random.default_rng(run), 500)
        reference = TANDEM.sample(1, 100, seed=run)
        return audit.samples(
            rows, TANDEM, 1, alpha=0.05, seed=run, reference=reference, diagnose=False
        )

    def known(name: str, sampler: Sampler, model: RBM) -> Iterator[audit.SamplesResult]:
        return audits(name, sampler, runs, 1000, model, alpha=0.05)

    def rounded(rng: np.random.Generator, size: int) -> faulty.Floats:
        return faulty.gue(rng, size).round(3)

    cases = {
        "GUE, 1,000 rows": known("GUE", faulty.gue, TANDEM),
        "the same, rounded to 3 decimals": known("rounded", rounded, TANDEM),
        "ranked 3, 1,000 rows": known("ranked", faulty.ranked, load_model("ranked3")),
        "GUE, 500 rows, against 100 new certified samples": map(certified, range(runs)),
    }
    for name, results in cases.items():
        alarms = uncovered = 0
        for result in results:
            alarms += result.refuted
            uncovered += any(not lower <= 0 <= upper for lower, upper in result.bias)
        missed += [name] * (alarms > 0.05 * runs)
        yield name, f"{alarms} of {runs}", f"{uncovered} of {runs}"


def steady_state(runs: int, missed: list[str]) -> Iterator[Sequence[object]]:
    """Euler runs that stop too soon, and then certified samples, on harrison."""
    few = max(1, runs // 10)
    for end in (1, 2, 4):
        refuted = named = 0
        for run in range(few):
            rows = euler(HARRISON, end, ROWS, seed=100 * run + end, steps=1000 * end)
            result = audit.samples(rows, HARRISON, "inf", seed=100 * run + end)
            refuted += result.refuted
            named += "burn-in" in (cause.name for cause in result.causes)
        missed += ["burn-in"] * (refuted < few)
        name = f"Euler to time {end} in steps of 0.001, {ROWS:,} rows"
        yield name, 0.001, f"{refuted} of {few}", f"{named} of {few}"
    alarms = sum(
        audit.samples(rows, HARRISON, "inf", alpha=0.05, seed=run, diagnose=False).refuted
        for run, rows in enumerate(np.split(HARRISON.sample("inf", 1500 * runs, seed=1), 5 * runs))
    )
    missed += ["stationary samples"] * (alarms > 0.25 * runs)
    yield "certified samples, 300 rows", 0.05, f"{alarms} of {5 * runs}", ""


def sampled_audit(claims: Sequence[Claim], **options: Any) -> audit.EstimatesResult:
    """An audit of estimates with the closed forms switched off."""
    with mock.patch("verified._estimation.quantities.closed_form", return_value=None):
        return audit.estimates(claims, EXPONENTIAL, "inf", rounding=0, **options)


def estimate_alarms(runs: int, missed: list[str]) -> Iterator[Sequence[object]]:
    """Four true claims together."""
    for size in (100, 1000, ROWS):
        alarms = sum(
            sampled_audit(TRUE_CLAIMS, alpha=0.05, reference=size, seed=size * runs + run).refuted
            for run in range(runs)
        )
        missed += [f"estimates from {size} samples"] * (alarms > 0.05 * runs)
        yield f"{size:,}", f"{alarms} of {runs}"


def moment_misses(runs: int, missed: list[str]) -> Iterator[Sequence[object]]:
    """How often an asymptotic interval misses an exponential law's moment, at alpha = 0.001."""
    for size, kind in product((100, 1000), ("mean", "variance")):
        rng, ours, students = np.random.default_rng(size), 0, 0
        radius = -stdtrit(size - 1, 0.0005) / size**0.5
        for _ in range(runs):
            values = rng.standard_exponential((size, 1))
            lower, upper = sampled(Quantity(kind, 0, None), values, 0.001).bounds
            ours += not lower <= 1 <= upper
            terms = values if kind == "mean" else (values - values.mean()) ** 2 * size / (size - 1)
            students += abs(terms.mean() - 1) > radius * terms.std(ddof=1)
        missed += [f"{kind} from {size} samples"] * (ours > 0.001 * runs)
        yield kind, f"{size:,}", f"{ours} of {runs:,}", f"{students} of {runs:,}"


def estimate_power(runs: int) -> Iterator[Sequence[object]]:
    """Four claims that are all off by one share."""
    for error in (-0.3, -0.2, -0.1, -0.05, 0.05, 0.1, 0.2, 0.3):
        claims = [(*claim[:3], claim[3] * (1 + error)) for claim in TRUE_CLAIMS]
        results = (sampled_audit(claims, reference=ROWS, seed=run) for run in range(runs))
        counts = np.sum([[row.outcome == "refuted" for row in x.rows] for x in results], axis=0)
        yield f"{error:+.0%}", *counts


def estimate_tables(runs: int, missed: list[str]) -> None:
    """Print the tables of estimates in docs/reference/audits.md."""
    title = "Four true claims together, at alpha = 0.05:"
    table(title, ["Samples", "Refuted"], estimate_alarms(10 * runs, missed))
    header = ["Quantity", "Samples", "Our interval misses", "Student's t misses"]
    table("One true moment, at alpha = 0.001:", header, moment_misses(250 * runs, missed))
    title = f"Runs of {runs} that refute a wrong claim, with {ROWS:,} samples at alpha = 0.001:"
    table(title, ["Error", "Mean", "Variance", "0.9 quantile", "Tail at 3"], estimate_power(runs))


def simulator_faults() -> Iterator[tuple[str, str, bool, bool]]:
    """The fault, its audit, and whether the faulty program and its twin are refuted."""

    def on_paths(scheme: Callable[[faulty.Floats, float], list[float]]) -> bool:
        return audit.scheme(scheme, TANDEM, 1, seed=1).refuted

    def on_rows(sampler: Sampler, model: RBM, end: int) -> bool:
        rows = sampler(np.random.default_rng(1), ROWS)
        return audit.samples(rows, model, end, seed=1, diagnose=False).refuted

    yield (
        "Euler steps clip at zero and ignore R",
        "scheme",
        on_paths(faulty.clipping_scheme),
        on_paths(faulty.skorokhod_scheme),
    )
    yield (
        "a step size that gives 0.4774 for a stationary mean of 0.5",
        "samples",
        on_rows(partial(faulty.draining, bridge=False), faulty.DRAINING, 9),
        on_rows(partial(faulty.draining, bridge=True), faulty.DRAINING, 9),
    )
    yield (
        "covariance `AᵀA` where `A Aᵀ` was meant",
        "samples",
        on_rows(partial(faulty.bridged, factor=faulty.FACTOR.T), TANDEM, 1),
        on_rows(faulty.bridged, TANDEM, 1),
    )


def twins(missed: list[str]) -> Iterator[Sequence[object]]:
    """Each fault seen in public code, beside its correct twin."""
    for fault, kind, caught, accused in [*simulator_faults(), *part_faults.rows()]:
        missed += [fault] * (not caught or accused)
        yield fault, kind, "refuted" if caught else "MISSED", "REFUTED" if accused else "passes"


def growth(largest: int) -> Iterator[Sequence[object]]:
    """The cost of reading and auditing a file, against that of a tenth of it."""
    costs = []
    with tempfile.TemporaryDirectory() as folder:
        for size in (largest // 10, largest):
            file = Path(folder, "rows.csv")
            np.savetxt(file, faulty.gue(np.random.default_rng(1), size), "%.17g", ",")
            run = partial(audit.samples, file, TANDEM, 1, seed=1, reference=size)
            start = time.process_time()
            run()
            seconds = time.process_time() - start
            tracemalloc.start()
            run()
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            costs.append((seconds, peak))
            ratios = (f"{x / y:.1f}" for x, y in zip(costs[-1], costs[0], strict=True))
            yield f"{size:,}", *ratios, f"{peak / file.stat().st_size:.1f}"


def main(arguments: Sequence[str] | None = None) -> int:
    """Print every table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100, help="of each fault (default: 100)")
    runs = parser.parse_args(arguments).runs
    missed: list[str] = []
    title = f"Faults, on tandem 2 with {ROWS:,} rows at alpha = 0.001:"
    table(title, ["Sampler", "Refuted", "Cause named"], power(runs, missed))
    table("Smaller errors of scale, likewise:", ["Error of scale", "Refuted"], scales(runs))
    title = f"Another correlation for -0.5, likewise but with {ROWS // 2:,} rows:"
    table(title, ["Correlation", "Refuted"], correlations(5 * runs))
    header = ["Exact samples", "Refuted", "Interval for the bias misses 0"]
    table("False alarms at alpha = 0.05:", header, false_alarms(10 * runs, missed))
    header = ["Sampler", "Alpha", "Refuted", "Burn-in named"]
    table("The steady state of harrison:", header, steady_state(runs, missed))
    header = ["Fault", "Audit", "Faulty version", "Correct twin"]
    table("Faults seen in public code, each written afresh:", header, twins(missed))
    header = ["Rows", "Time, relative", "Peak memory, relative", "Peak memory ÷ file size"]
    table(
        "Reading and auditing a CSV file, with as many reference rows:",
        header,
        growth(10**6),
    )
    estimate_tables(runs, missed)
    for name in missed:
        print(f"target missed: {name}", file=sys.stderr)
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
