"""`verified network`."""

import argparse

from verified._cli import options as shared
from verified._estimation.means import DEFAULT_LIMIT, DEFAULT_SIZE
from verified._io.files import check_distinct
from verified._io.plots import check_picture
from verified._job.parameters import model_data
from verified._networks.arguments import TOTAL

_FIELDS = ("size", "confidence", "precision", "target_precision")


def register(commands: shared.Commands) -> None:
    """Add the command."""
    parser = commands.add_parser(
        "network",
        help="find a queueing network's mean waits",
        description="Find a queueing network's mean waits, sojourn times and numbers present in "
        "the steady state. They come from closed forms or exact samples of its reflected Brownian "
        "motion, which approximates the queues.",
        epilog="Exit status: 0 done, 2 bad input, 3 precision not reached or budget spent.",
    )
    parser.set_defaults(run=_run)
    add = parser.add_argument
    add("model", metavar="network", help="a TOML or JSON file, or a name: feedback3, series9")
    add(
        "--size",
        type=shared.count,
        metavar="N",
        help=f"the number of samples (default: {DEFAULT_SIZE}); "
        f"with --precision, the most to draw (default: {DEFAULT_LIMIT})",
    )
    add("--precision", metavar="SHARE", help="sample until each wait is within this, such as 0.02")
    add("--seed", type=int, help="default: drawn and reported")
    add("--confidence", default="0.95", help="of each interval (default: 0.95)")
    add("--no-closed-forms", action="store_true", help="sample even where a formula holds")
    add("--plot", metavar="FILE", help="draw the result to a .png, .svg or .pdf file")
    shared.add_json(parser)
    shared.add_engine(parser)
    shared.add_workers(parser)


def _run(options: argparse.Namespace) -> int:
    from verified._files.loading import load_network

    network = load_network(options.model)
    check_distinct(shared.model_file(options), "/dev/stdout", options.plot)
    if options.plot is not None:
        check_picture(options.plot)
    with shared.executor(options) as executor:
        solution = network.solve(
            size=options.size,
            precision=options.precision,
            seed=options.seed,
            confidence=options.confidence,
            closed_forms=not options.no_closed_forms,
            engine=options.engine,
            workers=options.workers,
            executor=executor,
            budget=shared.budget(options),
            progress=True,
        )
    if options.json:
        rows = solution.to_dict()
        total = rows.pop(TOTAL)
        model = network._model_at_hand()
        shared.print_json(
            "network",
            {"stations": [{"name": name, **row} for name, row in rows.items()], TOTAL: total}
            | {key: getattr(solution, key) for key in _FIELDS}
            | {"seed": None if solution.seed is None else str(solution.seed)}
            | {"notes": solution._notes(), "model": model and model_data(model._parameters)},
        )
    else:
        print(solution, flush=True)
    if options.plot is not None:
        solution.plot(options.plot)
    return 3 if solution._is_short else 0
