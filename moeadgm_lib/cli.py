"""The `moeadgm` command."""

import argparse
import functools
import io
import json
import re
import sys
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from . import GA, MOEAD, PBIL, UMDA, Knapsack, ProbeMix, Problem, Result, Search, Tree, __version__, indicators, plain
from .formats.fronts import read_front_of
from .formats.problems import read_problem
from .paper import PAPER_VARIANTS
from .points import refuse_beaten_front
from .problems.base import BaseProblem, CompiledProblem
from .problems.instances import instance, is_instance_name
from .running.interface import optimize
from .storage import files


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="moeadgm", description="Reproduce MOEA/D-GM, or solve an instance file.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=__version__)
    command = functools.partial(parser.add_subparsers(dest="command", required=True).add_parser, allow_abbrev=False)

    add = command("reproduce", help="run notebooks, into data/ and figures/").add_argument
    add(
        "names",
        nargs="*",
        metavar="NAME",
        help="a notebook or its path, paper, adapt, beyond or all; default: start_here paper",
    )
    pairs: dict[str, Any] = {"nargs": 2, "action": "append", "default": [], "metavar": ("NAME", "VALUE")}
    add("-p", "--parameter", **pairs, help='such as: -p sizes "[30, 50]"')
    add("--out", type=Path, metavar="DIR", help="write here; default: the checkout, or its trials/ for a variation")
    add("--stored", action="store_true", help="redraw from the stored runs")
    add("--quick", action="store_true", help="a small run, written to ./quick unless --out is given")
    add("--publish", action="store_true", help="make edited notebooks the published ones, in place of a trial")

    command("compile", help="compile every search now, on all cores, so that no run has to")

    add = command("solve", help="find the front of an instance file").add_argument
    add(
        "files",
        nargs="+",
        metavar="FILE",
        help="a table, an instance's file or name, or the MAXCUT files of one",
    )
    add("--max-evaluations", type=float, default=100_000, metavar="N", help="default: 100000")
    add("--max-seconds", type=float, metavar="S", help="also stop after this time")
    add("--seed", type=int, default=1, help="default: 1")
    add("--algorithm", choices=list(PAPER_VARIANTS), help="one of the paper's variants, in place of the default")
    add("--reference", "--front", metavar="FILE", help="a front to compare with")
    repeated: dict[str, Any] = {"action": "append", "default": []}
    for role in ("maximize", "minimize"):
        add(f"--{role}", **repeated, metavar="COLUMN", help=f"a table's column to {role}; may be repeated")
    add("--limit", **repeated, type=_limit, metavar="COLUMN=N", help="the most that a column may sum to")
    add("--capacity", type=float, nargs="+", help="for a knapsack CSV that states none")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the file's decimal mark, where 1,234 could mean either")
    add("--out", type=Path, metavar="DIR", help="default: the file's name with _result added, in the current folder")
    return parser


def _limit(text: str) -> tuple[str, float]:
    name, _, number = text.rpartition("=")
    if not name or not re.fullmatch(r"\s*[\d.]+(e\d+)?%?\s*", number):
        raise argparse.ArgumentTypeError(f"write a column and a plain number, as in Cost=600, not {text!r}")
    return name.strip(), float(number.strip(" %")) / (100 if "%" in number else 1)


def _value(text: str) -> object:
    """Lists, true or false, and numbers as such. Anything else stays as typed, and so does a folder called 1.10."""
    try:
        value = json.loads(text)
    except ValueError:
        return text
    return text if isinstance(value, float) and str(value) != text else value


def _reproduce(arguments: argparse.Namespace) -> None:
    from .notebook.reproduce import reproduce

    parameters = {name: _value(text) for name, text in arguments.parameter}
    switches = {name: getattr(arguments, name) for name in ("stored", "quick", "publish")}
    reproduce(arguments.names, parameters, out=arguments.out, **switches)


class _Idle(Search):
    """Stands for every search and every model in Python, since they all share their compiled part."""

    begin = accept = learn = lambda *ignored: None  # type: ignore[assignment]
    propose = sample = lambda *ignored: [0]  # type: ignore[assignment]


def _compile(arguments: argparse.Namespace) -> None:
    import joblib

    models: list[Any] = [Tree(), GA(), PBIL(), UMDA(), _Idle()]
    searches = [ProbeMix(), *(MOEAD(model=model) for model in models), _Idle()]
    searches.append(plain.MOEAD(compiled_tree=True))
    problem = Problem(sum, 1, maximize=True)
    runs = (joblib.delayed(optimize)(problem, each, generations=1, max_seconds=1000) for each in searches)
    joblib.Parallel(-1)(runs)  # a run with a time limit compiles at once


def _solve(arguments: argparse.Namespace) -> None:
    options = {name: getattr(arguments, name) for name in ("maximize", "minimize", "capacity", "decimal")}
    [first, *others] = arguments.files
    if is_instance_name(first) and not others and not Path(first).exists():
        problem: CompiledProblem = instance(first)
    else:
        problem = read_problem(arguments.files, limits=dict(arguments.limit), **options)
    print(*problem.notes, sep="\n", end="\n" * bool(problem.notes))
    reference = problem.pareto_front
    if arguments.reference:
        reference = read_front_of(problem, arguments.reference, arguments.decimal)
    out = arguments.out or Path(f"{Path(arguments.files[0]).name}_result")
    out.mkdir(parents=True, exist_ok=True)
    limits = {"max_evaluations": arguments.max_evaluations, "max_seconds": arguments.max_seconds}
    interrupt = None
    algorithm = PAPER_VARIANTS.get(arguments.algorithm)
    try:
        result = optimize(problem, algorithm, seed=arguments.seed, progress=sys.stderr.isatty(), **limits)
    except KeyboardInterrupt as error:
        interrupt = error
        result = getattr(error, "partial_result", None)  # type: ignore[assignment]
    if result is not None:
        print(result.summary())
        _write(problem, result, reference, out)
        if reference is not None:
            refuse_beaten_front(problem.name, reference, result.front, result.maximize)
            scores = indicators.compare_with(result.front, reference)
            print(f"Found {scores['optimal_points']} of {len(reference)} reference points; IGD {scores['igd']:.4g}.")
    if interrupt:
        raise interrupt


def _write(problem: BaseProblem, result: Result, reference: np.ndarray | None, out: Path) -> None:
    import matplotlib

    matplotlib.use("Agg")
    result.save(out / "result.json")  # first, since a table that is open in a spreadsheet may not be replaceable
    solutions = result.to_frame()
    files.write_csv(out / "front.csv", solutions[result.names])
    loads = problem.loads(result.solutions) if isinstance(problem, Knapsack) else {}
    for name, totals in loads.items():
        if name not in result.names:
            solutions[f"total {name}" if name in solutions else name] = totals
    files.write_csv(out / "solutions.csv", solutions)
    result.plot(reference=reference).figure.savefig(out / "front.png", dpi=200)  # type: ignore[union-attr]
    print(f"Wrote front.csv, solutions.csv, result.json and front.png to {out}")


def main(argv: list[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a user's heading may not be in the console's encoding
    arguments = _parser().parse_args(argv)
    try:
        {"reproduce": _reproduce, "compile": _compile, "solve": _solve}[arguments.command](arguments)
    except (ValueError, OSError, RuntimeError) as error:
        print(f"moeadgm: error: {' '.join(str(error).split())}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        advice = " The same command resumes." if arguments.command == "reproduce" else ""
        print(f"moeadgm: interrupted.{advice}", file=sys.stderr)
        return 130
    return 0
