"""What the names of series and of their columns mean, in the languages of the agencies and of our users."""

import functools
import re
import unicodedata
from collections.abc import Callable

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
#: The word before a unit, as in "Valeur en l/s".
IN = "(?:(?i:in|en|em|im)|i|v|w|в)"
_FLOW_WORDS = (
    "streamflow|discharge|runoff|flow|abfluss|durchfluss|zufluss|debit|debiet|afvoer|caudal|vazao|portata|pretok|protok|"
    "prutok|prietok|przepływ|van[nd]f[øo]ring|vattenforing|virtaama|vizhozam|расход|приток|径流量|径流|流量|유량"
)
_FLOW_NAMES = rf"{_FLOW_WORDS}|transport in river|\b(q|qobs|qmm|qd|qm|cfs|cms|cumecs?|0006[01])\b|\b(m|ft) ?3 ?s\b"
_FLAGS = r"flag|qualit|qualif|status|symbol|remark|comment|approv|consisten|备注|质量|\b(cd|q?code|q[ca]|qual|sym|grade|notes?)\b"
#: Whole words only, since these lead to a refusal, and a gauge may be on the Rainy River.
_NON_FLOW = {
    "sediment": r"\bsediment\b|含沙|输沙",
    "water level": r"\b(stage|stg|(water)?levels?|(gage|gauge|water|river) ?(height|ht)|gh|elevation|wasserstand|"
    r"vodostaj|hauteur|niveau|nivel|cotas?|livello|water(stand|hoogte)|(van[nd]|vatten|pegel)stand|stan wody|"
    r"vodn[iy] stav|hladina|vedenkorkeus|vizallas|уровень)\b|水位|수위",
    "storage": r"\b(storage|contents|speicherinhalt|almacenamiento)\b|蓄水|库容|貯水量",
    "conductance": r"\b(conductance|conductivity|(sp|spec|el) ?cond|spc|leitfahigkeit|salinity)\b|电导",
    "temperature": r"\b(temp|(wasser)?temperatur[ae]?)\b|[水气気]温",
    "precipitation": r"\b(precip|precipitation|prcp|rain|rainfall|niederschlag|chuvas?)\b|降[水雨]|雨量",
    "water quality": r"\b(turbidity|ph|dissolved oxygen|nitrate)\b",
    "velocity": r"\bvelocity\b|流速",
}
_USGS_CODES = {
    "sediment": "80154|80155",
    "water level": "00062|00065|62614|62615|63160|72019|72020",
    "storage": "00054|72036",
    "conductance": "00095|00480",
    "temperature": "00010|00011|00020",
    "precipitation": "00045",
    "water quality": "00300|00400|63680",
    "velocity": "00055|72255",
}
_NON_FLOW_UNITS = {
    "water level": r"^(c?m|ft|feet|(centi)?met(er|re|ro)s?|с?м|厘?米)"
    r"( ?(a ?[os] ?[dl]|ahd|msl|nap|ngf|taw|rw|nh?n|s ?[ln] ?m|n (p )?m|o ?h|(u|uber|above|navd|ngvd)\b.*))?$",
    "conductance": r"^[uμm]s cm$",
    "temperature": r"^deg ?[cf]$",
}
_VERSIONS = {
    "raw": r"\b(raw|brut[oe]?|provisional|preliminary|un(checked|validated|verified)|ungeprue?ft|roh\w*|p)\b",
    "checked": r"\b(checked|approved|validated?|verified|final|consisti?[de]\w*|geprue?ft|valide\w*|a)\b",
}
#: With the USGS's codes. After a number or a unit, "min" is a minute.
_STATISTICS = {
    "maximum": r"\b(tages)?max(im\w*)?\b|\b00001\b|ho[ce]+hstwert|最[大高]",
    "minimum": r"\b(tages)?minim|(?<![\dl] )\bmin\b|\b00002\b|tiefstwert|最[小低]",
    "mean": r"\b(mean|average|avg|media|moyenne?|00003)\b|mittel|平均",
    "median": r"\b(median|00008)\b",
    "instantaneous": r"\b(instantan\w*|einzelwert|00000|00011)\b",
}
_UNIT = re.compile(
    r"[(\[].*[)\]]|(?i:cfs|cms|mm|cm|m|ft|pa|k|%|-+|°.*|deg.*|units?:?|[ymdh/.: -]{4,}|.*/(s|d|day|h|m.?.?|month))"
)


