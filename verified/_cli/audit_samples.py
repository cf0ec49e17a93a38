"""`verified audit samples`."""

import argparse
from typing import TYPE_CHECKING

from verified._cli import options as shared
from verified._cli.audit import add_audit, add_model, add_reference, chosen_reference
from verified._cli.options import Commands
from verified._files.loading import load

if TYPE_CHECKING:
    from verified.audit import Result


def _audit(options: argparse.Namespace) -> "Result":
    from verified import audit

    model = load(options.model)
    with shared.executor(options) as executor:
        return audit.samples(
            options.file,
            model,
            options.time,
            alpha=options.alpha,
            seed=options.seed,
            reference=chosen_reference(options),
            columns=options.columns,
            rounding=options.rounding,
            workers=options.workers,
            executor=executor,
            progress=True,
        )


def register_audits(audits: Commands) -> None:
    """Add `samples`."""
    summary = "test whether rows are draws of Y(T), or compare queue lengths with it"
    parser = add_audit(audits, "samples", summary, _audit, inputs=("file", "model", "reference"))
    parser.add_argument("file", help="a table, with one sample in each row")
    add_model(parser, steady=True)
    parser.add_argument(
        "--columns",
        type=shared.names,
        metavar="A,B,...",
        help="each station's column: a name, or a position counted from 1",
    )
    add_reference(parser)
