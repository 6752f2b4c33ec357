"""Who proposed a configuration, for an optimizer in which an algorithm and a model take turns."""

from typing import Any, Literal

from hydrotune.search_spaces import Config

Origin = Literal["algorithm", "model"]


class MarkedConfig(dict[str, Any]):
    """A configuration that carries its origin through any optimizer that wraps the one that proposed it."""

    def __init__(self, config: Config, origin: Origin) -> None:
        super().__init__(config)
        self.origin = origin


def origin_of(config: Config) -> Origin | None:
    return config.origin if isinstance(config, MarkedConfig) else None
