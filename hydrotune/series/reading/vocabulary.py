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
    "year": set("year years calendaryear yr yyyy yy y jahr annee an ano anno jaar leto rok 年 年份 年度".split()),
    "month": set("month calendarmonth mon mo mnth mm m monat mois mes mese maand mesec 月 月份".split()),
    "day": set("day dy dd d tag jour dia giorno dag dan 日".split()),
    "day-of-year": {"doy", "jday", "yday", "dayofyear", "julianday"},
    "hour": set("hour hr hh stunde heure hora 时 小时".split()),
    "minute": {"minute", "minutes", "分"},
}
_DATE = re.compile(r"date|datum|time|zeit|fecha|^data$|period|^ds$|^ym|yyyy|^day$|^month$|^year$|^mes$|日期|时间|年月")
_FLOW_WORDS = (
    "streamflow|discharge|runoff|flow|abfluss|durchfluss|zufluss|debit|debiet|afvoer|caudal|vazao|portata|pretok|protok|"
    "prutok|prietok|przepływ|vannføring|vattenforing|virtaama|расход|径流量|径流|流量|유량"
)
_FLOW = re.compile(
    rf"{_FLOW_WORDS}|vannforing|transport in river|\b(q|qobs|qmm|qd|qm|cfs|cms|cumecs?|0006[01])\b|\b(m|ft) ?3 ?s\b"
)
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
    r"flag|qualit|qualif|status|symbol|remark|comment|approv|consisten|备注|质量|\b(cd|code|qcode|qc|qa|qual|sym|grade|notes?)\b"
)
_STATION_WORDS = set(
    "station stations stn sta site gauge gage basin catchment river location messstelle estacao estacion "
    "series id no nr num number name code codigo monitoring usgs 站 站号 站名 站点 站码 测站 测站编码".split()
)
_QUANTITY_WORDS = set(
    "param parameter parametre variable var quantity measure element unit units name code cd 要素 单位".split()
)
_VALUE = re.compile(r"values?|val|(mess)?wert|valeur|valore?|waarde|varde|arvo|result")
#: Whole words only, since these lead to a warning, and a gauge may be on the Rainy River.
_NON_FLOW = {
    kind: re.compile(pattern)
    for kind, pattern in {
        "sediment": r"\bsediment\b|含沙|输沙",
        "water level": r"\b(stage|stg|(water)?levels?|(gage|gauge|water|river) ?(height|ht)|gh|elevation|wasserstand|"
        r"vodostaj|hauteur|niveau|nivel|cotas?|livello|waterstand|vannstand|stan wody)\b|水位|수위",
        "storage": r"\b(storage|contents|speicherinhalt|almacenamiento)\b|蓄水|库容|貯水量",
        "conductance": r"\b(conductance|conductivity|(sp|spec|el) ?cond|spc|leitfahigkeit|salinity)\b|电导",
        "temperature": r"\b(temp|(wasser)?temperatur[ae]?)\b|[水气気]温",
        "precipitation": r"\b(precip|precipitation|prcp|rain|rainfall|niederschlag|chuvas?)\b|降[水雨]|雨量",
        "water quality": r"\b(turbidity|ph|dissolved oxygen|nitrate)\b",
        "velocity": r"\bvelocity\b|流速",
    }.items()
}
_USGS_CODES = {
    code: kind
    for kind, codes in {
        "sediment": "80154 80155",
        "water level": "00062 00065 62614 62615 63160 72019 72020",
        "storage": "00054 72036",
        "conductance": "00095 00480",
        "temperature": "00010 00011 00020",
        "precipitation": "00045",
        "water quality": "00300 00400 63680",
        "velocity": "00055 72255",
    }.items()
    for code in codes.split()
}
_NON_FLOW_UNITS = {
    "water level": r"c?m|ft|feet|met(er|re)s?|m (aod|asl|ahd)|maod",
    "conductance": r"[uμm]s cm",
    "temperature": r"deg ?[cf]",
}
_VERSIONS = {
    "raw": re.compile(
        r"\b(raw|brut[oe]?|provisional|preliminary|un(checked|validated|verified)|ungeprue?ft|roh\w*|p)\b"
    ),
    "checked": re.compile(r"\b(checked|approved|validated?|verified|final|consisti?[de]\w*|geprue?ft|valide\w*|a)\b"),
}
_UNIT = re.compile(
    r"[(\[].*[)\]]|(?i:cfs|cms|mm|cm|m|ft|pa|k|%|-+|°.*|deg.*|units?:?|[ymdh/.: -]{4,}|.*/(s|d|day|h|m.?.?|month))"
)


