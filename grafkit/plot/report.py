"""A result as one HTML page that needs no other file."""

import base64
import io
from html import escape
from typing import IO, Any

import numpy as np
import yaml

import grafkit
from grafkit.base.feedback import counted
from grafkit.io.writing.writers import Origin
from grafkit.model.result import Result, html_table, plain
from grafkit.page.document import document, notices_box, table_widget
from grafkit.page.views import picture_of, table_of
from grafkit.plot.panels import Panel, panels_for, render
from grafkit.tasks.changes.movers import Mover
from grafkit.tasks.changes.result import ChangePoints
from grafkit.tasks.communities.comparison import Comparison

_MAX_ROWS = 200
_TITLES = {
    "ChangePoints": "Change points",
    "PanelChanges": "Change points in many series",
    "FourierTransform": "Fourier transform",
    "StructureTest": "Test for structure",
}


def draw(result: Result, origin: Origin, file: IO[bytes], kind: str) -> None:
    """Write a result's pictures as png, svg or pdf, or its whole report as html."""
    if kind == "html":
        file.write(_page(result, origin).encode(errors="replace"))
    else:
        render(panels_for(result, origin.data), file, kind)


def _page(result: Result, origin: Origin) -> str:
    picture = picture_of(result, origin.data) if origin.data is not None else ""
    panels = [p for p in panels_for(result, origin.data) if not (picture and p.is_interactive)]
    title = _TITLES.get(type(result).__name__, type(result).__name__)
    headline = result._headline()
    sections = [
        f"<h1>{title}</h1>",
        f'<p class="lead">{escape(headline[0].upper() + headline[1:])}.</p>',
        f"<p>{escape(getattr(result, 'reason', ''))}</p>",
        notices_box(result.notices),
        picture,
        *(_changes(result) if isinstance(result, ChangePoints) else _tables(result, origin)),
        f'<div class="figures">{"".join(map(_figure, panels))}</div>',
        f"<h2>What was read</h2><p>{escape(origin.description)}.</p>" * bool(origin.description),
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
    return document(title, sections)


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
    return f'<div class="scroll">{html_table(columns, _MAX_ROWS)}</div>'


def _tables(result: Result, origin: Origin) -> list[str]:
    overview = result._overview()
    return [
        *([f"<h2>Summary</h2>{_table(overview)}"] if overview else []),
        f"<h2>Result</h2>{table_of(result, origin.data)}",
    ]


def _method(result: Result) -> str:
    if isinstance(result, Comparison):
        text = "---\n".join(
            clustering.method.to_yaml() for clustering in result.clusterings.values()
        )
    elif not hasattr(result, "settings") and (method := getattr(result, "method", None)):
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
        "Rank": result.ranks,
        "Kind": result.kinds,
        "Row (from 0)": result.indices,
        "95% interval": [
            f"{result.labels[low]} to {result.labels[high]}" for low, high in result.intervals
        ],
        "p-value": [float(f"{p:.2g}") for p in result.p_values],
        "What moved most": ["\n".join(map(_in_words, movers[:8])) for movers in result.movers],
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
        f"<h2>The changes</h2><p>{how}</p>{table_widget(changes)}",
        f"<h2>The periods between them</h2>{_table(periods)}",
    ]


def _in_words(mover: Mover) -> str:
    if mover.what == "ties":
        return f"{mover.column}: {mover.after:.0%} of its ties changed"
    what = "average" if mover.what == "mean" else mover.what
    digits = ".2f" if mover.what == "alignment" else ".3g"
    return f"{mover.column}: {what} went from {mover.before:{digits}} to {mover.after:{digits}}"
