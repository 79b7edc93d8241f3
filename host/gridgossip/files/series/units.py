"""Units of power, energy and price, as headers and users spell them."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from itertools import takewhile
from typing import Literal


@dataclass(frozen=True)
class Unit:
    """`factor` turns a value into W, Wh, or whole money per Wh."""

    name: str
    kind: Literal["power", "energy", "price", "other", "unknown"]  # the last: a price, in what?
    factor: float = 1.0
    currency: str | None = None


_PREFIXES = {"": 1.0, "k": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}
_CODES = (
    "EUR USD GBP AUD NZD CAD CHF SEK NOK DKK PLN CZK HUF RON BGN JPY CNY INR BRL ZAR KRW MXN TRY"
    " ISK RSD UAH RUB ILS AED SAR EGP NGN KES PKR BDT THB VND IDR MYR PHP SGD HKD TWD ARS CLP COP"
)
_CURRENCIES: dict[str, str | None] = {code.lower(): code for code in _CODES.split()} | {
    "€": "EUR", "euro": "EUR", "euros": "EUR", "£": "GBP", "zł": "PLN", "kč": "CZK", "₹": "INR",
    "$": None, "dollar": None, "dollars": None, "kr": None, "¥": None, "円": "JPY", "元": "CNY",
    "pounds": None, "kroner": None, "kronor": None, "yen": "JPY", "rs": None, "money": None,
}  # fmt: skip
_HUNDREDTHS = re.compile(
    r"(?:euro?|€|usd?|aud?|nzd?|za)?(?:c|cts?|¢|c[eé]nt(?:s|e[nm]|imes?|imos?|avos?|esim[oi])?)"
    r"(?:euro?|€)?|p|pence|gbx|[øöo]e?re|rp|rappen|gr|grosz[ey]?|snt|sent(?:i|ti|tiä)?|pais[ae]"
)
_CENTS_OF = (("EUR", "eur|€|snt"), ("GBP", "^p$|pence|gbx"), ("CHF", "^r"), ("PLN", "^gr"))
_FILLER = re.compile(  # what may stand between a price and its energy, and names no currency
    r"(?i)\w*(?:price|preis|prijs|prix|pris|precio|prezzo|rate|cost|tarif)\w*|lmp|p[ea]r|pro|por|je"
    r"|in|[ie][nx]cl?|vat|tax|fees?|net|gross|netto|brutto|total|buy|sell|..port|currency"
)
_PER = ("/", "per", "par", "pro", "por", "je")
_LETTER = r"[a-zà-ÿ]"
_WATTS = re.compile(
    rf"(?<!{_LETTER})([kmgt]?)w(?:[ ·-]?(h)r?s?|ac|dc)?(?!{_LETTER})(?:\s*/\s*([^\s\])]+))?",
    re.IGNORECASE,
)
_SPELLED = re.compile(r"(?:(kilo|mega|giga)[ -]?)?watt(?:s|[ -]?(hours?|stunden?|uur))?\b", re.I)
_CYRILLIC = re.compile(r"([кМ]?)Вт[ ·⋅*.-]?(ч|год)?")
_CAMEL = re.compile(r"(?<=[a-z]{2})(?=(?:[kKMG]W[hH]?|Wh)\b|(?:k|[KMG]w?)W?[hH](?![a-z]))")
_WORD_BREAK = re.compile(r"(?<=[a-zà-ÿ])(?<!\b[km])(?=[A-ZÖØ])|(?<=[A-Z])(?=[Pp]er|C[et])")
_FIGURE = re.compile(r"(?:\d[.,]\d+ ?|\s\d+)$")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]+)[)\]]")
PRICE_WORD = re.compile(r"price|preis|prijs|prix|pris\b|precio|prezzo|\blmp\b", re.IGNORECASE)
_LETTER_IN_BRACKETS = re.compile(r"[(\[] ?([A-Z%]) ?[)\]]", re.IGNORECASE)
POWER_WORD = re.compile(r"power|leistung|puissance|potencia|potenza|vermogen", re.IGNORECASE)
_OTHER = re.compile(r"%|°\s?[CF]?|[kM]?(?:VA|var)r?h?|k?V|m?A|Hz|m3|m/s|degrees?.*", re.IGNORECASE)


@lru_cache(maxsize=1024)
def find_unit(label: str) -> Unit | None:
    """The unit that a header such as `Load [MW]` or `price_eur_per_mwh` names, if it names one."""
    text = _CAMEL.sub(" ", unicodedata.normalize("NFKC", label).replace("_", " "))
    text = re.sub(r"\b([kMG]) (?=Wh?\b)", r"\1", text, flags=re.IGNORECASE)
    text = _SPELLED.sub(lambda m: f"{_prefix((m[1] or '')[:1])}W{'h' if m[2] else ''}", text)
    text = _CYRILLIC.sub(lambda m: {"к": "kW", "М": "MW", "": "W"}[m[1]] + "h" * bool(m[2]), text)
    if price := _price(text):
        return price
    # A lone letter may be a phase, as in "Energy Wh (A)", so any other unit comes first.
    letters = _LETTER_IN_BRACKETS.findall(text)
    if "W" in letters:
        text = re.sub(r"\d ?[kM]?W\b", "", text)
    if POWER_WORD.search(text) or re.search("energ|consum|usage|verbr", text.lower()):
        letters = [letter for letter in letters if letter not in "AaVv"]
    text = _LETTER_IN_BRACKETS.sub("", text)
    bracketed = [part.strip() for part in _BRACKETS.findall(text)]
    for part in (*reversed(bracketed), text.strip(), *reversed(letters)):
        if _OTHER.fullmatch(part) and (len(part) > 1 or part in letters):
            return Unit(part, "other")
        if found := _measures(part):
            return _watts(found[-1])
    return None


def is_money(word: str) -> bool:
    return word.lower() in _CURRENCIES or _HUNDREDTHS.fullmatch(word.lower()) is not None


def _measures(text: str) -> list[re.Match[str]]:
    """Each W or Wh, but for those of a figure: "Roof 5 kW" is a plant, and names no unit."""
    return [m for m in _WATTS.finditer(text) if not _FIGURE.search(text[: m.start()])]


def _prefix(letter: str) -> str:
    # Lower-case headers such as `load_mw` are common, and milliwatts are not.
    return "k" if letter in ("k", "K") else letter.upper()


def _watts(match: re.Match[str]) -> Unit:
    prefix, hours, per = _prefix(match[1]), match[2], (match[3] or "").lower()
    if match[0].startswith("mW") and not per:
        return Unit("mWh", "energy", 1e-3) if hours else Unit("mW", "power", 1e-3)
    if per.startswith(("m2", "m^2", "sq")):
        return Unit(match[0], "other")
    myriad = "万" if match.string[: match.start()].endswith("万") else ""  # ten thousand
    factor = _PREFIXES[prefix] * (1e4 if myriad else 1)
    if hours and per not in ("h", "hr", "hour"):
        return Unit(f"{myriad}{prefix}Wh", "energy", factor)
    return Unit(f"{myriad}{prefix}W", "power", factor)


def _price(text: str) -> Unit | None:
    """The currency stands before the energy, as in `ct/kWh`, or else after the word "price"."""
    text = _WORD_BREAK.sub(" ", re.sub(r"\b0[.,]01 ?(?=\D)", "ct ", text.replace("GBp", "pence")))
    if not (energies := [match for match in _measures(text) if match[2]]):
        return None
    energy = next((m for m in energies if "/" in text[: m.start()][-2:]), energies[-1])
    head, prefix = text[: energy.start()].rstrip().lower(), _prefix(energy[1])
    before, after = _words(text[: energy.start()]), _words(text[energy.end() :])
    money = list(takewhile(is_money, reversed(before)))[::-1]
    if len(money) > 1 and money[0] in ("C", "P", "CT", "GR"):  # the name of a zone or a tariff
        del money[0]
    if not (PRICE_WORD.search(text) or (money and head.endswith((money[-1].lower(), *_PER)))):
        return None  # as in "P (kWh)"
    stray = [] if money else [w for w in before[-1:] if w.lower() in PRICE_WORD.split(head)[-1]]
    money += [word for word in before + after if is_money(word) and (len(word) > 3 or not money)]
    if (unknown := stray + after) and (not money or (stray and head.endswith("/"))):
        return Unit(f"{unknown[0]}/{prefix}Wh", "unknown")
    small = [word for word in money if word.lower() not in _CURRENCIES]
    codes = [_CURRENCIES.get(word.lower()) for word in money]
    codes += [code for word in small for code, sign in _CENTS_OF if re.search(sign, word.lower())]
    currency, name = next(filter(None, codes), None), next(iter(small or money), "money")
    name = name.upper() if name.upper() == currency else name
    return Unit(f"{name}/{prefix}Wh", "price", (0.01 if small else 1) / _PREFIXES[prefix], currency)


def _words(text: str) -> list[str]:
    return [word for word in re.findall(r"[^\W\d]+|[$€£¢¥₹]", text) if not _FILLER.fullmatch(word)]
