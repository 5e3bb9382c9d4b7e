"""What column headings mean, in European and East Asian languages and in abbreviations."""

import re
from functools import lru_cache

from precip_tune.data.months import plain


def _set(text: str) -> frozenset[str]:
    return frozenset(plain(text).split())


_DATE_WORDS = _set(
    "date dates datum fecha dato datetime timestamp tarih дата "
    "日期 日付 年月日 年月日時 年月 日時 时间 時間 날짜 일시 일자 년월"
)
# A heading has a role when the whole of it, less brackets, spaces and case, is one of these.
_ROLES = {
    "date": _DATE_WORDS | _set(
        "data time period periodo periode zeit zeitstempel tiempo yearmonth monthyear yearmon ym "
        "yyyymm yyyymmdd yyyymmddhh aaaamm aaaammjj aaaammjjhh jjjjmm jjjjmmtt ddmmyyyy "
        "mmddyyyy validtime ds systemtimestart monthstart"
    ),
    "year": _set(
        "year years yr yyyy yy jahr jaar an annee annees ano anos anio anno anni any ar aar rok "
        "vuosi yil ev aaaa jjjj wateryear wy hydrologicalyear calendaryear ετος год "
        "年 年份 년 연도 년도"
    ),
    "month": _set(
        "month months mon mo mm mn mth monat maand mois mes meses mese manad maned miesiac mesic "
        "kuukausi kk ay luna honap monthname monthnumber μηνας месяц 月 月份 월 mnth"
    ),
    "day": _set("day days dy dd tag dag jour dia giorno dzien den pv gun dayofmonth день 日 일"),
    "day_of_year": _set("doy dayofyear yday jday julian julianday yearday"),
    "hour": _set("hour hr hh hhmm hrmn stunde uur heure hora ora uhrzeit 时 時 시"),
    "season": _set("season seas saison seizoen jahreszeit stagione"),
    "element": _set("element parameter variable datatype parametro"),
    "units": _set("unit units einheit unidad unidade unite eenheid uom"),
    "latitude": _set("lat latitude latitud latitudine breite breitengrad geobreite stlat"),
    "longitude": _set("lon long lng longitude longitud longitudine lange geolaenge stlon"),
    "other": _set(
        "elevation elev ele stele altitude alt altitud hohe height x y index systemindex no nr row "
        "unnamed souid eor productcode geo elevationm"
    ),
}  # fmt: skip
_STATION_WORDS = _set(
    "station stations st stn gauge gage site estacion estacao estacio stazione stacja istasyon "
    "posto postos poste location станция 站点 站名 台站 地点 地点名 観測所 지점명"
)
_ID_WORDS = _set(
    "id code codigo number no nr num nummer staid stationsnummer wmo indicativo 站号 区站号 지점"
)
_NAME_WORDS = _set(
    "name sname nom nombre nome naam stationsname stationname subdivision division region district "
    "city town county province state country basin catchment municipio municipios place"
)
_FLAG_WORDS = _set(
    "flag flags qflag mflag sflag quality qc qn q status attributes completeness qualitat "
    "qualite calidad"
)
_RAIN = re.compile(
    r"pr[ea]?cip.*|prcp|prec|prectot.*|t?prate|rain|rains|rainfall|ppt|pcp"
    r"|pluvi.*|pluie.?|pluja|chuvas?"
    r"|lluvias?|piogg.*|.*niederschlag.*|.*neerslag.*|regen|regenmenge|nederbo?rd.*|nedb[oø]r.*"
    r"|opady?|srazky|sademaara|csapadek|yagis|осадк.*|βροχ.*|.*(?:雨量|降水|降雨|강수|강우).*"
)
# Technical words for rain. The others are also names of places: Regen, Rain, Pluvigner.
_NEVER_A_PLACE = re.compile(
    r"pr[ea]?cip.*|prcp|prec|prectot.*|t?prate|rainfall|ppt|pcp|pluvio.*|regenmenge|nederbo?rd.*"
    r"|.*(?:niederschlag|neerslag|осадк|雨量|降水|降雨|강수|강우).*"
)
_RAIN_SYMBOLS = _set("p pp pr pre rr rf tp")
_STATISTICS = _set(
    "max maximum maxima highest min days hours dias tage jours duration duur anomaly anom "
    "departure percent percentage pct probability prob cumulative cum std count"
)
# Chinese, Japanese and Korean headings are not parted into words.
_STATISTIC_SIGNS = re.compile(r"最[大多]|日[数數]|平年|距平|최[다대]|일수|계속시간")
_FLAG_SIGNS = re.compile(r"品質情報|現象なし情報|均質番号|质量控制|플래그")
_YEAR_WORDS = _set(
    "annual annually ann yearly year yr wy anual annuel annuo annee jahr jahressumme jaar ano anno "
    "год 年 全年 년"
)
_TOTAL_WORDS = _set("total totals tot sum totaal totale summe soma suma somme 合計 合计 합계")
_NOT_AN_AMOUNT = (
    _FLAG_WORDS | _STATISTICS | _set("normal type form error period intensity lag source")
)
_OTHER_QUANTITY = re.compile(
    r"temp|temperat.*|t(?:max|min|avg|mean|as|asmax|asmin|mp|x|n|g)|degc|celsius|snow|snowfall|snwd"
    r"|et[op0]|caudal|debit|abfluss|vazao"
    r"|wind|humidity|pressure|sun|sunshine|evap.*|pet|discharge|flow|streamflow|runoff|radiation"
    r"|.*(?:[気气氣]温|氣溫|[温溫湿]度|[風风]速|[気气]圧|气压|日照|雪|기온|습도|풍속|적설).*"
)
_ANY_VALUE = _set("value values val valor valeur valore wert waarde amount total sum 數值")


