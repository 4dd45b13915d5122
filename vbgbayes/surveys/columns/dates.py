"""Read dates, months and quarters in the spellings that people use."""

import calendar
import datetime
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.surveys.columns.vocabulary import key_of
from vbgbayes.surveys.tables.table import TEXT, Table, distinct_text
from vbgbayes.surveys.tables.values import is_missing, matches

ORDERS = ("dmy", "mdy", "ymd")
MONTH, QUARTER = 1 / 12, 1 / 4
SPREADSHEET_EPOCH = datetime.date(1899, 12, 30)
_MONTH_NAMES = """
    january february march april may june july august september october november december
    janvier février mars avril mai juin juillet août septembre octobre novembre décembre
    januar februar märz april mai juni juli august september oktober november dezember
    jänner feber mrz april mai juni juli august september oktober november dezember
    januari februari maart april mei juni juli augustus september oktober november december
    januari februari mrt april maj juni juli augusti september oktober november desember
    januar februar marts april maí júní júlí ágúst september október nóvember desember
    enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre
    janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro
    gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre
    styczeń luty marzec kwiecień maj czerwiec lipiec sierpień wrzesień październik listopad grudzień
    stycznia lutego marca kwietnia maja czerwca lipca sierpnia września października listopada
    grudnia tammikuuta helmikuuta maaliskuuta huhtikuuta toukokuuta kesäkuuta heinäkuuta elokuuta
    syyskuuta lokakuuta marraskuuta joulukuuta
    jaanuar veebruar märts aprill mai juuni juuli august september oktoober november detsember
    janvāris februāris marts aprīlis maijs jūnijs jūlijs augusts septembris oktobris novembris
    decembris sausis vasaris kovas balandis gegužė birželis liepa rugpjūtis rugsėjis spalis
    lapkritis gruodis январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь
    декабрь января февраля марта апреля мая июня июля августа сентября октября ноября декабря"""
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
# Any start of a name will do. The earlier language wins: "mar" is not the Finnish November.
_MONTH_OF = {
    name[:end]: position % 12 + 1
    for position, name in reversed(list(enumerate(map(key_of, _MONTH_NAMES.split()))))
    for end in range(3, len(name) + 1)
    if name[:end] not in ("jui", "juu", "rug")
} | {numeral: month for month, numeral in enumerate(_ROMAN, start=1)}
_FILLERS = re.compile(r"st|nd|rd|th|er|de|of|(?:mon|tue|wed|thu|fri|sat|sun)(?:[a-z]*day)?")
_QUARTER_WORDS = {"q", "qtr", "quarter", "k", "kv", "kw", "kvartal", "quartal", "t", "trimestre"}
_TIME_OF_DAY = (
    r"(?i)(?:T|[ ,_]+)[0-9]{1,2}(?::[0-9]{2}){1,2}(?:[.,][0-9]+)? ?(?:[ap]\.?m\.?)?"
    r" ?(?:Z|UTC|GMT|[A-Z]{1,3}T)? ?(?:[-+][0-9]{2}:?(?:[0-9]{2})?)?$"
)
_DECIMAL_YEAR = r"(?:1[89]|2[01])[0-9]{2}[.,][0-9]+"
_UNKNOWN = (np.nan, np.nan, np.nan)

Moment = tuple[float, float, float]


@dataclass(frozen=True)
class Dates:
    """Moments in time, each as precise as it was recorded. NaN marks what is not known.

    `fraction` is the part of the `year` that has passed at the middle of the day, month or quarter,
    and `width` the length of that period in years, with 0 for a day.
    """

    year: np.ndarray
    fraction: np.ndarray
    width: np.ndarray

    @property
    def time(self) -> np.ndarray:
        """The decimal year; the fraction alone where there is no year."""
        return np.nan_to_num(self.year) + self.fraction

    def take(self, rows: np.ndarray) -> "Dates":
        """Return the dates at these positions."""
        return Dates(self.year[rows], self.fraction[rows], self.width[rows])


class DateError(InputError):
    """Some texts cannot be read as dates. `mask` marks them, and `problem` says why."""

    def __init__(self, text: pd.Series, mask: np.ndarray, problem: str) -> None:
        super().__init__(f"'{text[mask].iloc[0]}' {problem}")
        self.mask, self.problem = mask, problem


def parse_dates(texts: Iterable[object], order: str | None = None) -> Dates:
    """Read a few texts, such as column names, as dates. Raise a `DateError` if one is none."""
    codes, text = distinct_text(pd.Series(list(texts), dtype=object))
    try:
        return _parse(_without_time_of_day(text), "date", order, {}).take(codes)
    except DateError as error:
        raise DateError(text.take(codes), error.mask[codes], error.problem) from None


