"""The run date in paths: `{date}`, `{date-1}` for the day before, `{date:%Y/%m/%d}`."""

from __future__ import annotations

import argparse
import datetime
import re

PLACEHOLDER = re.compile(r"\{date([+-]\d{1,4})?(?::([^{}]+))?\}")


def parse_date(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a date like 2026-01-31") from None


def with_date(text: str, run_date: datetime.date) -> str:
    def spell(match: re.Match[str]) -> str:
        day = run_date + datetime.timedelta(days=int(match[1] or 0))
        return day.strftime(match[2] or "%Y-%m-%d")

    return PLACEHOLDER.sub(spell, text)
