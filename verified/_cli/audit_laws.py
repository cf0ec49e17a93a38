"""`verified audit samples` and `verified audit estimates`."""

from verified._cli.audit import add_allowances, add_audit, add_model, of_model
from verified._cli.options import Commands, add_workers, count, names
from verified._judging.answers import ATOL, VALUE_RTOL

_INPUTS = ("file", "model", "reference")


def register_audits(audits: Commands) -> None:
    """Add `samples` and `estimates`."""
    summary = "test whether rows are draws of Y(T), or compare queue lengths with it"
    samples = add_audit(
        audits, "samples", summary, of_model("samples", "seed columns"), inputs=_INPUTS
    )
    samples.add_argument("file", help="a table, with one sample in each row")
    samples.add_argument(
        "--columns",
        type=names,
        metavar="A,B,...",
        help="each station's column: a name, or a position counted from 1",
    )

    summary = "check claimed means, variances, quantiles and tail probabilities"
    audit = of_model("estimates", "seed rtol atol")
    estimates = add_audit(audits, "estimates", summary, audit, inputs=_INPUTS)
    estimates.add_argument(
        "file",
        help="a table with the columns quantity,station,level,value. A quantity is mean, variance, "
        "sd, moment, median, quantile, percentile or tail, or a network's wait, sojourn or number; "
        "a station is a number from 1, a name or total; a value may have a margin, as in "
        "0.5 +/- 0.01",
    )
    estimates.add_argument("--rtol", default=VALUE_RTOL, help="relative tolerance (default: 1e-9)")
    estimates.add_argument(
        "--atol", default=ATOL, help="absolute tolerance (default: 2.3e-308, for underflow)"
    )

    for parser in samples, estimates:
        add_model(parser, steady=True)
        add_allowances(parser)
        parser.add_argument("--seed", type=int, help="of the reference (default: a new one)")
        add = parser.add_mutually_exclusive_group().add_argument
        add("--reference-size", type=count, metavar="N", help="reference samples to draw")
        add("--reference", metavar="FILE", help="exact samples to compare with")
        add_workers(parser)