@functools.lru_cache(4096)
def folded(name: str) -> str:
    """Lower case, without accents, with single spaces between words."""
    letters = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)).lower()
    letters = unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))
    return " ".join(re.findall(r"[^\W_]+", letters))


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


def _finder(pattern: str, spelling: Callable[[str], str] = folded, unless: str = "") -> Callable[[str], bool]:
    """A test of whether a text, in that spelling, has the pattern. The whole text must not have `unless`."""
    search = re.compile(pattern).search
    return lambda text: search(spelling(text)) is not None and not (unless and re.search(unless, folded(text)))


is_date = _finder(r"date|datum|time|zeit|fecha|^data$|period|^ds$|^ym|yyyy|^day$|^month$|^year$|^mes$|日期|时间|年月")
is_calendar = _finder(r"[ck]alend|\bcal\b|civil")
mentions_flow = _finder(_FLOW_NAMES)
is_flow = _finder(_FLOW_NAMES, unless=_FLAGS)
is_other_quantity = _finder(
    r"level|stage|height|depth|elev|precip|prcp|rain|snow|temp|evap|humid|wind|radiat|pressure|sediment|conduct|turbid|"
    r"latitude|longitude|wasserstand|pegel|niederschlag|vodostaj|hauteur|nivel|niveau|cota|chuva|pluie|"
    r"水位|降水|降雨|雨量|温|蒸发|沙|\b(t ?(mean|min|max|avg)|p|t|h|pet|et|swe|srad|vp|lat|lon|area|00065|00010|00045)\b",
    without_unit,
)
#: Says "flow" or "value", or nothing, and so names no particular station or kind.
is_plain = _finder(rf"^({_FLOW_WORDS}|q|value|values|wert|valeur|valor|y|column \d+|\d)$", without_unit)
is_value = _finder(
    r"^(values?|val|(mess)?wert|valeur|valore?|waarde|varde|arvo|result)$",
    lambda name: before_flow_unit(without_unit(name)),
)
is_station = _finder(
    r"^(?!code$)((stations?|stn|sta|site|gau?ge|basin|catchment|river|location|messstelle|estac(ao|ion)|series|id|no|nr|"
    r"num|number|name|code|codigo|monitoring|usgs|站[号名点码]?|测站(编码)?)\b ?)+$"
)
is_quantity = _finder(
    r"^(field|sensor type)$|^(?!((name|code|cd) ?)+$)"
    r"((param(eter|etre)?|var(iable)?|quantity|measure|element|units?|name|code|cd|要素|单位)\b ?)+$"
)
is_precipitation = _finder(
    r"precip|prcp|(?<![dgt])rain|niederschlag|regen|neerslag|pluie|chuva|lluvia|pioggia|降水|降雨|雨量|"
    r"\b(p|pr|prec|ppt|pcp|ptot|rr|tp)\b",
    without_unit,
    unless=f"{_FLAGS}|snow",
)
#: Of the air.
is_temperature = _finder(
    r"temp|[气氣]温|温度|\b(t ?(mean|avg|ave|air|min|max|moy|2m)|tas(min|max)?|t|ta|tg|tm|tn|tx)\b",
    without_unit,
    unless="water|soil|dew|wasser|eau",
)
is_temperature_extreme = _finder(r"min|max|\bt[nx]\b|最[高低]", without_unit)
is_evaporation = _finder(r"evap|verdunstung|蒸发|\b(pet|pe|pev|etp|et0|eto|et)\b", without_unit)
is_upstream = _finder(r"upstream|tributary|release|amont|oberlieger|上游|\b(up|gauge|gage)\b")
is_flag = _finder(_FLAGS)
is_extreme = _finder(f"{_STATISTICS['maximum']}|{_STATISTICS['minimum']}")
is_mean = _finder(_STATISTICS["mean"])
is_summary = _finder("|".join([*_STATISTICS.values(), r"total|\bsum|annual|合计|总计"]))
#: Of a flow that is divided by the basin's area.
is_specific = _finder(r"\bspec(ific)?\b")
is_original = _finder("^original$", without_unit)
is_calculated = _finder("^(calculated|computed|estimated|infilled)$", without_unit)
#: Rather than its name.
is_station_number = _finder(r"^\S*\d\S*$", str)
#: Such as "Elevation (m): 120".
is_key_and_number = _finder(r"[:=,]\s*-?\d[\d.,]*\s*\S{0,6}$", str)

