"""What a result folder holds for people: per-scenario CSV, figures, and one self-contained page."""

import base64
import html
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from mcbench.evaluation.results import Results
from mcbench.evaluation.scoring import COLUMNS
from mcbench.reports.sheets import Sheet, csv_lines, render
from mcenv.storage import files

_PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="generator" content="mcenv-report 1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
body {{ font: 16px/1.45 system-ui, sans-serif; color: #222; background: #fff }}
body {{ max-width: 62rem; margin: auto; padding: 1rem }}
h2 {{ font-size: 1.15rem; margin-top: 2rem }}
table {{ border-collapse: collapse; font-variant-numeric: tabular-nums }}
th, td {{ padding: .2rem .8rem; border-bottom: 1px solid #ddd }}
tr:nth-child(even) {{ background: #f6f6f6 }}
figure {{ margin: 2rem 0 }}
img {{ max-width: 100% }}
.scroll {{ overflow-x: auto }}
.words {{ text-align: left }}
.figure {{ text-align: right; white-space: pre }}
.note, figcaption {{ color: #555; font-size: .9rem }}
</style>
</head>
<body>
<h1>{title}</h1>
{tables}
<h2>Figures</h2>
{figures}
</body>
</html>
"""


def write_report(folder: Path, title: str, evaluations: Sequence[Results], sheets: Sequence[Sheet]) -> None:
    from mcbench.reports.figures import figures
    from mcenv.drawing.style import encode

    header = ["case", "objective", "scenario", "seed", "method", *COLUMNS]
    files.write_atomic(folder / "scenarios.csv", csv_lines(header, _scenario_rows(evaluations)))
    embedded = []
    for name, caption, figure in figures(evaluations):
        png, caption = encode(figure, "png"), html.escape(caption)
        files.write_atomic(folder / f"{name}.png", png)
        files.write_atomic(folder / f"{name}.pdf", encode(figure, "pdf"))
        image = f'<img alt="{caption}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'
        embedded.append(f"<figure>{image}<figcaption>{caption}</figcaption></figure>")
    page = _PAGE.format(title=html.escape(title), tables=render(sheets, "html"), figures="\n".join(embedded))
    files.write_atomic(folder / "report.html", page)


def _scenario_rows(evaluations: Sequence[Results]) -> Iterator[list[Any]]:
    for results in evaluations:
        case, methods = results.settings.case, list(results.settings.methods)
        for index, seed in enumerate(results.seeds):
            for method, figures in zip(methods, results.figures[:, index].tolist(), strict=True):
                yield [case, results.objective, index, seed, method, *figures]
