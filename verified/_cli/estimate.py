"""`verified estimate`."""

import argparse

from verified._cli import options as shared
from verified._io.files import check_distinct
from verified._io.plots import check_picture
from verified._job.parameters import model_data


def register(commands: shared.Commands) -> None:
    """Add the command."""
    parser = commands.add_parser(
        "estimate",
        help="estimate means, tails, quantiles and moments to a precision, with no bias",
        description="Estimate the means of Y to a given precision, with no bias, far more cheaply "
        "than by averaging samples.",
        epilog="Exit status: 0 done, 2 bad input, 3 budget spent, 130 interrupted. The last two "
        "still print what was found.",
    )
    parser.set_defaults(run=_run)
    add = parser.add_argument
    add("model", help=shared.MODEL_HELP)
    add("--time", required=True, metavar="T", help="such as 1 or 1/3, or inf for the steady state")
    add("--precision", metavar="SHARE", help="each mean's half-width, as a share (default: 0.01)")
    add("--atol", metavar="WIDTH", help="a half-width that is enough, whatever the mean")
    for flag, value, what in (
        ("--tail", "LEVEL", "the probability of exceeding LEVEL"),
        ("--quantile", "SHARE", "this quantile, such as 0.95"),
        ("--moment", "K", "the mean of Y to the power K"),
    ):
        add(flag, action="append", default=[], metavar=value, help=f"also {what}; may be repeated")
    add("--seed", type=int, help="default: drawn and reported")
    add("--confidence", default="0.95", help="of each interval (default: 0.95)")
    add("--no-closed-forms", action="store_true", help="estimate even where a formula holds")
    add(
        "--approximate", action="store_true", help="leave out the exact paths; the result is biased"
    )
    add("--plot", metavar="FILE", help="draw the result to a .png, .svg or .pdf file")
    shared.add_json(parser)
    shared.add_engine(parser)
    shared.add_workers(parser)


def _run(options: argparse.Namespace) -> int:
    from verified._estimation.aims import Resources, read_aim
    from verified._estimation.request import estimate
    from verified._files.loading import load
    from verified._judging.reference import law_time, read_model

    given = load(options.model)
    time, (model, stations) = law_time(given, options.time), read_model(given)
    check_distinct(shared.model_file(options), "/dev/stdout", options.plot)
    if options.plot is not None:
        check_picture(options.plot)
    choices = not options.no_closed_forms, options.approximate
    aim = read_aim(options.precision, options.atol, options.seed, options.confidence, *choices)
    with shared.executor(options) as executor:
        resources = Resources(
            options.engine, shared.budget(options), options.workers, executor, True
        )
        asked = options.tail, options.quantile, options.moment
        names = shared.station_names(stations, model.dimension)
        result, found = estimate(model._parameters, time, aim, resources, None, *asked, names)
    if options.json:
        shared.print_json("estimate", result._fields() | {"model": model_data(model._parameters)})
    else:
        print(result, flush=True)
        if stations:
            print("These are of the network's RBM. `verified network` gives its waits.", flush=True)
    if options.plot is not None:
        result.plot(options.plot)
    if found.stop is not None:
        raise found.stop
    return 0