@functools.lru_cache(4096)
def folded(name: str) -> str:
    """Lower case, without accents, with single spaces between words."""
    letters = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)).lower()
    return " ".join(re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c))))


@functools.lru_cache(4096)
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
    word = without_unit(name).replace(" ", "")
    return next((part for part, words in DATE_PARTS.items() if word in words), None)


def is_date(name: str) -> bool:
    return bool(_DATE.search(folded(name)))


def is_flow(name: str) -> bool:
    return mentions_flow(name) and not is_flag(name)


def mentions_flow(text: str) -> bool:
    return bool(_FLOW.search(folded(text)))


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
    if folded(name) in ("field", "sensor type"):
        return True
    return words <= _QUANTITY_WORDS and bool(words - {"name", "code", "cd"})


def is_unit(text: str) -> bool:
    """Such as a row under the header holds: m3/s, [mm], yyyy-mm-dd, or the 14n of a USGS file."""
    return bool(_UNIT.fullmatch(text) or re.fullmatch(r"\d+[sdn]", text)) and not re.search(_FLOW_WORDS, text.lower())


def is_value(name: str) -> bool:
    return bool(_VALUE.fullmatch(before_flow_unit(without_unit(name))))


def is_specific(name: str) -> bool:
    """Of a flow that is divided by the basin's area."""
    return bool(re.search(r"\bspec(ific)?\b", folded(name)))


def is_original(name: str) -> bool:
    return without_unit(name) == "original"


def is_calculated(name: str) -> bool:
    return without_unit(name) in ("calculated", "computed", "estimated", "infilled")


def non_flow(text: str) -> str:
    """The quantity that `text` evidently names, by a word or a USGS code. Empty for flow, and for anything else."""
    words = re.sub(r"\w+ (river|creek|brook|fork)\b|sea level", "", folded(text))
    kinds = [kind for kind, pattern in _NON_FLOW.items() if pattern.search(words)]
    # Five digits alone may number a gauge.
    codes = re.findall(r"\b00\d{3}\b|(?:(?<=\d )|(?<=parameter )|(?<=^x ))\d{5}\b", words)
    kinds += [_USGS_CODES[code] for code in codes if code in _USGS_CODES]
    return kinds[0] if kinds and (kinds[0] == "sediment" or not is_flow(text)) else ""


def non_flow_by_unit(unit: str) -> str:
    text = folded(unit.replace("°", "deg"))
    return next((kind for kind, pattern in _NON_FLOW_UNITS.items() if re.fullmatch(pattern, text)), "")


def names_quantity(key: str) -> bool:
    """Whether what follows this key says what is measured."""
    return bool(re.search(r"param|variable|quantity|measure\b|data ?type|observed property|grandeur", folded(key)))


def names_unit(key: str) -> bool:
    pattern = r"\bunit(s|symbol|name|e|a)?\b|\buom\b|einheit|unidade?\b|enhet|eenheid|jednostka|[单単]位"
    return bool(re.search(pattern, folded(key)))


def is_key_and_number(line: str) -> bool:
    """Such as "Elevation (m): 120"."""
    return bool(re.search(r"[:=,]\s*-?\d[\d.,]*\s*\S{0,6}$", line))


def names_time(name: str) -> bool:
    """Of the day."""
    return without_unit(name) in ("time", "hhmm", "zeit", "uhrzeit", "tid", "时间", "時刻")


def names_month(name: str) -> bool:
    return any(word in DATE_PARTS["month"] for word in folded(name).split() if len(word) > 2)


def is_calendar(name: str) -> bool:
    return bool(re.search(r"[ck]alend|\bcal\b|civil", folded(name)))


def is_hydrological(name: str) -> bool:
    return hydrological_part(name) is not None


def hydrological_part(name: str) -> str | None:
    """The part of a date that a name such as "water year" or "hydro_month" stands for."""
    words = without_unit(name)
    if words == "wy":
        return "year"
    rest = re.sub(r"water|h[yi]drol\w*|hydro?|水文", "", words)
    part = date_part(rest) if rest != words and len(rest.strip()) > (1 if rest.isascii() else 0) else None
    return part if part in ("year", "month") else None


def names_version(name: str) -> bool:
    """Whether a column of this name may tell raw values from checked ones."""
    return is_flag(name) or bool(re.search(r"version|valid", folded(name)))


def version_of(text: str) -> str:
    """Either "raw" or "checked", or empty."""
    return next((version for version, pattern in _VERSIONS.items() if pattern.search(folded(text))), "")
