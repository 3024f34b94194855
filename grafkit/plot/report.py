"""A result as one HTML page that needs no other file, and runs no script."""

import base64
import io
from html import escape
from typing import IO, Any

import numpy as np
import yaml

import grafkit
from grafkit.base.feedback import counted
from grafkit.io.writing import Origin
from grafkit.model.result import Result, html_table, plain
from grafkit.plot.panels import Panel, panels_for, render
from grafkit.tasks.changes.movers import Mover
from grafkit.tasks.changes.result import ChangePoints
from grafkit.tasks.communities.comparison import Comparison

_MAX_ROWS = 200
_TITLES = {
    "ChangePoints": "Change points",
    "FourierTransform": "Fourier transform",
    "StructureTest": "Test for structure",
}
_STYLE = """
body { font: 16px/1.55 system-ui, sans-serif; color: #1b1b1b;
  max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 2.2rem; font-size: 1.2rem }
.lead { font-size: 1.2rem }
.figures { display: flex; flex-wrap: wrap; gap: 1rem }
figure { margin: 0; flex: 1 1 24rem; max-width: 36rem }
figure.wide { flex-basis: 100%; max-width: none }
img { width: 100% }
figcaption, footer { color: #555; font-size: .9rem }
footer { margin-top: 3rem }
.table { overflow: auto; max-height: 44rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .35rem 1.2rem .35rem 0; border-bottom: 1px solid #ddd;
  text-align: left; vertical-align: top; white-space: pre }
pre { background: #f4f4f4; padding: 1rem; overflow: auto }
"""


def draw(result: Result, origin: Origin, file: IO[bytes], kind: str) -> None:
    """Write a result's pictures as png, svg or pdf, or its whole report as html."""
    panels = panels_for(result, origin.data)
    if kind == "html":
        file.write(_page(result, panels, origin).encode(errors="replace"))
    else:
        render(panels, file, kind)


def _page(result: Result, panels: list[Panel], origin: Origin) -> str:
    title = _TITLES.get(type(result).__name__, type(result).__name__)
    headline = result._headline()
    notices = "".join(f"<li>{escape(text)}</li>" for text in result.notices)
    sections = [
        f"<h1>{title}</h1>",
        f'<p class="lead">{escape(headline[0].upper() + headline[1:])}.</p>',
        f"<p>{escape(getattr(result, 'reason', ''))}</p>",
        f'<div class="figures">{"".join(map(_figure, panels))}</div>',
        *(_changes(result) if isinstance(result, ChangePoints) else _tables(result)),
        f"<h2>What was read</h2><p>{escape(origin.description)}.</p>" * bool(origin.description),
        "<h2>Notices</h2>",
        f"<ul>{notices}</ul>" if notices else "<p>None: the data was used as it stands.</p>",
        "<h2>To run this again</h2>",
        f"<pre>{escape(origin.command)}</pre>" * bool(origin.command),
        (
            "<p>The analysis as resolved. Save it as a .yaml file for <code>grafkit run</code>.</p>"
            f'<pre id="analysis">{escape(origin.analysis)}</pre>'
        )
        * bool(origin.analysis),
        _method(result),
        f"<footer>Made with grafkit {grafkit.__version__}.</footer>",
    ]
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    page = (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{title}</title><style>{_STYLE}</style></head><body>\n"
    )
    return page + "\n".join(sections) + "\n</body></html>\n"


def _figure(panel: Panel) -> str:
    picture = io.BytesIO()
    render([panel], picture, "png")
    data, caption = base64.b64encode(picture.getvalue()).decode(), escape(panel.caption)
    return (
        f'<figure class="{"wide" * panel.wide}">'
        f'<img alt="{caption}" src="data:image/png;base64,{data}">'
        f"<figcaption>{caption}</figcaption></figure>"
    )


def _table(columns: dict[str, Any]) -> str:
    return f'<div class="table">{html_table(columns, _MAX_ROWS)}</div>'


def _tables(result: Result) -> list[str]:
    overview = result._overview()
    return [
        *([f"<h2>Summary</h2>{_table(overview)}"] if overview else []),
        f"<h2>Result</h2>{_table(result._columns())}",
    ]


def _method(result: Result) -> str:
    if isinstance(result, Comparison):
        text = "---\n".join(
            clustering.method.to_yaml() for clustering in result.clusterings.values()
        )
    elif method := getattr(result, "method", None):
        text = method.to_yaml()
    else:
        settings = yaml.safe_dump(
            plain(getattr(result, "settings", result._fields())),
            sort_keys=False,
            allow_unicode=True,
        )
        return f"<p>The settings, automatic choices included:</p><pre>{escape(settings)}</pre>"
    advice = "The method as resolved. Save it as a .yaml file and pass that to --method."
    return f"<p>{advice}</p><pre>{escape(text)}</pre>"


def _changes(result: ChangePoints) -> list[str]:
    edges = np.array([0, *result.indices, len(result.labels)])
    periods = {
        "Period": np.arange(1, len(edges)),
        "From": result.labels[edges[:-1]],
        "To": result.labels[edges[1:] - 1],
        "Rows": np.diff(edges),
    }
    if not result.at:
        return ["<p>No change stands out from the ordinary variation between rows.</p>"]
    changes = {
        "New period starts": result.at,
        "Row (from 0)": result.indices,
        "p-value": [
            "not tested" if np.isnan(p) else "below 0.001" if p < 0.001 else f"{p:.3f}"
            for p in result.p_values
        ],
        "Columns that moved most": ["\n".join(map(_in_words, movers)) for movers in result.movers],
    }
    how = "A change is a point after which the series, as a whole, follows another pattern. "
    if count := result.settings.get("count"):
        how += f"The search was asked for the {counted(count, 'change')} that divide it best. "
    if "level" in result.settings:
        how += (
            "The p-value is the chance of finding so large a difference if nothing had changed. It "
            "allows for having tried every position, and for neighbouring rows being alike. It "
            "says nothing about causes. "
        )
    if any(mover.what == "alignment" for movers in result.movers for mover in movers):
        how += (
            "Alignment runs from -1 to 1, and says how a column moves with the main divide among "
            "the other columns. In roll calls that divide is usually party, so a seat whose "
            "alignment changes sign has changed sides."
        )
    return [
        f"<h2>The changes</h2><p>{how}</p>{_table(changes)}",
        f"<h2>The periods between them</h2>{_table(periods)}",
    ]


def _in_words(mover: Mover) -> str:
    what = "average" if mover.what == "mean" else mover.what
    digits = ".2f" if mover.what == "alignment" else ".3g"
    return f"{mover.column}: {what} went from {mover.before:{digits}} to {mover.after:{digits}}"
