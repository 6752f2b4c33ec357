"""Things chosen by name."""

import importlib
import importlib.metadata
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Generic, TypeVar

from hydrotune._support.checks import unknown_name, warn
from hydrotune.errors import InputError

T = TypeVar("T")


class Registry(Generic[T]):
    """Names and what they stand for. Entries given as "module:attribute" are imported on first use.

    `plugins` is an entry-point group through which other packages add names, and the class that theirs must extend.
    """

    def __init__(
        self,
        kind: str,
        built_in: Mapping[str, str],
        aliases: Mapping[str, str] | None = None,
        plugins: tuple[str, type] | None = None,
    ) -> None:
        self.kind = kind
        self._entries: dict[str, T | str] = dict(built_in)
        self._aliases = dict(aliases or {})
        self._group, self._base = plugins or ("", object)
        self._plugins: set[str] | None = None

    @classmethod
    def of(
        cls,
        kind: str,
        classes: Iterable[Any],
        aliases: Mapping[str, str] | None = None,
        plugins: tuple[str, type] | None = None,
    ) -> "Registry[T]":
        """From classes that carry their names."""
        return cls(kind, {each.name: _origin(each) for each in classes}, aliases, plugins)

    def names(self) -> list[str]:
        self._find_plugins()
        return list(self._entries)

    def items(self) -> list[tuple[str, T]]:
        """Everything that loads. A broken plugin is reported and left out."""
        loaded = []
        for name in self.names():
            try:
                loaded.append((name, self.get(name)))
            except InputError as error:
                warn(str(error))
        return loaded

    def canonical(self, name: str) -> str:
        """The registered spelling of `name`."""
        wanted = str(name).lower()
        wanted = self._aliases.get(wanted, wanted)
        if wanted not in self._entries and wanted not in self.names():
            raise unknown_name(self.kind, name, self.names())
        return wanted

    def get(self, name: str) -> T:
        name = self.canonical(name)
        entry = self._entries[name]
        if not isinstance(entry, str):
            return entry
        try:
            return self._checked(name, importlib.metadata.EntryPoint(name, entry, self._group).load())
        except (Exception, SystemExit) as error:
            if name not in (self._plugins or ()):
                raise
            raise InputError(
                f"The {self.kind} plugin {name!r} ({entry}) is broken: {type(error).__name__}: {error}. "
                "Mend or uninstall its package."
            ) from error

    def register(self, name: str) -> Callable[[T], T]:
        """A class decorator that makes a plugin available under `name`."""
        name = name.lower()

        def add(entry: T) -> T:
            held = self._entries.get(name, self._aliases.get(name))
            # The same class may come again: from a notebook's cell, or from a package's entry point and decorator both.
            if held is not None and _origin(held) != _origin(entry):
                raise InputError(f"The {self.kind} name {name!r} is taken. Register yours under another.")
            self._entries[name] = self._checked(name, entry)
            return entry

        return add

    def _checked(self, name: str, entry: Any) -> T:
        if not (isinstance(entry, type) and issubclass(entry, self._base)):
            raise InputError(f"The {self.kind} {name!r} must be a subclass of {self._base.__name__}, not {entry!r}")
        checked: Any = entry
        if hasattr(self._base, "name"):  # a pipeline's part is saved under the name that it carries
            checked.name = name
        return checked

    def _find_plugins(self) -> None:
        if self._plugins is not None or not self._group:
            return
        self._plugins = set()
        for point in importlib.metadata.entry_points(group=self._group):
            name = point.name.lower()
            held = self._entries.get(name, self._aliases.get(name))
            if held is None:
                self._entries[name] = point.value
                self._plugins.add(name)
            elif _origin(held) != point.value:
                warn(f"The {self.kind} plugin {point.value} is ignored, because the name {name!r} is taken.")


def _origin(entry: Any) -> str:
    return entry if isinstance(entry, str) else f"{entry.__module__}:{getattr(entry, '__qualname__', '')}"
