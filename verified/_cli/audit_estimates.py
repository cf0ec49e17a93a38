"""`verified audit estimates`."""

import argparse
from typing import TYPE_CHECKING

from verified._cli import options as shared
from verified._cli.audit import add_audit, add_model, add_reference, chosen_reference
from verified._cli.options import Commands
from verified._files.loading import load
from verified._judging.answers import ATOL, VALUE_RTOL

if TYPE_CHECKING:
    from verified.audit import Result


def _audit(options: argparse.Namespace) -> "Result":
    from verified import audit

    model = load(options.model)
    with shared.executor(options) as executor:
        return audit.estimates(
            options.file,
            model,
            options.time,
            alpha=options.alpha,
            seed=options.seed,
            reference=chosen_reference(options),
            rtol=options.rtol,
            atol=options.atol,
            rounding=options.rounding,
            workers=options.workers,
            executor=executor,
            progress=True,
        )


def register_audits(audits: Commands) -> None:
    """Add `estimates`."""
    summary = "check claimed means, variances, quantiles and tail probabilities"
    parser = add_audit(audits, "estimates", summary, _audit, inputs=("file", "model", "reference"))
    parser.add_argument(
        "file",
        help="a table with the columns quantity,station,level,value. A quantity is mean, variance, "
        "sd, moment, median, quantile, percentile or tail; a station is a number from 1, a name "
        "or total; a value may have a margin, as in 0.5 +/- 0.01",
    )
    add_model(parser, steady=True)
    parser.add_argument("--rtol", default=VALUE_RTOL, help="relative tolerance (default: 1e-9)")
    parser.add_argument(
        "--atol",
        default=ATOL,
        help="absolute tolerance (default: 2.3e-308, which excuses underflow)",
    )
    add_reference(parser)