# Each of these says what follows a key, or stands under a heading.
names_quantity = _finder(r"param|variable|quantity|measure\b|data ?type|observed property|grandeur")
names_unit = _finder(r"\bunit(s|symbol|name|e|a)?\b|\buom\b|einheit|unidade?\b|enhe[dt]|eenheid|jednostka|[单単]位")
names_statistic = _finder(r"statisti|aggregat|\bstat\b|\b(type|method|option (code|value)|ts name)$")
names_station = _finder(
    r"^(\w\w+ )?((code|codigo|id|nom|numero) (d[aeu] (la )?)?)?(station|stn|site|gau?ge|location|messstelle|estac(ao|ion)|"
    r"stazione|stasjon|pegel(?=.)|hzb|grdc)[sn]? ?(id|no|nr|num\w*|code|codigo|key|na(me|mn|vn|am)|reference)?$|"
    r"^[测測]?站[号名点码]?(编码)?$|^観測所(名|記号)$|^id$"
)
names_month = _finder(rf"\b({'|'.join(word for word in DATE_PARTS['month'] if len(word) > 2)})\b")
#: Raw values or checked ones.
names_version = _finder(f"{_FLAGS}|version|valid")
names_time_of_day = _finder("^(time|hhmm|zeit|uhrzeit|tid|时间|時刻)$", without_unit)
names_time_of_change = _finder(r"\b(modified|updated|created|retrieved)\b")


def is_key(text: str) -> bool:
    return names_station(text) or names_quantity(text) or names_unit(text)


def is_unit(text: str) -> bool:
    """Such as a row under the header holds: m3/s, [mm], yyyy-mm-dd, or the 14n of a USGS file."""
    return bool(_UNIT.fullmatch(text) or re.fullmatch(r"\d+[sdn]", text)) and not re.search(_FLOW_WORDS, text.lower())


def non_flow(text: str) -> str:
    """The quantity that `text` evidently names, by a word, a USGS code or its unit. Empty for flow, and for all else."""
    words = re.sub(r"\w+ (river|creek|brook|fork)\b|sea level", "", folded(text))
    # Five digits alone may number a gauge.
    codes = re.findall(r"\b00\d{3}\b|(?:(?<=\d )|(?<=parameter )|(?<=^x ))\d{5}\b", words)
    endings = re.split(rf"[(\[（:,]|\b{IN}\s|(?<=[^\d\s])(?:[ _](?=(?:cm|CM|ft)$)| (?=m$))", text)[1:]
    kind = _kind(_NON_FLOW, words) or _kind(_USGS_CODES, " ".join(codes)) or non_flow_by_unit("".join(endings[-1:]))
    return kind if kind == "sediment" or not is_flow(text) else ""


def non_flow_by_unit(unit: str) -> str:
    return _kind(_NON_FLOW_UNITS, folded(unit.replace("°", "deg")))


def statistic_of(text: str) -> str:
    """Such as "mean" or "maximum". Empty unless it names exactly one."""
    found = [statistic for statistic, pattern in _STATISTICS.items() if re.search(pattern, folded(text))]
    return found[0] if len(found) == 1 else ""


def hydrological_part(name: str) -> str | None:
    """The part of a date that a name such as "water year" or "hydro_month" stands for."""
    words = without_unit(name)
    if words == "wy":
        return "year"
    rest = re.sub(r"water|h[yi]drol\w*|hydro?|水文", "", words)
    part = date_part(rest) if rest != words and len(rest.strip()) > (1 if rest.isascii() else 0) else None
    return part if part in ("year", "month") else None


def version_of(text: str) -> str:
    """Either "raw" or "checked", or empty."""
    return _kind(_VERSIONS, folded(text))


def _kind(patterns: dict[str, str], text: str) -> str:
    return next((kind for kind, pattern in patterns.items() if re.search(pattern, text)), "")
