"""The steps of a pipeline: frozen dataclasses of settings, chosen by name."""

import hashlib
from collections.abc import Mapping
from dataclasses import Field, dataclass, fields
from typing import Annotated, Any, ClassVar, Literal, TypeVar, get_args, get_origin

from annotated_types import Ge, Gt, Le
from numpy.typing import NDArray

from hydrotune._support.checks import like_default, positive_number, real_number, refuse_unknown, unknown_name
from hydrotune._support.files import JsonObject
from hydrotune._support.registry import Registry
from hydrotune.errors import InputError

#: What a part learned in fitting. Being only named arrays, it is saved without pickle.
State = dict[str, NDArray[Any]]
Ranges = Mapping[str, Mapping[str, object]]
Count = Annotated[int, Ge(1)]
Positive = Annotated[float, Gt(0)]
NonNegative = Annotated[float, Ge(0)]
Share = Annotated[float, Ge(0), Le(1)]
#: In a stored part or member.
VERSION_KEY = "state_version"


@dataclass(frozen=True, kw_only=True)
class Part:
    """A part holds no data: `fit` returns a `State`.

    Every field has a default, whose type is enforced. So are its annotation's `Ge`, `Le` and `Gt(0)`, or its `Literal`.
    """

    name: ClassVar[str] = ""
    #: The default search space, as TOML tables by setting.
    ranges: ClassVar[Ranges] = {}
    #: The most that `--quick` allows, by setting. One that the part lacks is passed over.
    quick_limits: ClassVar[Mapping[str, int]] = {}
    #: Settings that mean something else in the part's relatives, and so are never carried from one to another.
    own_settings: ClassVar[tuple[str, ...]] = ()
    #: Raise it when what `fit` returns changes its meaning. A model that was saved with another is then refused.
    state_version: ClassVar[int] = 1

    def __post_init__(self) -> None:
        for option in fields(self):
            object.__setattr__(self, option.name, _checked(option, getattr(self, option.name)))
        self.check()

    def check(self) -> None:
        """Override to refuse what the limits of single settings cannot."""

    def options(self) -> JsonObject:
        return {option.name: getattr(self, option.name) for option in fields(self)}

    def to_json(self) -> JsonObject:
        return ({"name": self.name} if self.name else {}) | self.options()

    def to_stored(self) -> JsonObject:
        """To be saved beside its `State`. `build` reads this as it reads `to_json`."""
        return self.to_json() | {VERSION_KEY: self.state_version}


P = TypeVar("P", bound=Part)


def _checked(option: Field[object], value: object) -> object:
    """Without pydantic, since parts are made at import and in every worker."""
    name, value = option.name, like_default(option.name, value, option.default)
    if value is option.default:
        return value
    if get_origin(option.type) is Literal and value not in get_args(option.type):
        raise unknown_name(name, value, map(str, get_args(option.type)))
    for limit in getattr(option.type, "__metadata__", ()):
        match limit:
            case Ge(ge=int() | float() as least):
                real_number(name, value, least=least)
            case Le(le=int() | float() as most):
                real_number(name, value, most=most)
            case Gt(gt=0):
                positive_number(name, value)
    return value


def build(kind: type[P], options: Mapping[str, object], owner: str) -> P:
    options = dict(options)
    require_version(owner, options.pop(VERSION_KEY, kind.state_version), kind.state_version)
    refuse_unknown(f"{owner} setting", options, [option.name for option in fields(kind)])
    return kind(**options)


def require_version(owner: str, saved: object, installed: int) -> None:
    if saved != installed:
        raise InputError(
            f"{owner} was saved in its version {saved}, and version {installed} is installed. "
            "Install the release that saved it, or run `tune` again."
        )


def build_named(registry: Registry[type[P]], table: Mapping[str, object] | str, default: str) -> P:
    """A part from its name, or from a table of its name and settings."""
    options: JsonObject = {"name": table} if isinstance(table, str) else dict(table)
    name = options.pop("name", default)
    return build(registry.get(name), options, name)


def changed_settings(part: Part) -> set[str]:
    """Those that differ from their defaults."""
    return {option.name for option in fields(part) if getattr(part, option.name) != option.default}


def shared_settings(old: Part, new: Part) -> set[str]:
    """The settings that mean the same in two parts of one step. A name alone is not enough.

    Relatives, such as two networks, share those that they both have. Others share only those of the step itself.
    """
    if type(old) is type(new):
        return set(old.options())
    ancestor = next(kind for kind in type(old).__mro__ if issubclass(kind, Part) and isinstance(new, kind))
    is_the_step_itself = Part in ancestor.__bases__
    if is_the_step_itself:
        return {option.name for option in fields(ancestor)}
    return (old.options().keys() & new.options().keys()) - {*old.own_settings, *new.own_settings}


def nest(prefix: str, state: State) -> State:
    return {f"{prefix}/{key}": array for key, array in state.items()}


def unnest(prefix: str, state: State) -> State:
    return {key.removeprefix(f"{prefix}/"): array for key, array in state.items() if key.startswith(f"{prefix}/")}


def checksum_of(state: State) -> str:
    content = b"".join(name.encode() + array.tobytes() for name, array in sorted(state.items()))
    return hashlib.sha256(content).hexdigest()[:16]
