"""Names of columns and labels of rows, whichever way they are spelt."""

import re
import unicodedata
from functools import lru_cache

#: Where `ConsumptionUsageKwh`, `UTCTime`, `energykWh` and `hourutc` part.
_JOINT = re.compile(
    r"(?<=[a-z]{2})(?<![Pp]ea)(?=kWh?\b)|(?<=[a-zäöü])(?!(?<=k)W)(?=[A-Z])|(?<=[Pp]eak)(?=W)"
    r"|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})|(?<=\d)(?=kW|Wh)|(?i:(?<=[a-z\d]{2})(?=(?:[km]wh|utc)\b))"
    r"|(?i:(?<=price|preis)(?=(?:eur|[dns][koe]k|gbp|chf|pln|usd)\b)|(?<=date|time)(?=(?:from|to)\b))"
)
TIME_NAME = re.compile(
    r"time|date|datum|zeit|stamp|epoch|unix|tijd|fecha|giorno|horodat|yyyy"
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
    return re.sub(r"[\s_]+", " ", unicodedata.normalize("NFKC", name)).strip().casefold()


@lru_cache(maxsize=4096)
def words(name: str) -> str:
    """Return a folded name with blanks between the words that were joined in it."""
    return fold(_JOINT.sub(" ", name.replace("_", " ")))


def unnumbered(name: str) -> str:
    """Return a name without the number that a table gives to its second use."""
    return re.sub(r" #\d+$", "", name)
