"""`verified increments`, and `verified audit scheme`, which reads a scheme's results for them."""

import argparse

from verified._cli import options as shared
from verified._cli.audit import add_allowances, add_audit, add_model, of_model
from verified._cli.options import Commands
from verified._files.loading import load_model
from verified._io.files import check_distinct, check_table_name
from verified._job.parameters import model_data


def _counts(text: str) -> list[int]:
    try:
        return [int(count) for count in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError("expected whole numbers, such as 16,64,256") from None


def _export(options: argparse.Namespace) -> int:
    from verified import audit
    from verified.audit._schemes.increments import make_plan

    model = load_model(options.model)
    check_distinct(options.model, options.output)
    check_table_name(options.output, npy=False)
    plan = make_plan(model, options.time, options.seed, options.paths, options.steps)
    with shared.executor(options) as executor:
        audit.export_increments(
            options.output,
            model,
            plan.time,
            steps=plan.steps,
            paths=plan.paths,
            seed=plan.seed,
            workers=options.workers,
            executor=executor,
            progress=True,
        )
    if options.json:
        fields = {"model": model_data(model._parameters), "time": str(plan.time)}
        shared.print_json("increments", vars(plan) | fields | {"output": options.output})
    return 0


def register(commands: Commands) -> None:
    """Add `increments`."""
    parser = commands.add_parser(
        "increments",
        help="write the increments of certified paths, for `audit scheme`",
        description="Write the increments of the free process X, drift included, as CSV with the "
        "columns seed,path,steps,dt,dx1,dx2,... Run your scheme on the rows of each path and "
        "steps, save path,steps,y1,y2,... and give that to `verified audit scheme`.",
    )
    add_model(parser)
    parser.add_argument("--output", required=True, metavar="FILE", help="the CSV file to write")
    parser.add_argument(
        "--steps",
        type=_counts,
        metavar="N,N,...",
        help="the grids, as powers of two (default: 4,16,64,256,1024)",
    )
    parser.add_argument(
        "--paths", type=shared.count, metavar="N", help="how many paths (default: 100)"
    )
    parser.add_argument("--seed", type=int, help="default: a new one, which the file records")
    shared.add_workers(parser)
    shared.add_json(parser)
    parser.set_defaults(run=_export)


def register_audits(audits: Commands) -> None:
    """Add `scheme`."""
    summary = "bound a scheme's error path by path, and fit its order"
    audit = of_model("scheme", "increments order")
    parser = add_audit(audits, "scheme", summary, audit, inputs=("file", "model", "increments"))
    parser.add_argument("file", help="the scheme's results, with the columns path,steps,y1,y2,...")
    parser.add_argument(
        "--increments", required=True, metavar="FILE", help="what `verified increments` wrote"
    )
    add_model(parser)
    parser.add_argument(
        "--order", default="0.25", help="refute an error that falls more slowly (default: 0.25)"
    )
    add_allowances(parser)
    shared.add_workers(parser)
