"""What the words beside a column's name say: a unit, a currency, a mass, a rate, or nothing that matters."""

import re
import unicodedata
from dataclasses import dataclass, field
from fractions import Fraction

from duetime.core.calendar import unit_named

PIECE, MONEY = "piece", "money"  # the latter in no particular currency


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_CURRENCIES = word_set(
    "eur euro euros usd dollar dollars gbp chf jpy yen cny rmb yuan inr rs rupees brl mxn cad aud nzd sek "
    "nok dkk kr pln zł czk kč huf ron try tl rub uah zar krw sgd hkd twd thb idr myr php vnd aed sar ils "
    "ngn kes egp pkr bdt ars clp cop cent cents ct keur kusd teur money currency monetary us"
)
_SAME_CURRENCY = {"€": "eur", "euro": "eur", "euros": "eur", "£": "gbp", "usd": "$", "us": "$"}
_SAME_CURRENCY |= dict.fromkeys(("dollar", "dollars"), "$") | dict.fromkeys(
    ("currency", "monetary", "¤"), MONEY
)
# In the header of a time, these say that it is no time.
_PRICES = word_set(
    "cost costs price prices fee fees charge charges penalty expense kosten preis coste costes costo costi "
    "custo custos coût coûts cout prix precio koszt maliyet стоимость 成本 费用 費用"
)
_FOREIGN_TIMES = {
    word: unit
    for unit, words in {
        "seconds": "sek sekunde sekunden seconde secondes segundo segundos secondi saniye сек 秒",
        "minutes": "mn minuten minuto minutos minuti minuter minuty dk dakika мин 分 分钟 分鐘 분",
        "hours": (
            "stunde stunden heure heures hora horas ore uur uren timmar godz godziny saat ч час "
            "часы 小时 小時 시간"
        ),
        "days": "tag tage tagen jour jours día días dia dias giorni dagen dagar dni gün дни дней 天",
        "weeks": "woche wochen semaine semaines semana semanas settimane weken hafta",
    }.items()
    for word in words.split()
}
_ABBREVIATED_RATES = {
    **dict.fromkeys(("uph", "pph", "jph"), "pcs/h"),
    **{"upm": "pcs/min", "tph": "t/h", "mpm": "metre/min", "kgph": "kg/h", "lph": "l/h"},
}
_PIECES = word_set(
    "pc pcs piece pieces part parts item items ea each unit units stk stück stueck adet qty quantity"
)
_THINGS = word_set(
    "kg kgs kilo kilos kilogram kilograms kilogramme kilogrammes g gr gram grams gramme grammes mg t to ton "
    "tons tonne tonnes mt lb lbs pound pounds oz ounce ounces stone cwt kn n mass net gross tare "
    "m mm cm km metre metres meter meters inch inches ft feet yd yards m² m³ sqm sqft cbm length area volume "
    "l ml litre litres liter liters gal gallons kw kwh rpm batch batches lot lots pallet pallets box boxes "
    "case cases carton cartons sheet sheets roll rolls cycle cycles shot shots page pages copy copies"
)
# Units of time that have no fixed length, or that dates do not resolve.
_OTHER_TIMES = word_set("ms msec millisecond month mo year yr shift period quarter slot tick")
_MULTIPLES = {"hundred": 100, "thousand": 1000, "k": 1000, "million": 10**6, "dozen": 12}
_PER_TIME = {"daily": "days", "hourly": "hours", "weekly": "weeks"}
# These leave a column's meaning as it is.
_PLAIN = word_set(
    "in of the a an as at by on for from after since and or est estimate estimated plan planned planning "
    "expected nominal standard std average avg mean approx required requested promised confirmed agreed "
    "customer contract contractual target latest final current new optional input given value integer int "
    "number numeric decimal whole rounded time times date datetime timestamp iso local utc gmt tu abs "
    "absolute relative now today start zero delivery ship shipping completion job jobs order orders task "
    "tasks j i e processing process production run machining work duration deadline due release weight "
    "penalty cost points point pts score factor coefficient importance priority late tardy tardiness "
    "lateness delay early earliness overdue default if when p d r w pj dj rj wj α β alpha beta calendar"
)
_FORMAT = re.compile(
    r"(?<![a-z])(?!mm?/[hd]\b(?!/))(?:y{2,4}|m{1,3}|d{1,3}|h{1,2}|jjjj|tt)"
    r"(?:[-./: t]+(?:y{2,4}|m{1,3}|d{1,2}|h{1,2}|ss|jjjj|tt))+\b"
)
_TOKEN = re.compile(
    r"\d+ ?(?:-|–|\.\.|to) ?\d+|\d{1,3}(?:[,.' ]\d{3})+(?!\d)|\d+(?:[.,]\d+)?|m[23²³]|[^\W\d_]+|\S"
)


