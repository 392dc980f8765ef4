"""The flags of every command that reads prices. Each is the keyword of `gpujump.read`."""

from __future__ import annotations

import argparse
from typing import Any

# Values are checked by the library, which answers a wrong one with the nearest valid one.
_GROUPS: dict[str, list[tuple[str, str | None, str]]] = {
    "which prices (all, unless given)": [
        ("start", "DATE", "the first trading date, such as 2024-01-16"),
        ("end", "DATE", "the last trading date"),
        ("symbols", "A,B", "only these assets"),
    ],
    "trading hours and grid (inferred unless given)": [
        ("every", "LENGTH", "interval, such as 30s, 5min or 1h (5min, or the bars' length)"),
        ("calendar", "NAME", "exchange, such as XNYS, for its hours, holidays and half days"),
        ("session", "HOURS", "such as 09:30-16:00, 18:00-17:00 or 09:00-11:30,12:30-15:00"),
        ("tz", "ZONE", "zone of stamps that state none, such as America/New_York or UTC+2"),
        ("bar_time", "start|end", "which moment of a bar its stamp is"),
    ],
    "cleaning and sampling": [
        ("repair", "none", "keep every price as written, and mend no data error"),
        ("clean", "taq", "filter raw trades or quotes"),
        ("exchange", "CODE", "the exchange that --clean keeps"),
        ("sampling", "KIND", "calendar (the default), fresh, tick or business"),
        ("ticks", "N", "ticks in an interval of tick time"),
        ("intervals", "N", "intervals a day in tick or business time"),
    ],
    "columns (by name, or by number from 1; inferred unless given)": [
        ("time", "COL", "the time, or DATE,TIME"),
        ("price", "COL", "the price, or BID,ASK for their mid"),
        ("symbol", "COL", "the symbol (without one, the file's name)"),
        ("size", "COL", "the volume"),
        ("wide", None, "each column is an asset"),
    ],
    "spelling (needed only where a file is ambiguous)": [
        ("day_first", None, "01/02/2024 is 1 February"),
        ("month_first", None, "01/02/2024 is 2 January"),
        ("year_first", None, "24/01/02 is 2 January 2024"),
        ("date", "DATE", "the date of a file that has only times of day"),
        ("time_unit", "UNIT", "of times that are numbers: s, ms, us, ns, days, hhmmss, sas, ..."),
        ("repeated_hour", "RULE", "at a clock change: order (of the rows), first, second or drop"),
        ("decimal", "MARK", "the decimal mark: . or ,"),
        ("encoding", "NAME", "of text, such as cp1251"),
        ("sheet", "NAME", "the one sheet of a workbook to read"),
        ("skip_bad_files", None, "go on past corrupt files, and list them"),
    ],
}


def add_input_flags(parser: argparse.ArgumentParser) -> None:
    """Add the reading flags, but not the inputs themselves, to a command's parser."""
    for title, flags in _GROUPS.items():
        group = parser.add_argument_group(title)
        for name, metavar, text in flags:
            flag = "--" + name.replace("_", "-")
            if metavar is None:
                group.add_argument(flag, action="store_true", help=text)
            else:
                kind = int if metavar == "N" else str
                group.add_argument(flag, metavar=metavar, type=kind, help=text)


def options_from(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `gpujump.read` for the flags that were given."""
    values = {name: getattr(args, name) for flags in _GROUPS.values() for name, _, _ in flags}
    return {
        name: value for name, value in values.items() if value is not None and value is not False
    }
