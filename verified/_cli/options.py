"""Options that several commands share."""

import argparse
import os
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager
from typing import TypeAlias

from verified._arithmetic.numbers import exact
from verified._errors import InputError
from verified._io.display import json_text
from verified._job.order import ENGINES, NAMED, Budget

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"
MODEL_HELP = f"a model or network file in TOML or JSON, or a name: {NAMED}, with a dimension for D"


def model_file(options: argparse.Namespace) -> str | None:
    """The model argument, if it is a file and not a name."""
    return options.model if os.path.isfile(options.model) else None


def station_names(stations: Sequence[str], dimension: int) -> list[str]:
    """What to call each coordinate: its column's name, and its station's if that says more."""
    return [
        f"y{k}" if name == str(k) else f"{name} (y{k})"
        for k, name in enumerate(stations or map(str, range(1, dimension + 1)), 1)
    ]


def count(text: str) -> int:
    """An option's type, for a whole number that may be written 1e6."""
    if (number := exact(text.replace("_", ""))).denominator != 1:
        raise ValueError(text)
    return int(number)


def names(text: str) -> list[str]:
    """An option's type, for a list such as a,b,c."""
    return [name.strip() for name in text.split(",")]


def add_json(parser: argparse.ArgumentParser) -> None:
    """Add --json. With it, a command calls `print_json` and prints nothing else to stdout."""
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def print_json(command: str, fields: Mapping[str, object]) -> None:
    """Print the command's result as one object."""
    print(json_text({"command": command, **fields}), flush=True)


def add_engine(parser: argparse.ArgumentParser) -> None:
    """Add --engine and the budget, which `budget` reads."""
    default = Budget()
    parser.add_argument("--engine", choices=ENGINES, default="auto", help="default: auto")
    parser.add_argument(
        "--max-work",
        type=count,
        default=default.work,
        metavar="STEPS",
        help="the work budget of one sample or query (default: %(default)s)",
    )
    parser.add_argument(
        "--max-memory",
        type=int,
        default=default.memory >> 20,
        metavar="MIB",
        help="the memory budget of one sample or query (default: %(default)s)",
    )


def budget(options: argparse.Namespace) -> Budget:
    """The budget that the options give."""
    return Budget(work=options.max_work, memory=options.max_memory << 20)


def add_workers(parser: argparse.ArgumentParser) -> None:
    """Add --workers, and --scheduler, which `executor` reads."""
    parser.add_argument(
        "--workers", type=int, default=1, metavar="N", help="cores to use, -1 for all (default: 1)"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


@contextmanager
def executor(options: argparse.Namespace) -> Iterator[Executor | None]:
    """The Dask cluster's executor, or None without --scheduler."""
    if options.scheduler is None:
        yield None
        return
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("--scheduler needs Dask; install this package's `dask` extra") from None
    try:
        client = Client(options.scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"no Dask scheduler at {options.scheduler}: {error}") from None
    with client:
        try:
            yield client.get_executor(pure=False)
        except (CancelledError, KilledWorker) as error:
            failure = OSError(f"the cluster at {options.scheduler} lost the work: {error!r}")
            failure.__notes__ = getattr(error, "__notes__", [])
            raise failure from None
