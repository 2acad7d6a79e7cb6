"""What the name of a column suggests. Content has to bear it out."""

import re
import unicodedata

_UNIT = re.compile(r"\s*[(\[].*")
_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")


def words_of(name: str) -> list[str]:
    """In lower case, without accents and without a unit in brackets: "stopLat (°)" is stop and lat."""
    name = _HUMP.sub(" ", _UNIT.sub("", name) or name).casefold()
    if not name.isascii():
        bare = (sign for sign in unicodedata.normalize("NFKD", name) if not unicodedata.combining(sign))
        name = unicodedata.normalize("NFC", "".join(bare))
    return re.findall(r"[^\W_]+", name)


def vocabulary(text: str) -> frozenset[str]:
    return frozenset(words_of(text))


IDS = vocabulary(
    """id ids index idx row rowid rownames obs observation sample no nr num number rec record recno seq
    serial case run code key fid objectid oid uid numero nummer codigo 番号 编号"""
)
PLACES = vocabulary(
    """site sites station stations stn sta sensor gauge gage node mote moteid well monitor location loc buoy
    probe device logger channel meter detector stop plot siteid stationid sensorid nodeid deviceid locationid
    sitename stationname sitecode stationcode staid wmo wban usaf standort messstelle estacion estacao
    stazione sitio capteur poste станция 站点 地点"""
)
SERIES = vocabulary(
    "variable var series name parameter param ticker symbol candidate label gene taxon analyte"
)
PANELS = vocabulary("city country county state region province ticker symbol")
BANDS = vocabulary("wavelength wavenumber lambda nm frequency freq band mz")
OCCASIONS = vocabulary("sample subject patient replicate rep trial run obs observation visit scenario")
VALUES = vocabulary(
    "value values val reading measurement result obsvalue wert messwert valor valeur valore значение 值"
)
STAMPS = vocabulary(
    """date dates datetime timestamp time times t ts dt epoch unix utc gmt jd mjd julian elapsed period step
    timestep tick frame scan yyyymmdd yyyymm yymmdd yyyymmddhh hhmm hhmmss datum zeit uhrzeit zeitstempel
    fecha tiempo temps horodatage data tempo tijd tid czas aika
    дата время 日期 时间 時間 日付 日時 時刻 날짜"""
)
