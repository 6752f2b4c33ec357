"""Things chosen by name."""

import importlib
from collections.abc import Callable, Mapping
from typing import Generic, TypeVar

from hydrotune._checks import unknown_name
from hydrotune.errors import InputError

T = TypeVar("T")


class Registry(Generic[T]):
    """Names and what they stand for. Built-in entries are "module:attribute" strings, imported on first use."""

    def __init__(self, kind: str, built_in: Mapping[str, str], aliases: Mapping[str, str] | None = None) -> None:
        self.kind = kind
        self._entries: dict[str, T | str] = dict(built_in)
        self._aliases = dict(aliases or {})

    def names(self) -> list[str]:
        return list(self._entries)

    def items(self) -> list[tuple[str, T]]:
        return [(name, self.get(name)) for name in self.names()]

    def canonical(self, name: str) -> str:
        """The registered spelling of `name`."""
        wanted = str(name).lower()
        wanted = self._aliases.get(wanted, wanted)
        if wanted not in self._entries:
            raise unknown_name(self.kind, name, self.names())
        return wanted

    def get(self, name: str) -> T:
        entry = self._entries[self.canonical(name)]
        if not isinstance(entry, str):
            return entry
        module, _, attribute = entry.partition(":")
        return getattr(importlib.import_module(module), attribute)

    def register(self, name: str) -> Callable[[T], T]:
        """A decorator that adds its target under `name`."""

        def add(entry: T) -> T:
            if name.lower() in self._entries or name.lower() in self._aliases:
                raise InputError(f"The {self.kind} name {name!r} is taken. Register yours under another.")
            self._entries[name.lower()] = entry
            return entry

        return add
