"""The last section of every report."""

from collections.abc import Mapping
from pathlib import Path

from hydrotune.reports.pages.blocks import Link
from hydrotune.reports.pages.page import Page
from hydrotune.runs import names
from hydrotune.runs.provenance import Provenance

_LINKED_SUFFIXES = (".csv", ".tex")


def add_provenance(
    page: Page, provenance: Provenance, *, seed: int | None, checksum: str | None, caveat: str = ""
) -> None:
    """`caveat` says why repeating may give something else."""
    page.heading("To repeat this")
    repeatable = provenance if seed is None else provenance.with_seed(seed)
    if repeatable.command:
        page.code(repeatable.command)
        page.text(f"Run it from the same folder. With another --out, it starts afresh and does not resume. {caveat}")
    elif repeatable.call:
        page.code(repeatable.call)
        page.text(caveat)
    elif seed is not None:
        page.text(f"Repeat the command or call that started it, with the seed {seed}. {caveat}")
    versions = ", ".join(f"{name} {version}" for name, version in provenance.versions.items())
    facts: Mapping[str, object] = {"seed": seed, "data checksum": checksum, "versions": versions}
    page.facts({name: value for name, value in facts.items() if value is not None})


def add_files(page: Page, folder: Path, kind: str) -> None:
    """Links to the tables that the command `kind` has left in `folder`."""
    tables = [name for name in names.OUTPUTS[kind] if name.endswith(_LINKED_SUFFIXES)]
    links = [Link(name, name) for name in (*tables, names.SUMMARY) if (folder / name).is_file()]
    page.text("The numbers on this page are in the files beside it.", *links)
