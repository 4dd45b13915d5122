"""The usual names of columns, in English and the main languages of ICES countries."""

import re
import unicodedata
from functools import lru_cache

# Letters that Unicode does not take apart into a plain letter and an accent.
_PLAIN_LETTERS = str.maketrans({"æ": "ae", "ø": "o", "ł": "l", "ð": "d", "þ": "th"})


@lru_cache(maxsize=4096)
def words_of(name: str) -> tuple[str, ...]:
    """Split a name into lower-case words without accents: "TotalLängd_mm" gives three."""
    decomposed = unicodedata.normalize("NFKD", name)
    plain = "".join(c for c in decomposed if unicodedata.category(c) not in ("Mn", "Cf"))
    plain = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain)
    return tuple(re.findall(r"[^\W_]+", plain.casefold().translate(_PLAIN_LETTERS)))


def key_of(name: str) -> str:
    """Reduce a name to what stays the same however it is typed."""
    return "".join(words_of(name))


def _keys(names: str) -> frozenset[str]:
    return frozenset(key_of(name) for name in names.split())


LENGTH_UNITS = {
    unit: _keys(names)
    for unit, names in {
        "mm": "mm millimetre millimetres millimeter millimeters мм",
        "cm": "cm cms centimetre centimetres centimeter centimeters см",
        "m": "m metres meters",
        "in": "in inch inches",
    }.items()
}
MASS_UNITS = {"g": _keys("g gr gram grams"), "kg": _keys("kg"), "lb": _keys("lb lbs")}
TIME_UNITS = {
    "years": _keys("years year yr yrs y år ans années años anos jahre jaar wr rings"),
    "months": _keys(
        """months month mo mos mon mons mth mths mnth mnths månader måneder mnd monate maanden mois
        meses mesi"""
    ),
    "weeks": _keys("weeks week wk wks veckor uger uker wochen weken semaines semanas"),
    "days": _keys("days day d dy dys dph dah dpf dagar dage dager tage dagen jours días giorni"),
}
UNITS = {
    word: unit for unit, words in (LENGTH_UNITS | MASS_UNITS | TIME_UNITS).items() for word in words
}

_LENGTH = """length lengths len lngt lngtclas lgth lng tl fl sl lt size längd laengd længde
    lengde lengd länge laenge lengte longueur taille talla longitud comprimento długość pituus
    pikkus garums ilgis lunghezza длина"""
_OF_CAPTURE = """survey sample sampling catch capture haul tow collection event fiske fangst fångst
    fang of de"""

