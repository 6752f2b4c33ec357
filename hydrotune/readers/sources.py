"""FORWARDED to hydrotune.readers.formats.sources"""

# ruff: noqa
from hydrotune.readers.formats.sources import EXAMPLE as EXAMPLE
from hydrotune.readers.formats.sources import _UNICODE as _UNICODE
from hydrotune.readers.formats.sources import _CODE_PAGES as _CODE_PAGES
from hydrotune.readers.formats.sources import _JSON_OPENING as _JSON_OPENING
from hydrotune.readers.formats.sources import _MARKUP_OPENING as _MARKUP_OPENING
from hydrotune.readers.formats.sources import _XML_REMEDIES as _XML_REMEDIES
from hydrotune.readers.formats.sources import _LONGEST_LINE as _LONGEST_LINE
from hydrotune.readers.formats.sources import _TOKEN as _TOKEN
from hydrotune.readers.formats.sources import _HALF_WIDTH as _HALF_WIDTH
from hydrotune.readers.formats.sources import source_name as source_name
from hydrotune.readers.formats.sources import source_path as source_path
from hydrotune.readers.formats.sources import sheets as sheets
from hydrotune.readers.formats.sources import _content as _content
from hydrotune.readers.formats.sources import _text_sheet as _text_sheet
from hydrotune.readers.formats.sources import _decoded as _decoded
from hydrotune.readers.formats.sources import _split_text as _split_text
from hydrotune.readers.formats.sources import _split as _split
from hydrotune.readers.formats.sources import _unquoted as _unquoted
from hydrotune.readers.formats.sources import _without_formula_mark as _without_formula_mark
from hydrotune.readers.formats.sources import _split_all as _split_all
from hydrotune.readers.formats.sources import _fit as _fit
from hydrotune.readers.formats.sources import _is_one_column as _is_one_column
from hydrotune.readers.formats.sources import _split_at_spaces as _split_at_spaces
from hydrotune.readers.formats.sources import _by_position as _by_position
