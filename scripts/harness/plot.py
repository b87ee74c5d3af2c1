"""The plot: a row for each benchmark, with a mark for each engine's time on a logarithmic axis.

It is written as SVG directly, so that the harness needs nothing but Python.
"""

import math
from html import escape

from .engines import Result

COLOURS = {"rwjit": "#0072b2", "Maude": "#d55e00"}
LEFT, AXIS, RIGHT, TOP, BOTTOM, ROW = 190, 560, 110, 88, 34, 14


def text(x: float, y: float, content: str, anchor: str = "middle", style: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y + 4:.1f}" text-anchor="{anchor}" {style}>{escape(content)}</text>'


def line(x1: float, y1: float, x2: float, y2: float, colour: str) -> str:
    return f'<line x1="{x1:.1f}" y1="{y1:.1f}" x2="{x2:.1f}" y2="{y2:.1f}" stroke="{colour}"/>'


def mark(x: float, y: float, colour: str, *, solved: bool = True) -> str:
    fill = colour if solved else "white"
    return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="4" fill="{fill}" stroke="{colour}" stroke-width="1.5"/>'


def ratio_label(result: Result) -> str:
    if result.ratio is not None:
        return f"{result.ratio:,.0f}" if result.ratio >= 10 else f"{result.ratio:.1f}"
    return "DISAGREE" if result.agree is False else "no ratio"


def draw(results: list[Result], timeout: float) -> str:
    def times(result: Result) -> list[float]:
        return [run.seconds if run.status == "solved" else timeout for run in result.runs.values()]

    results = sorted(results, key=lambda result: times(result)[::-1], reverse=True)
    powers = [math.log10(seconds) for result in results for seconds in times(result)]
    low = math.floor(min(powers))
    high = max(math.ceil(max(powers)), low + 1)
    width, end = LEFT + AXIS + RIGHT, TOP + ROW * len(results)
    height = end + BOTTOM

    def place(seconds: float) -> float:
        return LEFT + AXIS * (math.log10(seconds) - low) / (high - low)

    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" height="{height}">',
        '<g font-family="sans-serif" font-size="11" fill="#222">',
        '<rect width="100%" height="100%" fill="white"/>',
        text(LEFT, 18, "Time for the whole process (left is faster)", "start", 'font-size="15" font-weight="bold"'),
        text(width - 14, TOP - 16, "Maude / rwjit", "end"),
    ]
    legend = [(engine, colour, True) for engine, colour in COLOURS.items()]
    for index, (label, colour, solved) in enumerate(
        [*legend, (f"failed, or not done in {timeout:g} s", "#666", False)]
    ):
        parts += [
            mark(LEFT + 4 + 80 * index, 44, colour, solved=solved),
            text(LEFT + 14 + 80 * index, 44, label, "start"),
        ]
    for power in range(low, high + 1):
        x, label = place(10.0**power), f"{10.0 ** (power + 3):g} ms" if power < 0 else f"{10**power} s"
        parts += [line(x, TOP - 7, x, end, "#ddd"), text(x, TOP - 16, label), text(x, end + 12, label)]
    for index, result in enumerate(results):
        y, xs = TOP + ROW * index, [place(seconds) for seconds in times(result)]
        parts += [text(LEFT - 10, y, result.name[:30], "end"), text(width - 14, y, ratio_label(result), "end")]
        parts += [line(LEFT, y, LEFT + AXIS, y, "#f2f2f2"), line(min(xs), y, max(xs), y, "#999")]
        # Marks that would hide one another move apart.
        ys = (y - 2, y + 2) if max(xs) - min(xs) < 3 else (y, y)
        for x, level, (engine, run) in zip(xs, ys, result.runs.items(), strict=True):
            parts.append(mark(x, level, COLOURS[engine], solved=run.status == "solved"))
    return "\n".join([*parts, "</g></svg>\n"])
