"""Numbers that remember what they were tuned on, through any copying or merging of the dict that holds them."""

from collections.abc import Iterable, Mapping

from hydrotune._support.files import JsonObject


class _TunedFloat(float):
    origin: JsonObject


class _TunedInt(int):
    origin: JsonObject


def with_origin(params: Mapping[str, object], origin: JsonObject) -> JsonObject:
    """`origin` is the identity of the objective. One that names no data leaves the numbers plain."""

    def marked(value: object) -> object:
        if not origin.get("data") or isinstance(value, bool) or not isinstance(value, int | float):
            return value
        number = _TunedInt(value) if isinstance(value, int) else _TunedFloat(value)
        number.origin = origin
        return number

    return {name: marked(value) for name, value in params.items()}


def origins_of(values: Iterable[object]) -> list[JsonObject]:
    return [value.origin for value in values if isinstance(value, _TunedFloat | _TunedInt)]


def plain(value: object) -> object:
    return int(value) if isinstance(value, _TunedInt) else float(value) if isinstance(value, _TunedFloat) else value
