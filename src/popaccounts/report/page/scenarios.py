"""Finds the projections that a run can fairly be set beside, and lists the tables that compare them.

Scenarios mean something only against their baseline: a run with no scenario, projected from the same year.
"""

import json
from dataclasses import dataclass, field, replace
from typing import Any

import sqlalchemy as sa

from popaccounts.report.page.bands import age_bands, by_band
from popaccounts.report.page.extracts import Extract, Taken, take
from popaccounts.report.page.places import span
from popaccounts.store.bulk import fetch_rows

MOST_SCENARIOS = 7
WITHOUT_EFFECT = ("name", "title", "history", "map", "scenarios", "life_table", "uncertainty", "projection.periods")
"""Settings that leave a projected year's figures as they are, and the scenarios, which are described apart."""

_PROJECTIONS = """
    SELECT r.run_id, r.scenario, r.settings, r.study_version, p.launch, p.horizon, p.step
    FROM v_runs r JOIN (
        SELECT run_id, min(start_year) AS launch, max(end_year) AS horizon, max(end_year - start_year) AS step
        FROM periods WHERE kind = 'projected' GROUP BY run_id
    ) p ON p.run_id = r.run_id
    WHERE r.study = :study AND r.status = 'complete' ORDER BY r.run_id DESC"""


@dataclass(frozen=True)
class ComparedRuns:
    """What the page is told about the compared runs, their tables by name, and a sentence for any left out."""

    described: dict[str, Any] | None = None
    tables: dict[str, Taken] = field(default_factory=dict)
    omissions: list[str] = field(default_factory=list)


def compare_scenarios(connection: sa.Connection, run: dict[str, Any], population: Extract, rows: int) -> ComparedRuns:
    """Compare a run with its baseline and the study's other scenarios, up to the last year that all of them reach.

    `population` is the extract of a run's population, which has `rows` rows in a year. A run with no projection, or
    with no baseline, is compared with nothing.
    """
    projections = fetch_rows(connection, _PROJECTIONS, study=run["study"])
    own = next((other for other in projections if other["run_id"] == run["run_id"]), None)
    if own is None:
        return ComparedRuns()
    chosen = _one_of_each(own, projections)
    if chosen[0]["scenario"] is not None:
        chosen = [own]
    omissions = []
    if len(chosen) > MOST_SCENARIOS + 1:
        omissions.append(f"Scenarios: {MOST_SCENARIOS} of {len(chosen) - 1}.")
        chosen = chosen[: MOST_SCENARIOS + 1]
    launch, horizon = own["launch"], min(other["horizon"] for other in chosen)
    bands = age_bands(connection, "v_age_structure", own["run_id"]) if len(chosen) > 1 else []

    tables: dict[str, Taken] = {}
    for other in chosen if len(chosen) > 1 else []:
        number = other["run_id"]
        extracts = {f"span{number}": span(f"Change in run {number}", launch, horizon)}
        if bands:
            at_end = f"run_id = :run_id AND year = {horizon}"
            extracts[f"ages{number}"] = Extract(
                f"Ages in run {number}", "v_age_structure", "year region", by_band("people", bands), 20_000, at_end
            )
        if other is not own:
            # A line needs at least its two ends.
            allowance = min(max(population.allowance // (len(chosen) - 1), 2 * rows), population.allowance)
            line = replace(population, title=f"Population in run {number}", allowance=allowance)
            line = replace(line, where=f"run_id = :run_id AND year BETWEEN {launch} AND {own['horizon']}")
            extracts[f"run{number}"] = line
            extracts[f"whole_run{number}"] = replace(line, keys="year sex", sums_regions=False)
        tables |= {name: take(connection, extract, number, [horizon, launch]) for name, extract in extracts.items()}
    described = {
        "launch": launch,
        "horizon": horizon,
        "bands": [band.label for band in bands],
        "runs": [_described(other, chosen[0]) for other in chosen],
    }
    return ComparedRuns(described, tables, omissions)


def _one_of_each(own: dict[str, Any], projections: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """For each scenario the run most like `own`, and of equals the latest. The baseline is first, and then `own`."""
    alike = [other for other in projections if (other["launch"], other["step"]) == (own["launch"], own["step"])]
    alike.sort(key=lambda other: (other is not own, len(_differences(other, own)), other["horizon"] < own["horizon"]))
    best: dict[str | None, dict[str, Any]] = {}
    for other in alike:
        best.setdefault(other["scenario"], other)
    return sorted(best.values(), key=lambda other: other["scenario"] is not None)


def _described(run: dict[str, Any], baseline: dict[str, Any]) -> dict[str, Any]:
    """A run's scenario as the study wrote it, and whatever else sets it apart from the baseline."""
    scenario = json.loads(run["settings"]).get("scenarios", {}).get(run["scenario"], {})
    return {
        "run_id": run["run_id"],
        "scenario": run["scenario"],
        "description": scenario.get("description"),
        "changes": scenario.get("changes", []),
        "differences": _differences(run, baseline),
    }


def _differences(run: dict[str, Any], other: dict[str, Any]) -> list[str]:
    ours, theirs = _flat(json.loads(run["settings"])), _flat(json.loads(other["settings"]))
    # A setting that only one of them has came with a later release, and its default keeps the old results.
    settings = sorted(key for key in ours.keys() & theirs.keys() if ours[key] != theirs[key])
    return settings + ["the version of the study"] * (run["study_version"] != other["study_version"])


def _flat(settings: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """The settings that bear on the results, by dotted name. Those of single periods count as one."""
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        name = prefix + key
        if name not in WITHOUT_EFFECT:
            flat |= _flat(value, f"{name}.") if isinstance(value, dict) and name != "periods" else {name: value}
    return flat
