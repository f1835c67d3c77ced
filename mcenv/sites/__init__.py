"""Site files. docs/sites.md describes the forms."""

import os
from dataclasses import replace
from pathlib import Path

from mcenv.methods import require_scenario
from mcenv.radio import Radio, RadioLike, resolve_radio
from mcenv.scenario import Scenario
from mcenv.storage import files
from mcenv.text import printable

_DOCUMENTS = ".toml", ".json"
_TABLES = ".csv", ".tsv", ".txt", ".xlsx"


def load_site(path: str | os.PathLike[str], radio: RadioLike = None) -> Scenario:
    """The scenario in a geometry file (TOML or JSON), a link table (CSV, TSV or xlsx), or a file from `save_site`.

    `radio` overrides the file's radio parameters. Whatever is wrong or ambiguous raises one ValueError that names the
    file, the row or key, and the cause.
    """
    from mcenv.sites import decoding, geometry, links, stored, tables  # They bring pydantic, which is slow to import.

    file = Path(path)
    suffix = file.suffix.lower()
    try:
        if suffix not in _DOCUMENTS + _TABLES:
            raise ValueError(f"a site file's name must end in one of {', '.join(_DOCUMENTS + _TABLES)}")
        content = decoding.read_bytes(file)
        if suffix in _TABLES:
            table = tables.from_workbook(content) if suffix == ".xlsx" else tables.from_text(decoding.text_of(content))
            return _with_radio(links.scenario_of(table), radio)
        document = decoding.document_of(decoding.text_of(content), suffix)
        if "format" in document:
            return _with_radio(stored.scenario_of(document), radio)
        return geometry.scenario_of(document, radio)
    except ValueError as error:
        raise ValueError(printable(f"{file}: {error}")) from None


def _with_radio(scenario: Scenario, radio: RadioLike) -> Scenario:
    """A site whose links are given, with another bandwidth or epsilon."""
    wanted = resolve_radio(radio, scenario.radio)
    if wanted == scenario.radio:
        return scenario
    possible: Radio = replace(scenario.radio, bandwidth_mhz=wanted.bandwidth_mhz, epsilon=wanted.epsilon)
    if wanted != possible:
        raise ValueError("its links are given, so of the radio parameters only bandwidth_mhz and epsilon can change")
    return replace(scenario, radio=wanted)


def save_site(scenario: Scenario, path: str | os.PathLike[str]) -> None:
    """Write a JSON file from which `load_site` gives back an equal scenario. An existing file is replaced."""
    from mcenv.sites import stored

    document = stored.document_of(require_scenario(scenario))
    if Path(path).suffix.lower() != ".json":
        raise ValueError(f"a scenario is saved as JSON, so {os.fspath(path)!r} must end in .json")
    files.write_atomic(path, stored.text_of(document))
