"""Reading a page's text back, without a browser."""

import html
import re
from pathlib import Path

import pandas as pd


def _markup(folder):
    return Path(folder, "report.html").read_text(encoding="utf-8")


def _text(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", markup)).split())


def text_of(folder):
    return _text(re.search(r"<main>.*</main>", _markup(folder), re.DOTALL)[0])


def answer_of(folder):
    return _text(re.search(r'<div class="answer">.*?</div>', _markup(folder), re.DOTALL)[0])


def command_of(folder):
    return _text(re.search(r"<pre>.*?</pre>", _markup(folder), re.DOTALL)[0])


def tables_of(folder):
    tables = []
    for table in re.findall(r"<table.*?</table>", _markup(folder), re.DOTALL):
        rows = re.findall(r"<tr>(.*?)</tr>", table, re.DOTALL)
        headings, *cells = ([_text(cell) for cell in re.findall(r"<t[hd].*?</t[hd]>", row, re.DOTALL)] for row in rows)
        tables.append(pd.DataFrame(cells, columns=headings))
    return tables


def table_with(folder, heading):
    return next(table for table in tables_of(folder) if heading in table)
