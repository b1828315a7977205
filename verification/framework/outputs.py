"""The report's files: a page, a summary, and two formats for programs."""

import base64
import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import jinja2
import pandas as pd
import yaml

from verification.framework import typography
from verification.framework.claim import Table
from verification.framework.report import Judged, Report
from verification.framework.storage import write_text


def write_outputs(report: Report, folder: Path) -> None:
    """Write beside `folder`/figures, whose PNGs the page embeds."""
    config = json.loads(json.dumps(report.config, default=str))
    config_text = yaml.safe_dump(config, sort_keys=False, default_flow_style=None, width=96)
    templates = _templates(folder / "figures")
    for name in ("index.html", "summary.md"):
        template = templates.get_template(f"{name}.jinja")
        write_text(folder / name, template.render(report=report, config=config_text))
    records = [_record(judged, report) for judged in report.claims]
    write_text(folder / "claims.json", json.dumps(records, indent=2, ensure_ascii=False) + "\n")
    write_text(folder / "junit.xml", _junit(report))
    write_text(folder / "config.yaml", config_text)
    write_text(folder / "provenance.json", json.dumps({"format": 1, **report.provenance}, indent=2))


def _templates(figures: Path) -> jinja2.Environment:
    def picture(name: str) -> dict[str, Any]:
        png = (figures / f"{name}.png").read_bytes()
        return {"data": base64.b64encode(png).decode(), "width": int.from_bytes(png[16:20])}

    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=jinja2.select_autoescape(["html.jinja"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters |= {
        "number": typography.number,
        "prose": typography.prose,
        "markdown": typography.markdown,
        "picture": picture,
        "cells": _cells,
    }
    return templates


def _cells(table: Table) -> dict[str, Any]:
    """Headings, rows and alignment; a named index counts as the leading columns."""
    rows = table.rows.reset_index() if any(table.rows.index.names) else table.rows
    return {
        "headings": [typography.number(name) for name in rows.columns],
        "numeric": [pd.api.types.is_numeric_dtype(kind) for kind in rows.dtypes],
        "rows": list(zip(*(typography.column(values) for _, values in rows.items()))),
    }


def _record(judged: Judged, report: Report) -> dict[str, Any]:
    claim, finding = judged.claim, judged.finding
    return {
        "format": 1,
        "id": claim.id,
        "verdict": finding.verdict,
        "measured": _finite(finding.measured),
        "bound": _finite(finding.bound),
        "quantity": claim.quantity,
        "expected": claim.expected,
        "accepted": judged.accepted,
        "title": claim.title,
        "group": claim.group,
        "headline": claim.headline,
        "statement": claim.statement,
        "source": claim.source,
        "criterion": claim.criterion,
        "control": claim.control_text,
        "bugs": [_bug_record(row) for row in report.controls if row["claim"] == claim.id],
        "range_tried": finding.range_tried,
        "summary": finding.summary,
        "notes": list(finding.notes),
        "figures": list(claim.figures),
        "tables": [experiment.name for experiment in claim.experiments],
    }


def _bug_record(row: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "id": row["bug"],
        "outcome": row["outcome"],
        "harmless": bool(row["harmless"]),
        "accepted": not row["fault"],
        "measured": _finite(row["measured"]),
        "measured_without": _finite(row["clean_measured"]),
        "evidence": row["evidence"],
    }


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _junit(report: Report) -> str:
    add = ElementTree.SubElement
    root = ElementTree.Element("testsuites")
    counts = {"tests": len(report.claims) + len(report.faults), "failures": len(report.failures)}
    suite = add(root, "testsuite", {"name": "hpafem"} | {k: str(n) for k, n in counts.items()})
    properties = add(suite, "properties")
    for name, value in report.provenance.items():
        add(properties, "property", name=name, value=value)
    for judged in report.claims:
        claim, finding = judged.claim, judged.finding
        case = add(suite, "testcase", classname=str(claim.group), name=claim.id)
        if not judged.accepted:
            message = f"{finding.verdict} (expected: {claim.expected})"
            add(case, "failure", message=message).text = finding.summary
        add(case, "system-out").text = (
            f"{finding.verdict}: {claim.quantity} {typography.number(finding.measured)}, "
            f"bound {typography.number(finding.bound)}. {finding.summary}"
        )
    for fault in report.faults:
        case = add(suite, "testcase", classname="Report", name=fault.partition(":")[0])
        add(case, "failure", message=fault)
    ElementTree.indent(root)
    text = ElementTree.tostring(root, encoding="utf-8", xml_declaration=True).decode()
    return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", " ", text) + "\n"  # XML forbids these
