"""The `moeadgm` command."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any, NoReturn

from . import __version__, indicators
from .formats.fronts import read_front
from .formats.readers import read_problem
from .paper import PAPER_VARIANTS
from .points import as_points
from .running.interface import optimize
from .storage import files


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="moeadgm", description="Reproduce MOEA/D-GM, or solve an instance file.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)

    add = commands.add_parser(
        "reproduce", help="run notebooks, and write data/ and figures/", allow_abbrev=False
    ).add_argument
    add(
        "names",
        nargs="*",
        metavar="NAME",
        help="a notebook, a folder (paper, adapt, beyond) or all; default: start_here and paper",
    )
    add(
        "-p",
        "--parameter",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help='such as: -p sizes "[30, 50]"',
    )
    add("--out", type=Path, metavar="DIR", help="write here; default: the checkout, or its trials/ for a variation")
    add("--stored", action="store_true", help="redraw from the stored runs")
    add("--quick", action="store_true", help="a small run, written to ./quick unless --out is given")
    add("--publish", action="store_true", help="make edited notebooks the published ones, in place of a trial")

    add = commands.add_parser("solve", help="find the front of an instance file", allow_abbrev=False).add_argument
    add("files", nargs="+", metavar="FILE", help="an instance file, or one MAXCUT file for each objective")
    add("--max-evaluations", "--evaluations", type=float, default=100_000, metavar="N", help="default: 100000")
    add("--max-seconds", type=float, metavar="S", help="also stop after this time")
    add("--seed", type=int, default=1, help="default: 1")
    add("--algorithm", choices=list(PAPER_VARIANTS), help="one of the paper's variants, in place of the default")
    add("--reference", metavar="FILE", help="a front to compare with")
    add("--capacity", type=float, nargs="+", help="for a knapsack CSV that states none")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the file's decimal mark, where 1,234 could mean either")
    add("--out", type=Path, metavar="DIR", help="default: the file's name with _result added, in the current folder")
    return parser


def _value(text: str) -> Any:
    """Numbers, lists and true or false as such; anything else as text."""
    try:
        return json.loads(text)
    except ValueError:
        return text


def _reproduce(arguments: argparse.Namespace) -> None:
    from .notebook.reproduce import reproduce

    parameters = {name: _value(text) for name, text in arguments.parameter}
    switches = {name: getattr(arguments, name) for name in ("stored", "quick", "publish")}
    reproduce(arguments.names, parameters, out=arguments.out, **switches)


def _solve(arguments: argparse.Namespace) -> None:
    problem = read_problem(arguments.files, capacity=arguments.capacity, decimal=arguments.decimal)
    reference = problem.pareto_front
    if arguments.reference:
        reference = as_points(
            "--reference", read_front(arguments.reference, decimal=arguments.decimal), problem.n_objectives
        )
    out = arguments.out or Path(f"{Path(arguments.files[0]).name}_result")
    out.mkdir(parents=True, exist_ok=True)
    limits = {"max_evaluations": arguments.max_evaluations, "max_seconds": arguments.max_seconds}
    interrupt = None
    try:
        result = optimize(
            problem,
            PAPER_VARIANTS.get(arguments.algorithm),
            seed=arguments.seed,
            progress=sys.stderr.isatty(),
            **limits,
        )
    except KeyboardInterrupt as error:
        interrupt, result = error, getattr(error, "partial_result", None)  # type: ignore[assignment]
    if result is not None:
        print(result.summary())
        if reference is not None:
            scores = indicators.compare_with(result.front, reference)
            print(f"Found {scores['optimal_points']} of {len(reference)} reference points; IGD {scores['igd']:.4g}.")
        _write(result, reference, out)
    if interrupt:
        raise interrupt


def _write(result: Any, reference: Any, out: Path) -> None:
    import matplotlib

    matplotlib.use("Agg")
    files.write_csv(out / "front.csv", result.to_frame().drop(columns="bits"))
    files.write_csv(out / "solutions.csv", result.to_frame())
    result.save(out / "result.json")
    result.plot(reference=reference).figure.savefig(out / "front.png", dpi=200)
    print(f"Wrote front.csv, solutions.csv, result.json and front.png to {out}")


def main(argv: list[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    try:
        {"reproduce": _reproduce, "solve": _solve}[arguments.command](arguments)
    except (ValueError, OSError, RuntimeError) as error:
        print(f"moeadgm: error: {' '.join(str(error).split())}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print(
            "moeadgm: interrupted." + " The same command resumes." * (arguments.command == "reproduce"), file=sys.stderr
        )
        return 130
    return 0
