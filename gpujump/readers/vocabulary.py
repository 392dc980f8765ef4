"""What column names mean, in the words of vendors, brokers and several languages."""

from __future__ import annotations

import re
import unicodedata
from functools import cache, lru_cache

_PRICE = (
    "(?:prices?|px|prc|pr|preis|kurs|koers|prix|cours|precio|prezzo|preco|cena|fiyat|цена|курс"
    "|价格|價格|价|価格|가격)"
)
_BID = "(?:(?:best|nbbo?|l1)?(?:bids?|bp|geld|买一?|買気配))"
_ASK = "(?:(?:best|nbbo?|l1)?(?:asks?|ap|offer|ofr|brief|卖一?|売気配))"
_MID = "(?:mid(?:point|quote)?)"
_FIELDS = {
    "open": "o|open(?:ing)?|first|startprice|ero(?:e?)ffnung|erster|ouverture|ouv|apertura"
    "|abertura|otwarcie|открытие|откр|开盘|開盤|始値|시가",
    "high": "h|high(?:est|1)?|maxprice|hoch|haut|plushaut|maxim[oa]|massimo"
    "|макс|максимум|最高|高値|고가",
    "low": "l|low(?:est|1)?|minprice|tief|bas|plusbas|minim[oa]|мин|минимум|最低|安値|저가",
    "close": "c|clos(?:e|ing)|closelast|schluss|cloture|fermeture|cierre|chiusura|fechamento"
    "|endprice|slot|zamkniecie|закрытие|закр|收盘|收盤|終値|종가",
}
_LAST = (
    "last(?:traded?|sale)?|latest|ltp|letzter|zuletzt|dernier|ultimo|最新|成交|現在値|현재가|체결가"
)
_SIZE = (
    "(?:trade|trd|last|tick|real|base)?(?:size|siz|sz|volume[n]?|vol|qty|quantity|shares)|v"
    "|stuck|stueck|menge|quantite|quantidade|объем|成交量|出来高|거래량"
)
_STAMP = "(?:datetime|timestamp|time|date|ts|dt)"


def _field(words: str) -> str:
    return f"(?:bar|trade)?(?:(?:{words})s?(?:(?:trade)?{_PRICE})?|{_PRICE}(?:de)?(?:{words}))"


def _sided(side: str, words: str) -> str:
    return f"{side}(?:{words}){_PRICE}?|(?:{words}){side}{_PRICE}?"


