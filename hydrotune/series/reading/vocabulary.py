"""What the names of columns mean, in the languages of the agencies and of our users."""

import functools
import re
import unicodedata

from hydrotune.series.units import flow_unit

_MONTH_NAMES = [
    "january januar janner janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
]
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"
} | {f"{numeral}月": month for month, numeral in enumerate([*"一二三四五六七八九十", "十一", "十二"], 1)}

DATE_PARTS = {
    "year": set("year years yr yyyy yy y jahr annee an ano anno jaar leto rok 年 年份 年度".split()),
    "month": set("month mon mo mnth mm m monat mois mes mese maand mesec 月 月份".split()),
    "day": set("day dy dd d tag jour dia giorno dag dan 日".split()),
    "day-of-year": {"doy", "jday", "yday", "dayofyear", "julianday"},
    "hour": set("hour hr hh stunde heure hora 时 小时".split()),
    "minute": {"minute", "minutes", "分"},
}
_DATE = re.compile(r"date|datum|time|zeit|fecha|^data$|period|^ds$|^ym|yyyy|^day$|^month$|^year$|^mes$|日期|时间|年月")
_FLOW_WORDS = (
    "streamflow|discharge|runoff|flow|abfluss|durchfluss|zufluss|debit|debiet|afvoer|caudal|vazao|portata|pretok|protok|"
    "prutok|prietok|przepływ|vannføring|vattenforing|virtaama|расход|径流量|径流|流量"
)
_FLOW = re.compile(rf"{_FLOW_WORDS}|\b(q|qobs|qmm|qd|qm|cfs|cms|cumecs?|00060)\b|\b(m|ft) ?3 ?s\b")
_PLAIN = re.compile(rf"({_FLOW_WORDS}|q|value|values|wert|valeur|valor|y|column \d+|\d)")
_OTHER_QUANTITY = re.compile(
    r"level|stage|height|depth|elev|precip|prcp|rain|snow|temp|evap|humid|wind|radiat|pressure|sediment|conduct|turbid|"
    r"latitude|longitude|wasserstand|pegel|niederschlag|vodostaj|hauteur|nivel|niveau|cota|chuva|pluie|"
    r"水位|降水|降雨|雨量|温|蒸发|沙|\b(t ?(mean|min|max|avg)|p|t|h|pet|et|swe|srad|vp|lat|lon|area|00065|00010|00045)\b"
)
_PRECIPITATION = re.compile(
    r"precip|prcp|(?<![dgt])rain|niederschlag|regen|neerslag|pluie|chuva|lluvia|pioggia|降水|降雨|雨量|\b(p|pr|prec|ppt|pcp|ptot|rr|tp)\b"
)
_TEMPERATURE = re.compile(
    r"temp|[气氣]温|温度|\b(t ?(mean|avg|ave|air|min|max|moy|2m)|tas(min|max)?|t|ta|tg|tm|tn|tx)\b"
)
_EVAPORATION = re.compile(r"evap|verdunstung|蒸发|\b(pet|pe|pev|etp|et0|eto|et)\b")
_FLAG = re.compile(
    r"flag|qualit|qualif|status|symbol|remark|comment|approv|备注|质量|\b(cd|code|qcode|qc|qa|qual|sym|grade|notes?)\b"
)
_STATION_WORDS = set(
    "station stations stn sta site gauge gage basin catchment river location messstelle estacao estacion "
    "id no nr num number name code codigo monitoring usgs 站 站号 站名 站点 站码 测站 测站编码".split()
)
_QUANTITY_WORDS = set("param parameter variable var quantity measure element unit units name code cd 要素 单位".split())
_UNIT = re.compile(
    r"[(\[].*[)\]]|(?i:cfs|cms|mm|cm|m|ft|pa|k|%|-+|°.*|deg.*|units?:?|[ymdh/.: -]{4,}|.*/(s|d|day|h|m.?.?|month))"
)


@functools.lru_cache(4096)
def folded(name: str) -> str:
    """Lower case, without accents, with single spaces between words."""
    letters = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)).lower()
    return " ".join(re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c))))


def without_unit(name: str) -> str:
    return folded(re.sub(r"[(\[（].*", "", name))


@functools.lru_cache(4096)
def before_flow_unit(name: str) -> str:
    """Folded, and without an ending such as " (m3/s)" or "_cfs"."""
    for separator in re.finditer(r"[\s_,(\[（]+", name):
        if flow_unit(name[separator.end() :].rstrip(")]）")):
            return folded(name[: separator.start()])
    return folded(name)


def month_number(word: str) -> int | None:
    return _MONTHS.get(folded(word))


def date_part(name: str) -> str | None:
    return next((part for part, words in DATE_PARTS.items() if without_unit(name).replace(" ", "") in words), None)


def is_date(name: str) -> bool:
    return bool(_DATE.search(folded(name)))


def is_flow(name: str) -> bool:
    return bool(_FLOW.search(folded(name))) and not is_flag(name)


def is_plain(name: str) -> bool:
    """Says "flow" or "value", or nothing, and so names no particular station or kind."""
    return bool(_PLAIN.fullmatch(without_unit(name)))


def is_other_quantity(name: str) -> bool:
    return bool(_OTHER_QUANTITY.search(without_unit(name)))


def is_precipitation(name: str) -> bool:
    return bool(_PRECIPITATION.search(without_unit(name))) and not is_flag(name) and "snow" not in folded(name)


def is_temperature(name: str) -> bool:
    """Of the air."""
    return bool(_TEMPERATURE.search(without_unit(name))) and not re.search(r"water|soil|dew|wasser|eau", folded(name))


def is_temperature_extreme(name: str) -> bool:
    return bool(re.search(r"min|max|\bt[nx]\b|最[高低]", without_unit(name)))


def is_evaporation(name: str) -> bool:
    return bool(_EVAPORATION.search(without_unit(name)))


def is_upstream(name: str) -> bool:
    return bool(re.search(r"upstream|tributary|release|amont|oberlieger|上游|\b(up|gauge|gage)\b", folded(name)))


def is_flag(name: str) -> bool:
    return bool(_FLAG.search(folded(name)))


def is_extreme(name: str) -> bool:
    return bool(re.search(r"\b(min|max)(im\w*)?\b|\b0000[12]\b|最[大小高低]", folded(name)))


def is_mean(name: str) -> bool:
    return bool(re.search(r"\b(mean|average|avg|media|moyenne?|00003)\b|mittel|平均", folded(name)))


def is_summary(text: str) -> bool:
    return is_mean(text) or is_extreme(text) or bool(re.search(r"total|\bsum|annual|median|合计|总计", folded(text)))


def is_station(name: str) -> bool:
    words = set(folded(name).split())
    return bool(words) and words <= _STATION_WORDS and words != {"code"}


def is_quantity(name: str) -> bool:
    words = set(folded(name).split())
    return words <= _QUANTITY_WORDS and bool(words - {"name", "code", "cd"})


def is_unit(text: str) -> bool:
    """Such as a row under the header holds: m3/s, [mm], yyyy-mm-dd, or the 14n of a USGS file."""
    return bool(_UNIT.fullmatch(text) or re.fullmatch(r"\d+[sdn]", text)) and not re.search(_FLOW_WORDS, text.lower())


def unit_of(name: str) -> str:
    """From brackets in a column's name, or from the USGS code for discharge."""
    found = re.search(r"[(\[（](.*\D.*?)[)\]）]", name)
    if found:
        return found[1]
    return "ft³/s" if "00060" in name else ""
