"""Parameters, and their encoding to and from the box [-1, 1]^d."""

from hydrotune.search_spaces.choice import Choice
from hydrotune.search_spaces.parameter import Float, Int, Parameter
from hydrotune.search_spaces.space import Config, Space

__all__ = ["Choice", "Config", "Float", "Int", "Parameter", "Space"]
