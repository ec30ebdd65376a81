"""The names under which offices publish the components of change, and the columns that label them.

Names are compared without case, accents, spaces or punctuation, so `Internal In` is `internal_in`. A name that could
mean two things, such as `arrivals`, is not listed: the user says what it is with the setting `names`.
"""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

from popaccounts.reading.dates import stock_date
from popaccounts.reading.units import parse_unit, split_unit

INITIAL, FINAL = "initial_population", "final_population"
"""Stocks that stand in the row of a period, and not of a date."""
NET_MIGRATION = "net_migration"
"""Internal and international together."""
IGNORED = "ignore"
"""Figures that follow from the others, or are no part of the accounts."""

COMPONENTS = {
    "population": "pop popn popestimate populationestimate estimatedpopulation totalpopulation residentpopulation "
    "estimatedpopulationmid populationmid midyearpopulation stock jan populationon1january populationon1januarytotal "
    "population1january populationat1january population1jan "
    "bevolkerung einwohner poblacion populacao popolazione bevolking befolkning folkmangd folketal vaesto",
    INITIAL: "populationstart startpopulation popstart openingpopulation populationatstart startingpopulation",
    FINAL: "populationend endpopulation popend closingpopulation populationatend endingpopulation "
    "population31december populationon31december populationat31december population31dec",
    "births": "birth livebirths livebirthstotal lbirth geburten geborene lebendgeborene naissances nacimientos "
    "nascimentos nati nascite geboorten levendgeborenen fodda fodte levendefodte syntyneet",
    "deaths": "death deathstotal sterbefalle gestorbene todesfalle deces defunciones obitos morti decessi "
    "overledenen sterfte doda dode kuolleet",
    "in_migration": "internalin internalinflow internalmigrationin internalmigrationinflow internalinmigration "
    "domesticin domesticinmigration inmigrants internalarrivals interprovincialin interstatearrivals "
    "inrikesinflyttningar",
    "out_migration": "internalout internaloutflow internalmigrationout internalmigrationoutflow internaloutmigration "
    "domesticout domesticoutmigration outmigrants internaldepartures interprovincialout interstatedepartures "
    "inrikesutflyttningar",
    "net_internal_migration": "internalnet netinternal internalmigrationnet domesticmig domesticmigration netdomestic "
    "netdomesticmigration netinterprovincialmigration netinterstatemigration",
    "immigration": "immigrants internationalin internationalinflow internationalmigrationin "
    "internationalmigrationinflow overseasarrivals invandringar inmigracion inmigraciones",
    "emigration": "emigrants internationalout internationaloutflow internationalmigrationout "
    "internationalmigrationoutflow overseasdepartures utvandringar emigracion emigraciones",
    "net_immigration": "internationalnet netinternational internationalmigrationnet internationalmig "
    "internationalmigration netinternationalmigration netoverseasmigration netexternalmigration",
    "other_change": "other otherchanges residual residualdeviation specialchange specialchanges unattrib "
    "unattributable unattributablechange unattributablepopulationchange upc otheradjust otheradjustments adjustment "
    "adjustments statisticaladjustment justeringspost ajuste ajusteestadistico korrekturen",
    NET_MIGRATION: "netmig migrationnet totalnetmigration cnmigrat netmigrationplusstatisticaladjustment "
    "wanderungssaldo soldemigratoire saldomigratorio",
    IGNORED: "natchange naturalchange naturalinc naturalchg naturalincrease natgrow birthsminusdeaths npopchg ppopchg "
    "popchange populationchange totalchange netchange change growth grow censuspop estimatesbase gqestimates "
    "gqestimatesbase rbirth rdeath rnaturalinc rnaturalchg rinternationalmig rdomesticmig rnetmig nrankestbase "
    "nrankpopest nranknpchg nrankppchg growrt natgrowrt gbirthrt gdeathrt cnmigratrt "
    "folkokning fodelseoverskott geburtenuberschuss saldovegetativo soldenaturel",
}
LABELS = {
    "region": "code regioncode areacode geocode geographycode ladcode lacode ladcd gsscode geoid fips geo refarea kod "
    "kode codigo region area geography county district municipality province state kommun kommune gemeinde kreis "
    "commune departement provincia municipio gemeente regio",
    "name": "regionname areaname geoname geographyname laname ladname ladnm ctyname label namn navn nom nombre nome",
    "period": "year time timeperiod date refdate jahr annee ano anno jaar ar aar vuosi periode periodo",
    "sex": "gender geschlecht sexe sexo sesso geslacht kon kjonn",
    "age": "agegroup ages ageband alter edad idade eta leeftijd alder",
    "count": "value obsvalue counts number people persons n wert valeur valor antal",
}
"""By what a column holds, its usual headers. Of several that could hold the region, the first listed here does."""