def read_dates(
    table: Table,
    column: str,
    kind: str = "date",
    *,
    years: np.ndarray | None = None,
    periods: Dates | None = None,
) -> Dates:
    """Read a column of dates, or refuse it with the line and the cure.

    `kind` says what a small number is: a "month", a "quarter", or in a "date" a day of the year.
    Each row's `years` and `periods` from other columns help to settle the order of the parts.
    """
    cells = table.frame[column]
    if pd.api.types.is_datetime64_any_dtype(cells):
        cells = cells.dt.tz_localize(None).dt.normalize()
    codes, text = distinct_text(cells)
    absent = is_missing(table, text) | matches(text, r"-9+(?:[.,]0+)?|NaT|0|0+[-/.]0+[-/.]0+")
    merged, distinct = pd.factorize(_without_time_of_day(text.mask(absent, "")))
    codes, text = merged[codes], pd.Series(distinct, dtype=TEXT)
    a_row = np.zeros(len(text), dtype=int)
    a_row[codes] = np.arange(len(codes))
    known = {} if years is None else {"year": (years[a_row], np.zeros(len(text)))}
    if periods is not None:
        known["fraction"] = (periods.fraction[a_row], periods.width[a_row] / 2 + 0.01)
    try:
        return _parse(text, kind, table.date_order, known).take(codes)
    except DateError as error:
        table.refuse(error.mask[codes], column, error.problem)
        raise


def _without_time_of_day(text: pd.Series) -> pd.Series:
    text = text.str.replace(_TIME_OF_DAY, "", regex=True)
    text = text.str.replace(r"^([0-9]{8})T?[0-9]{4,6}Z?$", r"\1", regex=True)
    return text.str.replace(r"^([0-9]{5,8}|[0-9]{1,3})[.,][0-9]+$", r"\1", regex=True)