@dataclass
class Side:
    """One side of a rate: `min` or `1000 pcs` in `min/1000 pcs`."""

    unit: str | None = None  # of time, from seconds to weeks
    other_time: str | None = None
    thing: str | None = None  # PIECE, or a mass, a length and the like
    count: Fraction = Fraction(1)

    @property
    def time(self) -> str | None:
        return self.unit or self.other_time

    @property
    def is_stated(self) -> bool:
        return bool(self.time or self.thing)

    def __str__(self) -> str:
        return " ".join(filter(None, ["" if self.count == 1 else str(self.count), self.time, self.thing]))


@dataclass
class Measure:
    above: Side = field(default_factory=Side)
    below: Side = field(default_factory=Side)
    currency: str | None = None
    percent: bool = False
    per_job: bool = False
    working: bool = False  # as in working days
    unknown: list[str] = field(default_factory=list)

    @property
    def is_rate(self) -> bool:
        return self.below != Side()

    @property
    def names_a_unit(self) -> bool:
        return self.is_rate or self.above.is_stated or bool(self.currency) or self.percent

    def __str__(self) -> str:
        above = " ".join(filter(None, [str(self.above), self.currency, "%" if self.percent else ""]))
        return f"{above} per {str(self.below).removesuffix('s')}".strip() if self.is_rate else above


def measure_of(text: str, timed: bool) -> Measure:
    """Read qualifiers such as `in hours` or `€ per day`. In a `timed` column, `m` is minutes."""
    text = text.casefold().replace("(s)", "s")
    found = Measure()
    if re.search(r"(?<![:a-z])mm?:ss", text):  # 1:30 would be read as an hour and a half
        found.above.thing = "mm:ss"
    text = _FORMAT.sub(" ", text)
    text = re.sub(r"\b(time[ _-]?units?|units?( of)? time)\b", "time", text)
    text = re.sub(r"[^\W\d_]+", lambda word: _ABBREVIATED_RATES.get(word[0], word[0]), text)
    text = re.sub(r"/ ?std\b", "/h", text)  # elsewhere it may mean standard
    side = found.above
    for token in _TOKEN.findall(text):
        word = token.removesuffix("s") if len(token) > 3 else token
        if token in ("/", "per", "pro", "je") or (token == "for" and re.search(r"\bfor (\d|each|one)", text)):
            side = found.below
        elif token in ("each", "apiece"):
            side, found.below.thing = found.below, PIECE
        elif token in _PER_TIME:
            found.below.unit = _PER_TIME[token]
        elif unit := time_unit_of(token, timed and side is found.above):
            side.unit = side.unit or unit
        elif word in _OTHER_TIMES or token in _OTHER_TIMES:
            side.other_time = word
        elif token in _CURRENCIES or unicodedata.category(token[0]) == "Sc":
            found.currency = _SAME_CURRENCY.get(token, token)
        elif timed and token in _PRICES:
            found.currency = found.currency or MONEY
        elif token in ("%", "percent", "pct"):
            found.percent = True
        elif word in _MULTIPLES:
            side.count *= _MULTIPLES[word]
        elif token[0].isdecimal():
            side.count *= _count(token)
        elif token in ("working", "business", "workdays"):
            found.working, side.unit = True, "days" if token == "workdays" else side.unit
        elif word in ("job", "order", "task") and side is found.below:
            found.per_job = True
        elif token in _PIECES:
            side.thing = side.thing or PIECE
        elif token in _THINGS and not (
            timed and side is found.above and token in ("t", "to", "net", "gross")
        ):
            side.thing = token
        elif token not in _PLAIN and token not in ("t", "to", "net", "gross", "x") and token.isalpha():
            found.unknown.append(token)
    if found.per_job and found.below.thing == PIECE:  # "for each job"
        found.below.thing = None
    return found


def time_unit_of(word: str, timed: bool = False) -> str | None:
    return unit_named(word) or _FOREIGN_TIMES.get(word) or ("minutes" if timed and word == "m" else None)


def says_money(text: str) -> bool:
    words = re.findall(r"[^\W\d_]+|\S", text.casefold())
    symbols = any(unicodedata.category(word[0]) == "Sc" for word in words)
    return symbols or any(
        word in _PRICES or word in ("eur", "usd", "gbp") or word.endswith("kosten") for word in words
    )


def _count(token: str) -> Fraction:
    """A range such as 1-5 only describes the values."""
    if re.fullmatch(r"[1-9]\d{0,2}([,.' ]\d{3})+", token):
        return Fraction(int(re.sub(r"\D", "", token)))
    plain = re.fullmatch(r"[0-9]{1,12}([.,][0-9]{1,6})?", token)
    return (Fraction(token.replace(",", ".")) if plain else None) or Fraction(1)


def is_unit(cell: object) -> bool:
    """Whether a cell could stand in a row of units."""
    if not isinstance(cell, str) or len(cell) > 40 or cell.casefold() == "n/a":
        return False
    found = measure_of(cell, timed=False)
    return not found.unknown and (found.names_a_unit or bool(_FORMAT.search(cell.casefold())))
