"""The findings of `gridrig check`, for a person or a program."""

import json
import shutil
import textwrap
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict

import typer

from rig.bringup.findings import Finding
from rig.session.status import printable

_FORMAT = 1
_COLOURS = {"pass": "green", "warn": "yellow", "fail": "red", "skip": None}
_NAME_WIDTH = 20
_INDENT = " " * (6 + _NAME_WIDTH + 1)


def failed(findings: Sequence[Finding]) -> bool:
    return any(finding.status == "fail" for finding in findings)


def show(finding: Finding) -> None:
    width = max(30, min(shutil.get_terminal_size((120, 0)).columns, 140) - len(_INDENT))
    texts = [finding.message, *([f"Fix: {finding.fix}"] if finding.fix else [])]
    lines = [
        line
        for text in texts
        for line in textwrap.wrap(
            printable(text), width, break_long_words=False, break_on_hyphens=False
        )
    ]
    status = typer.style(finding.status.upper(), fg=_COLOURS[finding.status], bold=True)
    typer.echo(f"{status}  {printable(finding.name):<{_NAME_WIDTH}} " + f"\n{_INDENT}".join(lines))


def verdict(findings: Sequence[Finding]) -> str:
    count = Counter(finding.status for finding in findings)
    return (
        f"\n{'NOT READY' if failed(findings) else 'Ready'}: {count['pass']} passed, "
        f"{count['warn']} warned, {count['fail']} failed, {count['skip']} skipped."
    )


def as_json(rig: str, findings: Sequence[Finding]) -> str:
    checks = [asdict(finding) for finding in findings]
    report = {"format": _FORMAT, "rig": rig, "ok": not failed(findings), "checks": checks}
    return json.dumps(report, indent=2)