_TIME = re.compile(r"(?<!\d)((?:1[6-9]|2[01])\d\d)(?:(?: ?[-/\u2013] ?|_| to )(\d{4}|\d\d))?(?!\d)")
_ON = re.compile(r"(?i)^(am|zum|den|per|op|al?|au) ")
"""The word before a date, in the languages whose names are known."""
_LONGEST_HEADER = 300
_RATE = re.compile(r"(?<![a-z])rates?(?![a-z])|per[ _]?(1,?000|cent|thousand)|%")


def key_of(text: str) -> str:
    """A name in the form in which names are compared: only its letters and digits, in lower case."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text.casefold().replace("ø", "o"))))


class Heading(NamedTuple):
    """A header or label, like `BIRTHS2019`, taken apart."""

    name: str
    """As the file writes it, without the year."""
    time: str
    """The year or period, or empty."""
    component: str | None
    """One of `COMPONENTS`, or None if the name is not known."""
    unit: str = ""
    """A unit that followed the name, as in `Births (thousands)`."""


class Vocabulary:
    """The known names of components, with the user's own `names` before them."""

    def __init__(self, names: Mapping[str, str | list[str]]) -> None:
        self.declared = {
            name: component for component, own in names.items() for name in ([own] if isinstance(own, str) else own)
        }
        self._known = {key_of(word): name for name, words in COMPONENTS.items() for word in (name, *words.split())}
        self._known |= {key_of(name): own for name, own in self.declared.items() if own in COMPONENTS}

    def heading(self, text: str) -> Heading:
        """Take a header apart into the name of a component, a year or date, and a unit."""
        bare, unit = split_unit(text)
        if dated := self._with_date(bare):
            return dated._replace(unit=unit)
        plain = self._with_year(text)
        if plain.component:
            return plain
        if unit and (stated := parse_unit(unit)) and stated.is_rate:
            return plain._replace(component=IGNORED)
        found = self._with_year(bare)
        return found._replace(unit=unit) if found.component or not found.name else plain

    def _with_date(self, text: str) -> Heading | None:
        """A stock with its date after it, like `Population at 31 December 2019`, or only its day."""
        if len(text) > _LONGEST_HEADER:
            return None
        whole = self._known.get(key_of(self._with_year(text).name))
        for gap in re.finditer(r"[ _,(]+", text):
            name, date = text[: gap.start()], _ON.sub("", text[gap.end() :].replace("_", " ").strip(") "))
            if self._known.get(key_of(name)) == "population" and stock_date(date.casefold()):
                return Heading(name, date, "population")
            is_stock = (whole or self._known.get(key_of(name))) == "population"
            if is_stock and not _TIME.search(text) and (day := stock_date(f"{date.casefold()} 2000")):
                # In the row of 2019, the stock of 31 December closes that year.
                return Heading(text.strip(), "", FINAL if day.timing == "31 December" else "population")
        return None

    def _with_year(self, text: str) -> Heading:
        name, time = text.strip(), ""
        if found := _TIME.search(name):
            time = "-".join(filter(None, found.groups()))
            name = " ".join(f"{name[: found.start()]} {name[found.end() :]}".replace("()", "").split()).strip("_-.,: ")
        component = self._known.get(key_of(text)) or self._known.get(key_of(name))
        return Heading(name, time, component or (IGNORED if _RATE.search(text.casefold()) else None))


def label_rank(header: str, role: str) -> int | None:
    """How usual a header is for a column with this `role`, 0 being the most. None if it is not known for that.

    Digits are ignored, since the ONS puts the year of its boundaries in them, as in `ladcode20`.
    """
    words = LABELS[role].split()
    words = words if role == "region" else [role, *words]
    key = re.sub(r"\d", "", key_of(header))
    return words.index(key) if key in words else None
