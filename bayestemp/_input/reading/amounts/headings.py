"""Which headings mean a day's precipitation, in the spellings and languages that people use."""

import re
from functools import lru_cache

from bayestemp._core.variables import PRCP
from bayestemp._input.reading.amounts.units import depth_named
from bayestemp._input.reading.headings import BRACKETS, as_word, squeezed, words


def _any_of(names: str) -> str:
    return "|".join(name if name.isascii() else squeezed(name) for name in names.split())


_TOTAL = _any_of(
    r"prcp pre?cip(?:itations?|itacion(?:es)?|itacao|itazion[ei]|itacio|itatii)? prec pcpn? ppt "
    r"prectot(?:corr)? niederschlags?(?:s?(?:hoe?he|menge|summe))? tagesniederschlag neerslag "
    r"nederbord(?:smangd)? nedbor nedboer sademaara opady? sumaopadow srazky csapadek yagis "
    r"降水量 降水量の合計 日降水量 降水 강수량 일강수량 осадки осадков nedbør"
)
_RAIN = _any_of(
    r"rain(?:fall)? regen(?:menge)? pluies? pluviometrie lluvias? chuvas? pioggia regn curahhujan "
    r"雨量 日雨量 降雨量"
)
_CODES = "pr|rr|rrr|rsk"
_LETTERS = re.compile("p|pp|r|n")  # these serve for other things too, so they need a unit
_FILLER = re.compile(
    r"daily|day|d|diari[ao]|journaliere?s?|quotidiennes?|giornaliera|tot(?:al|ale|ales)?|sum|summe"
    r"|amount|amt|depth|height|hauteur|quantity|increment|observed|obs|measured|values?|gauge|of"
    r"|the|in|de|des|per|mm|cm|m|ins|inch(?:es)?|0|1|10|01"
    r"|0?1mm|mill?imet(?:er|re)s?|tenths?|hundredths?|мм|сумма|количество"
)
_JOINED = r"(?:daily|total|tot|sum)*(?:{})(?:total|tot|sum|amount|amt|24h?)?(?:mm|in|inch|inches)?"
# Earlier ones win where a table has several: rain may be only the liquid part of the total.
_RANKED = [re.compile(_JOINED.format(names)) for names in (PRCP.name, _TOTAL, _RAIN, _CODES)]
RAIN_RANK = 2
_A_DAY = re.compile(r"(?i)24[ _-]?h(?:rs?|ours?)?(?![a-z])|(?<=rr)24")
# In brackets, these make it something else: `Precipitation (%)`, `Rain (year to date)`.
_NO_AMOUNT = re.compile(
    r"(?i)%|flag|qualit|\bcum|a[ck]+um|kumul|to date|\b[ym]td\b|prob|dura|normal|record|snow\)"
    r"|\((?:days|hours|h|min|minutes|y/n|0/1|type|code)\)|(?:mm|in) ?/ ?h|month|annual"
)
_SNOWFALL = re.compile(r"(total |new )?snow(?! ?(depth|on|cover|height|pack))")
_NAMED = as_word(f"(?:daily[ _]|total[ _])*(?:{_TOTAL}|{_RAIN})(?:_sum)?(?:[ _](?:mm|in|inches))?")
_CODED = as_word("pr|rr")


@lru_cache(maxsize=20_000)
def amount_rank(heading: str) -> int | None:
    """Rank a heading among the names for precipitation, or return None if it is not one."""
    if len(heading) > 100 or _NO_AMOUNT.search(heading):
        return None
    bare = words(_A_DAY.sub(" ", BRACKETS.sub(" ", heading)))
    if bare and bare[-1].isdigit():  # `rain_1` is one of several stations
        return None
    core = "".join(word for word in bare if not _FILLER.fullmatch(word))
    if _LETTERS.fullmatch(core) and depth_named(heading) in ("mm", "0.1mm", "in"):
        return len(_RANKED)
    return next((rank for rank, names in enumerate(_RANKED) if names.fullmatch(core)), None)


def is_bare_amount(heading: str) -> bool:
    """Whether it is a heading such as `mm` or `Daily total`, which does not say of what."""
    return bool(re.search(r"[^\W\d]{2}", heading)) and all(map(_FILLER.fullmatch, words(heading)))


def is_snowfall(heading: str) -> bool:
    return bool(_SNOWFALL.match(" ".join(words(heading))))


def split_amount(text: str) -> str | None:
    """Take the word for precipitation out of a text such as `Aspen_prcp`, and return the rest."""
    if amount_rank(text) is not None:
        return ""
    if not (match := _NAMED.search(text) or _CODED.match(text)):
        return None
    return (text[: match.start()] + text[match.end() :]).strip(" _.:-|/")
