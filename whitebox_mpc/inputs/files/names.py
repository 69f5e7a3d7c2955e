"""Names of columns and labels of rows, whichever way they are spelt."""

import re
import unicodedata
from functools import lru_cache

#: ISO 4217 codes other than the euro's, without those that are also words of a header.
CURRENCY_CODES = (
    "dkk|nok|sek|isk|gbp|chf|pln|czk|huf|ron|bgn|hrk|rsd|bam|mkd|mdl|uah|rub|try|usd|cad|mxn|brl"
    "|clp|ars|aud|nzd|jpy|cny|krw|twd|hkd|sgd|thb|myr|inr|ils|aed|zar"
)
#: Where `ConsumptionUsageKwh`, `UTCTime`, `energykWh` and `hourutc` part.
_JOINT = re.compile(
    r"(?<=[a-z]{2})(?<![Pp]ea)(?=kWh?\b)|(?<=[Pp]eak)(?=W)|(?<=\d)(?=kW|Wh)"
    r"|(?<=[a-zäöü])(?!(?:(?<=k)|(?<=\b[a-z])|(?<=\bda))W)(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})"
    r"|(?i:(?<=[a-z\d]{2})(?=(?:[km]wh|utc|gmt)\b)|(?<=date|time)(?=(?:from|to|ces?t)\b)"
    rf"|(?<=price|preis)(?=(?:eur|{CURRENCY_CODES})\b)|(?<=power|usage)(?=k?wh?\b))"
)
TIME_NAME = re.compile(
    r"time|date|datum|zeit|stamp|epoch|unix|tijd|fecha|giorno|horodat|yyyy|aaaa|jjjj"
    r"|\b(ts|dt|utc|mtu|starts?|from|tag|day|dato|hour|period)\b|^data$"
)
SUM_NAME = re.compile(
    r"\b((sub|zwischen|tages|monats|gesamt)?(sum(me|a)?|total[e]?)|gesamt|totaal|som|i alt"
    r"|average|mean|mittel(wert)?|durchschnitt|m(in|ax)(imum)?)\b"
)
#: Columns that say whose row it is, or how good, even if they do so by a number.
LABEL_NAME = re.compile(
    r"(.* )?(id|nr\.?|no\.?|index|status|quality|code|channel|kanal|serial)|column 1|unnamed.*"
    r"|.*(nummer|number)|stn|station|mprn|ean|sequence"
)


def fold(name: str) -> str:
    """Return a name without what differs between its spellings: case, blanks, superscripts."""
    return " ".join(unicodedata.normalize("NFKC", name).replace("_", " ").split()).casefold()


@lru_cache(maxsize=4096)
def words(name: str) -> str:
    """Return a folded name with blanks between the words that were joined in it."""
    return fold(_JOINT.sub(" ", name.replace("_", " ")))


def named_column(names: tuple[str, ...], wanted: str) -> str | None:
    """Return the one column that a setting means: by its name or the start of it."""
    if wanted in names:
        return wanted
    for fits in (str.__eq__, str.startswith):
        found = [name for name in names if fits(fold(name), fold(wanted))]
        if len(found) == 1:
            return found[0]
    return None


def unnumbered(name: str) -> str:
    """Return a name without the number that a table gives to its second use."""
    return re.sub(r" #\d+$", "", name)