def _parse(
    text: pd.Series, kind: str, order: str | None, known: dict[str, tuple[np.ndarray, np.ndarray]]
) -> Dates:
    """Read the texts in every order of day, month and year, and take the one that fits all."""
    stated = f" in the order {order}" if order else ""
    filled = (text != "").to_numpy(dtype=bool)
    decimal = matches(text, _DECIMAL_YEAR)
    if decimal.any() and matches(text[filled], r"[0-9]{4}\.(?:0[1-9]|1[0-2])").all():
        if kind != "month" and order != "ymd":
            raise DateError(
                text,
                decimal,
                "may be a decimal year, or a year and a month. For months give --date-order ymd; "
                "write decimal years with three decimals.",
            )
        decimal = np.zeros(len(text), dtype=bool)
    if decimal.any():
        decimal = decimal | matches(text, "[0-9]{4}")
    values = text[decimal].str.replace(",", ".").astype("float64[pyarrow]").to_numpy(dtype=float)
    spelled = filled & ~decimal
    words = [_words(each) for each in text[spelled]]
    if words and all(re.fullmatch(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])", " ".join(w)) for w in words):
        words = [[each[0][:4], each[0][4:]] for each in words]

    if all(len(each) == 3 and len(each[0]) == 4 and each[0].isdigit() for each in words):
        order = "ymd"  # Every order reads these alike.
    readings, failures = {}, {}
    for each in [order] if order else ORDERS:
        moments = [_moment(parts, kind, each) for parts in words]
        table = np.full((len(text), 3), np.nan)
        table[decimal] = np.column_stack([values // 1, values % 1, np.zeros(len(values))])
        table[spelled] = np.reshape([moment or _UNKNOWN for moment in moments], (-1, 3))
        readings[each] = Dates(*table.T)
        failures[each] = spelled & np.isnan(table).all(axis=1)
    fitting = {each: dates for each, dates in readings.items() if not failures[each].any()}
    if not fitting:
        in_no_order = np.logical_and.reduce(list(failures.values()))
        example = {"date": "2021-01-15", "month": "1 to 12", "quarter": "1 to 4"}[kind]
        if in_no_order.any():
            cure = f"Write it as {example}, or if it means 'not known' say so with --missing."
            raise DateError(text, in_no_order, f"is no {kind}{stated}. {cure}")
        problem = "has its day, month and year in another order than other dates. Write all alike."
        raise DateError(text, min(failures.values(), key=np.sum), problem)
    return _settled(text, fitting, known)


def _settled(
    text: pd.Series, readings: dict[str, Dates], known: dict[str, tuple[np.ndarray, np.ndarray]]
) -> Dates:
    """Choose among orders that all give dates: by other columns, then by firm custom."""
    for part, (values, margin) in known.items():
        clashes = {
            order: np.sum(np.abs(getattr(dates, part) - values) > margin)
            for order, dates in readings.items()
        }
        least = min(clashes.values())
        readings = {o: dates for o, dates in readings.items() if clashes[o] <= 2 * least}
    named = text.str.contains("[^Xx0-9 ./_-]").any()
    # R puts an X before a header and turns its slashes into dots, so those dots tell nothing.
    dotted = matches(text, r"[0-9]+\. ?[0-9]+\..*").any()
    if "dmy" in readings and (named or dotted):
        return readings["dmy"]
    if len(readings) > 1 and (named or text.str.contains("[/.]").any()):
        readings.pop("ymd", None)
    first, *others = readings.values()
    for other in others:
        if (differ := np.abs(first.time - other.time) > 0).any():
            options = " or ".join(f"--date-order {order}" for order in readings)
            problem = f"can be read in several ways, and no other date settles it. Give {options}."
            raise DateError(text, differ, problem)
    return first


def _words(text: str) -> list[str]:
    words = re.findall(r"[0-9]+|[^\W\d_]+", re.sub(r"^[Xx](?=[0-9])", "", text))
    words = [word if word.isascii() and word.isdigit() else key_of(word) for word in words]
    return [word for word in words if not _FILLERS.fullmatch(word)]


def _moment(words: list[str], kind: str, order: str) -> Moment | None:
    """Return the year, the fraction and the width that some words spell, if they do."""
    digits = [word for word in words if word.isascii() and word.isdigit()]
    names = [word for word in words if word not in digits]
    if len(names) > 1 or not words or any(len(word) > 8 for word in digits):
        return None
    if names and names[0] in _QUARTER_WORDS:
        return _quarter(digits)
    if kind == "quarter" and len(words) == 1:
        return _quarter([str(_ROMAN.index(words[0]) + 1)] if words[0] in _ROMAN else digits)
    if kind == "quarter" and len(digits) == 2 and not names:
        return _quarter(digits)
    if names:
        month = _MONTH_OF.get(names[0])
        return _named_month(month, digits, words[0] in names, order) if month else None
    if len(digits) == 1:
        return _one_number(digits[0], kind, order)
    if len(digits) == 2:
        year, number = sorted(digits, key=len, reverse=True)
        if len(year) == 4 and len(number) == 3:
            return _day_of_year(_full_year(year), int(number))
        if len(year) == 4:
            return _date(year, number, None)
        if kind == "month":
            return _date(digits[order != "ymd"], digits[order == "ymd"], None)
        return _date(None, digits[order == "dmy"], digits[order != "dmy"])
    parts = dict(zip("ymd" if len(digits[0]) == 4 else order, digits, strict=False))
    return _date(parts["y"], parts["m"], parts["d"]) if len(digits) == 3 else None


def _named_month(month: int, digits: list[str], name_first: bool, order: str) -> Moment | None:
    if len(digits) == 1:  # Jan-21 is usually a year, and 21-Jan a day.
        is_day = len(digits[0]) < 3 and order != "ymd" and (order == "mdy" or not name_first)
        return _date(None, month, digits[0]) if is_day else _date(digits[0], month, None)
    if len(digits) == 2:
        day, year = digits[::-1] if len(digits[0]) == 4 or order == "ymd" else digits
        return _date(year, month, day)
    return None if digits else _date(None, month, None)


def _one_number(word: str, kind: str, order: str) -> Moment | None:
    number = int(word)
    if len(word) <= 3:
        return _date(None, word, None) if kind == "month" else _day_of_year(np.nan, number)
    if len(word) == 4:
        return (_full_year(word), np.nan, np.nan)
    if len(word) == 5 and 10_000 < number < 80_000:  # a spreadsheet's count of days
        day = SPREADSHEET_EPOCH + datetime.timedelta(days=number)
        return _date(str(day.year), day.month, day.day)
    word = word.zfill(8 if len(word) > 6 else 6)  # As a number it has lost its leading zero.
    if len(word) == 8 and (moment := _date(word[:4], word[4:6], word[6:])):
        return moment
    return _moment([word[:2], word[2:4], word[4:]], "date", order)


def _quarter(digits: list[str]) -> Moment | None:
    quarter, *year = sorted(digits, key=len) or ["0"]
    if not 1 <= int(quarter) <= 4 or len(year) > 1:
        return None
    return (_full_year(year[0]) if year else np.nan, (int(quarter) - 0.5) * QUARTER, QUARTER)


def _day_of_year(year: float, day: int) -> Moment | None:
    days = 366 if day == 366 or year % 4 == 0 else 365
    return (year, (day - 0.5) / days, 0.0) if 1 <= day <= 366 else None


def _date(year: str | None, month: str | int, day: str | int | None) -> Moment | None:
    full = np.nan if year is None else _full_year(year)
    if not 1 <= int(month) <= 12 or (year is not None and np.isnan(full)):
        return None
    if day is None:
        return (full, (int(month) - 0.5) * MONTH, MONTH)
    calendar_year = int(full) if year else 2000 if (int(month), int(day)) == (2, 29) else 2001
    try:
        date = datetime.date(calendar_year, int(month), int(day))
    except ValueError:
        return None
    return (full, (date.timetuple().tm_yday - 0.5) / (365 + calendar.isleap(date.year)), 0.0)


def _full_year(word: str) -> float:
    """Two digits are the latest such year that is not in the future."""
    if len(word) == 2:
        latest = datetime.date.today().year + 1
        return latest - (latest - int(word)) % 100
    return int(word) if 1800 <= int(word) < 2200 else np.nan
