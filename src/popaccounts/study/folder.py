"""Reads a study's folder or lone file, and checks it as a whole."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from popaccounts.errors import InputError, Problem
from popaccounts.reading.formats.code_pages import WESTERN, other_code_page
from popaccounts.study.assembly import read_tables
from popaccounts.study.contents import Study
from popaccounts.study.lone_file import read_lone_file
from popaccounts.study.maps.loading import add_map, map_files
from popaccounts.study.planning.plan import RunPlan
from popaccounts.study.planning.planner import plan_run
from popaccounts.study.settings_file import FILE, SettingsFile


def read_study(
    folder: Path, overrides: Mapping[str, Any], scenario: str | None = None, frames: Mapping[str, object] | None = None
) -> tuple[Study, RunPlan]:
    """Read a folder's settings and tables, and plan its run. `frames` stand in for files, by table.

    In place of a folder, a components file is a whole study. Raises `InputError` with every problem that can be told
    apart.
    """
    if folder.is_file():
        study, problems = read_lone_file(folder, overrides, frames), list[Problem]()
        beside = [path.name for path in folder.parent.glob("*json*") if path.name != folder.name]
        problems += add_map(study, folder.parent, map_files(folder.name.split(".")[0], study.settings, beside))
    else:
        settings_file = SettingsFile(_settings_text(folder), folder.resolve().name, overrides)
        present = sorted(path.name for path in folder.iterdir() if path.is_file() and path.name != FILE)
        maps = map_files("map", settings_file.salvage()[0], present)
        study, problems = read_tables(folder, [file for file in present if file not in maps], settings_file, frames)
        problems += add_map(study, folder, maps)
    try:
        plan = plan_run(study, study.settings, study.settings_file, scenario)
    except InputError as error:
        # The rows that a file has lost to its faults would be reported again, as gaps.
        faulty = {problem.file for problem in problems} - {FILE, "--set", ""}
        raise InputError(problems + [problem for problem in error.problems if problem.file not in faulty]) from None
    if problems:
        raise InputError(problems)
    study.notes = list(dict.fromkeys(study.notes))
    return study, plan


def _settings_text(folder: Path) -> str:
    try:
        content = (folder / FILE).read_bytes()
        return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        likely = guess.encoding if (guess := other_code_page(content)) else WESTERN
        line = content.count(b"\n", 0, error.start) + 1
        problem = Problem(FILE, line, f"The file is not UTF-8 text, and is likely to be {likely}.", "Save it as UTF-8.")
    except OSError as error:
        remedy = (
            "A study is a components file, or a folder with a study.toml. 'popaccounts init FOLDER' writes one to edit."
        )
        problem = Problem(
            str(folder if folder.suffix and not folder.exists() else folder / FILE), None, f"{error.strerror}.", remedy
        )
    raise InputError([problem])


def study_folder(study: str | Path) -> Path:
    """The folder of a study that is named by its folder or by its study.toml. A components file is left as it is."""
    path = Path(study).expanduser()
    return path.parent if path.name == FILE else path