@lru_cache(maxsize=50_000)
def words(text: str) -> tuple[str, ...]:
    """Split text into words: 'St_Name', 'stName' and 'ST NAME' all give ('st', 'name')."""
    return tuple(re.findall(r"\d+|[^\W\d_]+", plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))))


@lru_cache(maxsize=50_000)
def role(heading: str) -> str | None:
    """Return what a column with this heading holds, such as dates; None for measurements."""
    if _FLAG_SIGNS.search(heading):
        return "flag"
    if "months since " in heading.lower():
        return "date"
    bare = re.sub(r"[(\[].*|^Unnamed: \d+$", "", heading, flags=re.DOTALL)
    for spelling in (bare, *bare.split("/")):  # headings in two languages: 年/Year
        key = "".join(words(spelling))
        for name, spellings in _ROLES.items():
            if key in spellings and (spelling is bare or not names_rain(heading)):
                return name
    found = words(bare)
    if not found:
        return None
    if _DATE_WORDS.intersection(found) and len(found) <= 4:
        return "date"
    ends = set(found[-2:])
    if set(found) <= _ID_WORDS | {"unique"} or (ends & _ID_WORDS and ends & _STATION_WORDS):
        return "station_id"
    if set(found) <= _STATION_WORDS:
        return "station"
    if set(found) <= _STATION_WORDS | _NAME_WORDS:
        return "station_name"
    return "flag" if _FLAG_WORDS.intersection(found) else None


def mentions_rain(text: str) -> bool:
    return any(_RAIN.fullmatch(word) for word in words(text))


def names_rain(heading: str) -> bool:
    """Tell whether a heading names an amount of precipitation, and no statistic of it."""
    found = words(heading)
    symbol = [word for word in words(re.sub(r"[(\[].*", "", heading)) if word not in ("mm", "in")]
    is_symbol = len(symbol) == 1 and symbol[0] in _RAIN_SYMBOLS
    is_other = _NOT_AN_AMOUNT.intersection(found) or _STATISTIC_SIGNS.search(heading)
    return (is_symbol or mentions_rain(heading)) and not is_other


def could_be_a_place(heading: str) -> bool:
    """Tell whether a heading may be a station's name, and not only that of a quantity."""
    is_symbol = names_rain(heading) and not mentions_rain(heading)
    is_quantity = names_any_value(heading) or names_other_quantity(heading)
    is_technical = any(map(_NEVER_A_PLACE.fullmatch, words(heading)))
    return not (is_symbol or is_quantity or is_technical or names_statistic(heading))


def names_statistic(heading: str) -> bool:
    """Tell whether a heading names rain days, an anomaly or a running total, and not an amount."""
    return bool(_STATISTICS.intersection(words(heading)) or _STATISTIC_SIGNS.search(heading))


def names_a_year(text: str) -> bool:
    return bool(_YEAR_WORDS.intersection(words(text)))


def names_a_total(heading: str) -> bool:
    return len(words(heading)) == 1 and words(heading)[0] in _TOTAL_WORDS


def names_other_quantity(text: str) -> bool:
    other = "°" in text or any(_OTHER_QUANTITY.fullmatch(word) for word in words(text))
    return other and not mentions_rain(text)


def names_any_value(heading: str) -> bool:
    return bool(_ANY_VALUE.intersection(words(heading))) and not names_other_quantity(heading)
