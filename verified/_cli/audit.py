"""`verified audit`. Each module in `_AUDITS` adds its subcommands with `register_audits`."""

import argparse
import importlib
from collections.abc import Callable
from typing import TYPE_CHECKING

from verified._cli.options import MODEL_HELP, Commands, add_json, executor
from verified._files.loading import load
from verified._io.files import check_distinct, check_writable

if TYPE_CHECKING:
    from verified.audit import Result

_STATUSES = "Exit status: 0 no fault found, 1 refuted, 2 bad input, 3 neither passed nor refuted."
_AUDITS = ("audit_laws", "audit_scheme", "audit_parts")


def register(commands: Commands) -> None:
    """Add `audit` and everything under it."""
    parser = commands.add_parser(
        "audit",
        help="check another implementation's output",
        description="Check another implementation's output.",
        epilog=_STATUSES,
    )
    audits = parser.add_subparsers(title="audits", metavar="AUDIT", required=True)
    for name in _AUDITS:
        importlib.import_module(f"verified._cli.{name}").register_audits(audits)


def add_audit(
    audits: Commands,
    name: str,
    summary: str,
    audit: "Callable[[argparse.Namespace], Result]",
    *,
    inputs: tuple[str, ...] = ("file",),
) -> argparse.ArgumentParser:
    """Add a subcommand with --json and --report. `inputs` are the options that name files read."""

    def run(options: argparse.Namespace) -> int:
        if options.report is not None:
            for key in inputs:
                check_distinct(getattr(options, key), options.report)
            check_writable(options.report)
        result = audit(options)
        try:
            print(result.to_json() if options.json else result, flush=True)
        finally:
            if options.report is not None:
                result.write_report(options.report)
        return result._status

    parser = audits.add_parser(
        name,
        help=summary,
        description=f"{summary[0].upper()}{summary[1:]}.",
        epilog=_STATUSES,
    )
    add_json(parser)
    parser.add_argument("--report", metavar="FILE.html", help="also write a page with plots")
    parser.set_defaults(run=run)
    return parser


def add_model(parser: argparse.ArgumentParser, *, steady: bool = False) -> None:
    """Add --model and --time, which may be infinite if `steady` is set."""
    parser.add_argument("--model", required=True, help=MODEL_HELP)
    times = "such as 1, 0.25 or 1/3" + ", or inf for the steady state" * steady
    parser.add_argument("--time", required=True, metavar="T", help=times)


def add_allowances(parser: argparse.ArgumentParser) -> None:
    """Add --alpha and --rounding."""
    parser.add_argument("--alpha", default="0.001", help="false-alarm rate (default: 0.001)")
    parser.add_argument(
        "--rounding",
        metavar="R",
        help="the most by which rounding moved a value (default: inferred from the digits)",
    )


def of_model(name: str, keys: str) -> "Callable[[argparse.Namespace], Result]":
    """Run this audit of a file against a model, with the usual options and these others."""

    def run(options: argparse.Namespace) -> "Result":
        from verified import audit

        given = {key: getattr(options, key) for key in f"alpha rounding workers {keys}".split()}
        if "reference" in options:
            given["reference"] = (
                options.reference_size if options.reference is None else options.reference
            )
        subject = options.file, load(options.model), options.time
        with executor(options) as pool:
            return getattr(audit, name)(*subject, **given, executor=pool, progress=True)

    return run