# The first pattern that matches the whole of a squashed name gives its role.
_ROLES = {
    "price": f"(?:{_LAST}|trades?|trd|deal|exec|execution|tick|match|spot)?{_PRICE}"
    f"|{_LAST}|{_PRICE}last|trd{_PRICE}1",
    **{name: _field(words) for name, words in _FIELDS.items()},
    **{f"adjusted {name}": f"adj(?:usted)?{name}|{name}adj(?:usted)?" for name in _FIELDS},
    **{
        role: f"{side}[01]{{0,2}}{_PRICE}?[01]{{0,2}}|{_PRICE}{side}"
        for role, side in (("bid", _BID), ("ask", _ASK), ("mid", _MID))
    },
    **{
        f"{role} {name}": _sided(side, words)
        for role, side in (("bid", _BID), ("ask", _ASK), ("mid", _MID))
        for name, words in _FIELDS.items()
    },
    "value": "p|value|val|rate|quote|level|indexvalue|wert|valor|valeur|vwap|wap|vw|average"
    f"|(?:avg|average|mark|index){_PRICE}",
    "size": _SIZE,
    "amount": "amount|q|s|lots?",
    "symbol": "symbols?|symbole|simbolo|sym|symroot|tickers?|tickersymbol"
    "|(?:trading|stock|raw)symbol|(?:currency|ccy)?pair"
    "|ric|тикер|secid|tscode|(?:stock|sec|security|wind)code|instrument(?:name)?"
    "|(?:股票|证券|合约)?代码|銘柄コード|종목코드",
    "suffix": "symsuffix|symbolsuffix",
    "identifier": "isin|cusip|sedol|figi|wkn|permno|conid|(?:instrument|security|asset|stock|symbol"
    "|product|order?book|inst|contract)id|security|contract|instrumenttoken|stock|asset|ativo",
    "label": "code|name|index|product|market|coin|company|underlying|root|item|scrip"
    "|currency|series",
    "exchange": "ex|exch|exchange|exchangeid|venue",
    "condition": "(?:sale|trade|tr|trs)?cond(?:ition)?s?",
    "correction": "(?:trade|tr)?corr(?:ection)?(?:indicator)?",
    "year": "year|yyyy|yr|jahr",
    "month": "month|mon|monat",
    "hour": "hour|hh|hr|stunde",
    "minute": "minute|min",
    "second": "second|sec|ss|sekunde",
    "start time": f"(?:bar|window|period|interval|candle)?(?:open|start|begin){_STAMP}|begin"
    f"|(?:bar|window|period|interval)?start|{_STAMP}(?:period)?(?:open|start)",
    "end time": f"(?:bar|window|period|interval|candle)?(?:close|end){_STAMP}"
    f"|(?:bar|window|period|interval)?end|{_STAMP}(?:period)?(?:close|end)",
    "time": "(?:trade|quote|event|exchange|transact|sip|bar)?(?:datetime|timestamp|time|ts)|dt|t"
    "|tsevent|timem|unix(?:time(?:stamp)?)?|epoch|zeit|uhrzeit|zeitstempel|heure|hora|ora|tijd|czas"
    "|время|时间|時間|時刻|日時|시간|일시|(?:ms|seconds?|millis)(?:ofday|sincemidnight|aftermidnight)",
    "date": "(?:trade|trading|quote)?(?:date|day)|datum|tag|data|fecha|дата|日期|日付|날짜|일자"
    "|tradedt|(?:dt)?yyyymmdd",
    "other": "n|id|no|nr|row|unnamed[0-9]*|indexlevel[0-9]+|level[0-9]+|count|trades|ticks"
    "|transactions|oi|openint(?:erest)?|spread|turnover|umsatz|cost|flags?|side|per|dividends?"
    "|stocksplits|成交额|持仓量",
}
_ROLE_NAMES = list(_ROLES)
_DECORATIONS = {"utc", "gmt", "local", "et", "est", "ny", "cet", "usd", "eur", "gbp", "usdt", "in"}
_DECORATIONS |= {"ms", "us", "ns", "msc", "millis"}
_NOT_A_PRICE = re.compile(
    "size|siz|vol|qty|change|chg|pct|percent|ret|prev|^pre|diff|delta|count|limit|time|date"
    "|spread|yield|flag|type|exch|currency|decimals|scale|strike|settle|interest|seq"
)
# Words that tell one price of an asset from another, and so are no ticker.
_QUALIFIERS = re.compile(
    "raw|adj(?:usted)?|net|gross|clean|dirty|buy|sell|old|new|log|max|min|mark|fair|ref|fill|mean"
    "|avg|median|model|entry|exit|true|real|final|orig|alt|other|main|one|two|.|[0-9]{1,2}"
)
_CONTRACT = re.compile(
    "(?:active|front|current|mapped|dominant|main|underlying|futures?)?contract"
    "(?:id|code|name|symbol|month|date)?|(?:instrument|inst|security)id|instrumenttoken|conid"
    "|(?:raw|local|mapped|active)symbol|frontmonth|dominant(?:id)?|lasttradedateorcontractmonth"
    "|(?:主力)?合约(?:代码)?|限月|kontrakt|verfall|contrato|vencimento|vencimiento|echeance"
)
_CLOSES = ("close", "adjusted close", "mid close", "bid close", "ask close")
PRICE_ROLES = ("price", "bid", "ask", "mid", *_CLOSES)
TIME_ROLES = ("time", "start time", "date", "end time")