_NAMES = {
    "year": """year yr yyyy år aar ár jahr jaar année an annee año ano anno rok vuosi aasta gads
        metai год""",
    "date": "date datetime datum dato fecha päivämäärä pvm dagsetning kuupäev дата",
    "moment": "time timestamp decimalyear decyear yeardecimal decimaldate",
    "month": """month mon mnth månad måned maaned monat maand mois mes mês mese miesiąc kuukausi kuu
        mánuður mēnesis mėnuo месяц yearmonth""",
    "day": "day dd dag jour día giorno dzień päivä päev dagur diena день",
    "day_of_year": "doy yday dayofyear yearday julian julianday juliandate jday ordinalday",
    "age": """age ages ålder aalder alder aldur alter leeftijd edad idade wiek ikä vanus vecums
        amžius età возраст""",
    "length": _LENGTH,
    "count": """count counts n number numbers num freq frequency antal antall anzahl aantal nombre
        effectif effectifs frecuencia frequência cantidad liczba lukumäärä kpl fjöldi arv skaits
        количество nfish nofish noffish samplesize noatalk noatlngt canoatlngt""",
    "sd": "sd std stdev stddev standarddeviation écarttype standardabweichung",
    "sex": """sex gender kön køn kjønn kyn geschlecht geslacht sexe sexo sesso płeć sukupuoli sugu
        dzimums lytis пол""",
    "haul": "haul tow trawl set hol hal træk trek trait lance zaciąg",
    "station": "station stn stno stasjon estación estação stacja asema stöð",
    "species": """species spp spname spec art soort espèce especie espécie gatunek laji tegund liik
        suga вид aphiaid aphia taxon""",
    "species_name": "scientificname latinname commonname",
    "quarter": "quarter qtr kvartal quartal kwartaal trimestre kwartał neljännes квартал",
    "survey": "survey campagne campaña",
    "fish": "id fish fishid specimen individual indiv otolith tag löpnr",
    "length_type": """lengthtype lentype lngttype typeoflength lengthmeasurement lenmeastype
        lengthmethod""",
    "country": "country nation land pays país paese kraj maa riik страна",
    "ship": "ship vessel boat platform fartyg skib fartøy schiff schip navire buque barco navio",
    "gear": "gear redskap redskab fanggerät vistuig engin pyydys",
    "fleet": "fleet source flotta flåde flotte flota",
    "mass": """mass weight wt wgt wght w tw vikt vægt vekt gewicht poids peso masa waga paino þyngd
        kaal svars svoris вес масса""",
    "height": "height höjd højde høyde höhe hoogte hauteur altura bodydepth",
    "width": "width thickness bredd bredde breite breedte largeur ancho anchura largura",
    "mean": "mean avg average medel mittelwert moyenne media gemiddelde",
    "catch": "cpue catch caught raised rf numberperhour hlnoatlngt",
}
# Words that may stand before or after a name without changing its role.
_QUALIFIERS = {
    "year": "survey sample sampling catch capture cruise collection fiske fangst fångst fang of",
    "age": """fish individual oto otolith scale final best consensus estimated est read group class
        grp rings decimal fractional""",
    "length": """total totale totaal tot fork standard fish body individual class cls bin group mean
        avg average mid midpoint at capture atcapture tl fl sl fisk fiske gaffel gesamt kokonais
        całkowita furcal klasse klass medel moyenne media""",
    "count": "fish offish aged obs atlength individuals ind fisk fiskar",
    "sd": f"{_LENGTH} oflength",
    "sex": "fish individual code",
    "haul": "id no nr num number code",
    "station": "id no nr num number code name",
    "species": "name code id valid fisk",
    "species_name": "worms",
    "survey": "name acronym",
    "fish": "id no nr num number code unique fish",
    "length_type": "code name type",
    "country": "code name id",
    "ship": "code name id survey research",
    "gear": "code kod name id type fishing",
    "fleet": "code name id",
    "mass": "total totale tot body fish whole wet round live ind individual mean",
    "height": "body fish max",
    "width": "body fish max",
    "catch": "number numbers n",
} | dict.fromkeys(("date", "moment", "month", "day", "day_of_year"), _OF_CAPTURE)
ROLES = {role: (_keys(_NAMES[role]), _keys(_QUALIFIERS.get(role, "")) | {""}) for role in _NAMES}
_CALENDAR = ("year", "moment", "month", "day", "day_of_year")


@lru_cache(maxsize=4096)
def split_unit(name: str) -> tuple[str, str | None]:
    """Part a column name from its unit: "Length (in cm)" gives ("length", "cm")."""
    words = words_of(name)
    for ending in (("old",), ("post", "hatch"), ("after", "hatching")):  # "Age (days post hatch)"
        if words[-len(ending) :] == ending and len(words) > len(ending) + 1:
            words = words[: -len(ending)]
    is_time = any(_fits("".join(words), role) for role in _CALENDAR)
    if len(words) > 1 and words[-1] in UNITS and not is_time:
        stem = words[:-2] if len(words) > 2 and words[-2] in ("in", "i", "en") else words[:-1]
        return "".join(stem), UNITS[words[-1]]
    key = "".join(words)
    for unit in ("mm", "cm", "kg", "years", "yrs", "months", "weeks", "days"):  # as in LENGTHCM
        stem_key = key.removesuffix(unit)
        if stem_key != key and any(_fits(stem_key, role) for role in ROLES):
            return stem_key, UNITS[unit]
    return key, None


@lru_cache(maxsize=4096)
def roles_of(name: str) -> frozenset[str]:
    """Return the roles that a column of this name usually has."""
    if len(name) > 80 or not any(map(str.isalpha, name)):
        return frozenset()
    stem, unit = split_unit(name)
    roles = {role for role in ROLES if _fits(stem, role)}
    if unit in TIME_UNITS:  # "length_year" is no length, and "station_day" no haul
        roles &= {"age", "year"}
    return frozenset(roles)


def _fits(key: str, role: str) -> bool:
    names, qualifiers = ROLES[role]
    starts = [key[len(word) :] for word in qualifiers if key.startswith(word)]
    return any(
        rest[: len(rest) - len(word)] in names
        for rest in starts
        for word in qualifiers
        if rest.endswith(word)
    )
