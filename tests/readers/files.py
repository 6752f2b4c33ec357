"""Small files with known flows."""

import calendar
import io
import json
import zipfile

import numpy as np
import openpyxl
import pandas as pd

import hydrotune as ht
from hydrotune.readers import read_like


def flows(count, freq="D", start="2011-01-01"):
    values = np.random.default_rng(0).lognormal(2, 0.5, count).round(2)
    return pd.Series(values, pd.date_range(start, periods=count, freq=freq))


DAYS = flows(90)
YEAR = flows(365)
HOURS = flows(72, "h")
MONTHS = flows(24, "MS")


def opened(content):
    return io.BytesIO(content.encode() if isinstance(content, str) else content)


def read(content, like=None, **options):
    return ht.read_series(opened(content), **options) if like is None else read_like(like, opened(content), **options)


def assert_flows(record, expected):
    found = pd.Series(record.values, pd.DatetimeIndex(record.dates)).dropna()
    assert list(found.index) == list(expected.dropna().index)
    assert np.allclose(found, expected.dropna(), rtol=1e-6)


def lines(flow, pattern="{d:%Y-%m-%d},{v}", header="date,flow"):
    """In `pattern`, d is the date and v its flow."""
    return "".join(f"{line}\n" for line in [header, *(pattern.format(d=d, v=v) for d, v in flow.items())] if line)


def workbook(rows):
    """The rows of one sheet, or those of each by its name."""
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, own in (rows if isinstance(rows, dict) else {"Sheet": rows}).items():
        sheet = book.create_sheet(name)
        for row in own:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def zipped(**files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def days_across(flow, lead="{m.year},{m.month}", header="year,month", name="{}", flag=None):
    """With `flag`, a column of flags follows each day."""

    def joined(cells, flags):
        return ",".join(cells if flag is None else [f"{a},{b}" for a, b in zip(cells, flags, strict=False)])

    names = [name.format(day) for day in range(1, 32)]
    text = f"{header},{joined(names, [f'{each}_flag' for each in names])}\n" if header else ""
    for month, days in flow.groupby(flow.index.to_period("M")):
        by_day = dict(zip(days.index.day, days, strict=True))
        text += f"{lead.format(m=month)},{joined([str(by_day.get(day, '')) for day in range(1, 32)], [flag] * 31)}\n"
    return text


def hours_across(flow, name="{:02d}:00", first=0):
    days = flow.groupby((flow.index - pd.Timedelta(hours=first)).to_period("D"))
    header = ",".join(name.format(hour) for hour in range(first, first + 24))
    return f"date,{header}\n" + "".join(f"{day},{','.join(map(str, hours))}\n" for day, hours in days)


def days_by_months(flow, title="Daily flows in 2011\n", first_month=1):
    months = [(first_month + offset - 1) % 12 + 1 for offset in range(12)]
    cells = {(date.day, date.month): value for date, value in flow.items()}
    rows = [[day, *(cells.get((day, month), "") for month in months)] for day in sorted(set(flow.index.day))]
    rows.insert(0, ["Day", *(calendar.month_abbr[month] for month in months)])
    return title + "".join(",".join(map(str, row)) + "\n" for row in rows)


def years_by_months(flow, order=range(12)):
    """Each twelve values are a row, labelled with the year in which they end."""
    text = "Year," + ",".join(f"{flow.index[month]:%b}" for month in order) + "\n"
    for start in range(0, len(flow), 12):
        text += f"{flow.index[start + 11].year}," + ",".join(str(flow.iloc[start + month]) for month in order) + "\n"
    return text


def sorted_as_text(flow, row_format, heading):
    """A pivot table, whose months run 1, 10, 11, 12, 2 and so on."""
    rows = flow.index.strftime(row_format).rename(heading)
    return flow.groupby([rows, flow.index.month.astype(str)]).first().unstack().to_csv()


def hydrological(flow, header="", calendar_month=True):
    """The years start in November, which is their month 1."""
    return header + "".join(
        f"{d.year + (d.month > 10)},{(d.month - 11) % 12 + 1},{d.day},{v}"
        + (f",{d.month}\n" if calendar_month else "\n")
        for d, v in flow.items()
    )


def waterml(*series, site="09990001", statistic="00003"):
    """Each is the name of a variable, its unit, and its values."""
    time_series = [
        {
            "sourceInfo": {"siteName": "Wendle", "siteCode": [{"value": site}]},
            "variable": {
                "variableName": name,
                "unit": {"unitCode": unit},
                "noDataValue": -999999.0,
                "options": {"option": [{"name": "Statistic", "optionCode": statistic}]},
            },
            "values": [
                {"value": [{"value": str(v), "qualifiers": ["A"], "dateTime": d.isoformat()} for d, v in flow.items()]}
            ],
        }
        for name, unit, flow in series
    ]
    return json.dumps({"value": {"queryInfo": {"note": [{"value": "2020-01-01"}]}, "timeSeries": time_series}})


def features(flow, site="09990001", statistic="00003", **beside):
    """As the USGS's OGC API has them."""
    shared = {"monitoring_location_id": f"USGS-{site}", "parameter_code": "00060", "statistic_id": statistic}
    items = [
        {
            "id": f"{number:x}-7ef4",
            "properties": shared
            | {"last_modified": f"2025-03-11T00:{number % 60:02d}:29+00:00", "time": f"{d:%Y-%m-%d}", "value": str(v)},
        }
        for number, (d, v) in enumerate(flow.items())
    ]
    return json.dumps({"type": "FeatureCollection", "features": items, **beside})