def _tokens(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    letters = unicodedata.normalize("NFKD", spaced.casefold())
    plain = unicodedata.normalize(
        "NFC", "".join(c for c in letters if not "\u0300" <= c <= "\u036f")
    )
    return re.findall(r"[^\W_]+", plain)


def squashed(name: str) -> str:
    """A name without case, accents, spaces and punctuation."""
    return "".join(_tokens(name))


@cache
def _any_role() -> re.Pattern[str]:
    return re.compile("|".join(f"({pattern})" for pattern in _ROLES.values()))


@lru_cache(maxsize=4096)
def role_of(name: str) -> str | None:
    """The role that a column's name states, or None."""
    # Units, namespaces and numbering, as in "Close (USD)", "bars.close" and "4. close".
    bare = re.sub(r"(?<=\S)\s*[(\[].*[)\]]|^\d\. |^(?:bars?|data|results?|candles?)\.", "", name)
    tokens = _tokens(bare)
    for key in (
        squashed(name),
        "".join(tokens),
        "".join(t for t in tokens if t not in _DECORATIONS),
    ):
        if found := _any_role().fullmatch(key):
            return _ROLE_NAMES[(found.lastindex or 0) - 1]
    return None


def mentions_price(name: str) -> bool:
    """Whether a name of no known role has a word for a price, as ``price_2`` has."""
    key = squashed(name)
    return bool(re.search("price|close|preis|prix|precio", key)) and not _NOT_A_PRICE.search(key)


def mentions_log(name: str) -> bool:
    """Whether a name says that it is a logarithm, as ``log_price`` does."""
    return bool(re.match(f"(?:log|ln)(?:{_PRICE}|close|mid|p$)", squashed(name)))


def is_no_price(name: str) -> bool:
    """Whether a name of no known role says that it is something else, as ``pct_change`` does."""
    return any(_NOT_A_PRICE.search(token) for token in _tokens(name)) and not name.isupper()


def mentions_time(name: str) -> bool:
    """Whether a name has a word for a time."""
    return bool(re.search("time|date|stamp|epoch|unix|zeit|^ts", squashed(name)))


def is_term(name: str) -> bool:
    """Whether a name is that of a contract's date, such as its expiry, and not of a row's."""
    return bool(re.search("expir|^exp(?:date|dt)|maturity|delivery|到期", squashed(name)))


def names_contract(name: str) -> bool:
    """Whether a name says that the column tells one futures contract from the next."""
    return is_term(name) or bool(_CONTRACT.fullmatch(squashed(name)))


def is_ticker(name: str) -> bool:
    """Whether a name is written like a ticker: ``AAPL``, ``BRK.B``, ``7203``, ``ES1 Index``."""
    return bool(re.fullmatch(r"[=^$@/]?[A-Z0-9][A-Z0-9.=/:_&!^ -]*(?: [A-Z][a-z]+)?", name))


def split_owner(name: str) -> tuple[str, str] | None:
    """The asset and the field of a name such as ``AAPL.Close`` or ``close_AAPL``."""
    cuts = [(name[: cut.start()], name[cut.end() :]) for cut in re.finditer(r"[ ._:|(-]+", name)]
    pairs = [(left, right.rstrip(")")) for left, right in cuts]
    for owner, field in pairs + [(right, left) for left, right in reversed(pairs)]:
        role = role_of(field) if len(field) > 1 else None
        if owner and role and role.split()[-1] in (*_FIELDS, "price", "bid", "ask", "mid", "size"):
            return owner, field
    return None


def is_qualifier(word: str) -> bool:
    """Whether a word beside "price" or "close" says which price it is, and not whose."""
    return bool(_QUALIFIERS.fullmatch(squashed(word))) or role_of(word) is not None


def zone_in(name: str) -> str | None:
    """The zone that a time column's name states, as ``Gmt time`` and ``Time (ET)`` do."""
    if found := re.search(r"(?:UTC|GMT) ?[+-][01]?\d(?::?[0-5]\d)?", name.upper()):
        return found[0].replace(" ", "")
    if found := re.search(r"(?:America|Asia|Europe|Australia|Africa|Pacific|US)/[A-Za-z_]+", name):
        return found[0]
    words = set(_tokens(name))
    if words & {"utc", "gmt", "utctime", "gmttime"}:
        return "UTC"
    return "America/New_York" if words & {"et", "eastern"} and role_of(name) else None
