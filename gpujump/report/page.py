"""report.html: one file that holds its own style, script and data."""

from __future__ import annotations

import base64
import hashlib
import os
from pathlib import Path

from gpujump.errors import InputError
from gpujump.report import sections
from gpujump.report.findings import Findings, checked
from gpujump.report.markup import tag
from gpujump.report.payload import payload
from gpujump.report.sections.header import title
from gpujump.results import folder
from gpujump.results.location import Location
from gpujump.results.result import ScanResult

_SCRIPTS = ("format", "chart", "figures", "days", "market", "heat_map", "tables", "main")


def render(result: ScanResult) -> str:
    """The text of the page."""
    found, script = Findings(result), "\n".join(_asset(f"{name}.js") for name in _SCRIPTS)
    signature = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    # The browser itself then refuses any other script, and any request.
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{signature}'"
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
{tag("title", title(found))}
<style>{_asset("page.css")}</style>
</head>
<body>
{sections.body(found)}
{payload(found)}
<script type="module">{script}</script>
</body>
</html>
"""


def write_report(result: ScanResult, path: str | os.PathLike[str] | None = None) -> str:
    """Write the HTML page of a scan, and return where it is.

    Parameters
    ----------
    result
        What `gpujump.scan` or `gpujump.load` returned.
    path
        The file to write. By default it is report.html in the result's folder.

    Examples
    --------
    >>> write_report(scan("bars/*.parquet"), "report.html")  # doctest: +SKIP
    """
    checked(result)
    if path is not None:
        target = Location.parse(path)
        if target.exists() and not target.is_file():
            raise InputError(f"{target} is a folder; name a file, such as {target / folder.REPORT}")
        target.write(render(result).encode())
        return str(target)
    if result._stored is None:
        raise InputError('this result has no folder; name a file, such as "report.html"')
    folder.write_report(result._stored, render(result))
    return str(result._stored.root / folder.REPORT)


def _asset(name: str) -> str:
    return (Path(__file__).parent / "assets" / name).read_text(encoding="utf-8")
