"""Column titles that reveal a column's role, in the languages we know of."""

import re
import unicodedata


def simplified(title: object) -> str:
    """Lower case, without accents, spaces or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", str(title)).casefold())


def _words(text: str) -> frozenset[str]:
    return frozenset(map(simplified, text.split()))


SOURCE = _words(
    """source src from sender origin start tail citing ego parent follower quelle von ursprung
    origine origen fuente desde origem fonte sorgente da de bron van źródło zdroj kaynak källa
    från kilde fra lähde источник откуда от джерело πηγή 源 来源 起点 始点 送信元 출발 소스
    مصدر מקור"""
)
TARGET = _words(
    """target tgt trg dst dest destination to receiver recipient end head cited alter child
    followee ziel nach zu cible vers destino objetivo hasta alvo para destinazione doel naar cel
    cíl hedef mål till til kohde цель куда приёмник назначение ціль στόχος 目标 终点 終点 宛先
    도착 타겟 هدف יעד"""
)
WEIGHT = _words(
    """weight weights w wt value count n freq frequency strength score similarity gewicht wert
    anzahl poids valeur peso valor valore waga váha ağırlık vikt vægt vekt paino вес вага βάρος
    权重 重み 가중치 وزن משקל"""
)
DIRECTION = _words("type direction directed typ tipo тип")
TIME = _words(
    """date time timestamp ts datetime year month day week quarter period epoch datum zeit jahr
    monat tag fecha año mes día hora data ano mês anno mese giorno année mois jour temps heure
    jaar rok tarih дата время год месяц 日期 时间 日付 年 날짜"""
)
IDENTIFIER = _words("id index idx key row rowid name label no nr nom nombre nome naam имя 名称")
TOTAL = _words("total totals grandtotal sum summe gesamt totaal totale итого 合计 合計")
_ENDPOINT_AFFIX = "(?:node|vertex|user)?(?:id|name|label)?"


def names_endpoint(title: str, words: frozenset[str]) -> bool:
    """Whether a title is one of `words`, alone or as in "FromNodeId" or "id_source"."""
    pattern = f"{_ENDPOINT_AFFIX}(?:{'|'.join(words)}){_ENDPOINT_AFFIX}"
    return re.fullmatch(pattern, simplified(title)) is not None


def are_a_pair(first: str, second: str) -> bool:
    """Whether two titles are one word numbered twice, as in "node1, node2" or "gene_a, gene_b"."""
    first, second = simplified(first), simplified(second)
    if {first, second} in ({"u", "v"}, {"i", "j"}):
        return True
    return len(first) > 1 and first[:-1] == second[:-1] and first[-1] + second[-1] in ("12", "ab")
