"""Starting, resuming or overwriting the run in a folder."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from hydrotune._support.checks import differences, whole_number
from hydrotune._support.files import (
    LOCK,
    JsonObject,
    check_format,
    exclusive,
    exists,
    json_text,
    not_ours,
    to_jsonable,
)
from hydrotune._support.reproducibility import draw_seed
from hydrotune.errors import InputError
from hydrotune.runs import names
from hydrotune.runs.contents import holds_study, kind_of, manifest_of
from hydrotune.runs.folder import OutputFolder

_REMEDY = "Choose another --out, or pass --overwrite to replace it."


@dataclass(frozen=True)
class OpenRun:
    seed: int
    #: None for a run that is kept only in memory.
    folder: OutputFolder | None


@contextmanager
def open_run(
    out: Path | None, identity: JsonObject, seed: int | None, *, overwrite: bool, inputs: Sequence[Path | None] = ()
) -> Iterator[OpenRun]:
    """Hold `out` for a run, new or resumed. `identity` is what a resumed one must share, its "command" included."""
    if seed is not None:
        seed = whole_number("seed", seed, least=0, most=2**53)
    if out is None:
        yield OpenRun(draw_seed() if seed is None else seed, None)
        return
    if not exists(out / LOCK):  # a refusal should not leave even a lock in someone's folder
        _check(OutputFolder(out, inputs), identity, seed, overwrite=overwrite)
    with exclusive(out / LOCK, f"The run in {out}"):
        folder = OutputFolder(out, inputs)
        _check(folder, identity, seed, overwrite=overwrite)
        if overwrite:
            folder.clear()
        manifest = manifest_of(out)
        if manifest is None:
            manifest = {"format": names.FORMAT, "seed": draw_seed() if seed is None else seed, "identity": identity}
            folder.write(names.MANIFEST, json_text(manifest))
        yield OpenRun(manifest["seed"], folder)


def require_room(folder: OutputFolder, command: str) -> None:
    """For a command that keeps no manifest. It may replace its own earlier summary, but not another command's."""
    kind = kind_of(folder.path)
    if kind in names.OUTPUTS and kind != command:
        raise InputError(f"{folder.path} already holds the results of something else ({kind}). Choose another --out.")
    folder.require_room_for(names.OUTPUTS[command])


def _check(folder: OutputFolder, identity: JsonObject, seed: int | None, *, overwrite: bool) -> None:
    out = folder.path
    outputs = names.OUTPUTS[identity["command"]]
    manifest = manifest_of(out)
    if manifest is None and not holds_study(out):
        folder.require_room_for([names.MANIFEST])
        if taken := [name for name in outputs if exists(out / name)]:
            raise InputError(f"{out} already holds {taken[0]}, which is not from a run. Choose another --out.")
    elif overwrite:
        for name in (names.MANIFEST, *outputs):
            if (out / name).is_symlink():  # clearing leaves a link and what it leads to, and the run would write there
                raise not_ours(out / name)
        folder.require_room_for([names.MANIFEST, *outputs])
    elif manifest is None:
        raise InputError(f"{out} holds a study. {_REMEDY}")
    else:
        _require_same_run(out, manifest, identity, seed)
        folder.require_room_for(outputs)


def _require_same_run(out: Path, manifest: JsonObject, identity: JsonObject, seed: int | None) -> None:
    check_format(manifest, names.FORMAT, out / names.MANIFEST)
    changes = manifest["obstacles"] or differences(manifest["identity"], to_jsonable(identity))
    if seed is not None:
        changes += differences(manifest["seed"], seed, "the seed")
    if changes:
        raise InputError(f"{out} holds a different run: {'; '.join(changes[:3])}. {_REMEDY}")
