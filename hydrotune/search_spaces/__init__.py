"""Parameters, and their encoding to and from the box [-1, 1]^d."""

from hydrotune.search_spaces.choice import Choice as Choice
from hydrotune.search_spaces.parameter import Float as Float
from hydrotune.search_spaces.parameter import Int as Int
from hydrotune.search_spaces.parameter import Parameter as Parameter
from hydrotune.search_spaces.space import Config as Config
from hydrotune.search_spaces.space import Space as Space
