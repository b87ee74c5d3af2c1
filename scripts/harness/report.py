"""Results as a table, a CSV file and the competition's score."""

import csv
import statistics
from pathlib import Path

from .engines import Result
from .measure import Run

HEADER = f"{'benchmark':28}{'rwjit s':>10}{'MiB':>7}{'Maude s':>10}{'MiB':>7}{'ratio':>10}  normal forms"


def row(result: Result) -> str:
    def cells(run: Run) -> str:
        seconds = f"{run.seconds:.3f}" if run.status == "solved" else run.status
        return f"{seconds:>10}{'' if run.peak_kib is None else round(run.peak_kib / 1024):>7}"

    ratio = "" if result.ratio is None else f"{result.ratio:.1f}"
    verdict = {True: "agree", False: "DISAGREE", None: problems(result) or "not compared"}[result.agree]
    return f"{result.name:28}{cells(result.rwjit)}{cells(result.maude)}{ratio:>10}  {verdict}"


def problems(result: Result) -> str:
    return "; ".join(f"{engine}: {run.problem}" for engine, run in result.runs.items() if run.problem)


def write_csv(results: list[Result], path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["benchmark", "engine", "status", "seconds", "peak_kib", "agree", "problem"])
        for result in results:
            agree = {True: "yes", False: "no", None: ""}[result.agree]
            for engine, run in result.runs.items():
                table.writerow(
                    [result.name, engine, run.status, f"{run.seconds:.4f}", run.peak_kib, agree, run.problem]
                )


def score(results: list[Result], timeout: float) -> str:
    lines = [f"{'engine':8}{'solved':>8}{'failed':>8}{'timed out':>11}{'total seconds':>15}"]
    for engine in results[0].runs:
        runs = [result.runs[engine] for result in results]
        solved, failed, late = (sum(run.status == status for run in runs) for status in ("solved", "failed", "timeout"))
        # Giving up early must not improve a score.
        total = sum(run.seconds if run.status == "solved" else timeout for run in runs)
        lines.append(f"{engine:8}{solved:8}{failed:8}{late:11}{total:15.2f}")
    lines.append(f"A benchmark that is not solved counts as the time limit, {timeout:g} s.")
    wrong = [result.name for result in results if result.agree is False]
    ratios = [result.ratio for result in results if result.ratio is not None]
    lines.append(f"Normal forms: {len(ratios)} agree, {len(wrong)} disagree{': ' * bool(wrong)}{', '.join(wrong)}")
    if ratios:
        lines.append(
            f"Maude's time over rwjit's where they agree, geometric mean: {statistics.geometric_mean(ratios):.1f}"
        )
    return "\n".join(lines) + "\n"
