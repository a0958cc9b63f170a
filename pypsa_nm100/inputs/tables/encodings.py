"""Tell the encoding of a text from its bytes. A wrong guess garbles names, but never digits."""

from __future__ import annotations

import codecs
import re

WESTERN = "cp1252"

# UTF-32 comes first, because its mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Most bytes are valid in several code pages, but only the right one gives words. These are for
# dates, times, demand, power, plants and units.
_WORDS_BY_CODE_PAGE = {
    "cp932": "日付|年月日|日時|時刻|時間|需要|電力|実績|発電|出力|太陽|風力|名称|容量"
    "|[万千億百]k?W|\\d[年時]",
    "cp949": "날짜|일자|일시|시간|시각|수요|전력|발전|태양|풍력|부하|용량|이름|\\d[년시]",
    "gb18030": "日期|时间|时刻|负荷|功率|[发用风水火]电|电[量力厂]|光伏|名称|容量"
    "|[万千亿百兆](k?W|瓦)|\\d[年时点]",
    "big5": "日期|時間|負載|負荷|[發用]電|電[量力廠]|風力|太陽|名稱|容量"
    "|[萬千億百兆](k?W|瓦|瓩)|\\d[年時]",
    "cp1251": "дата|время|мощност|нагрузк|потреблен|выработк|станци|назван|[кмг]вт",
}
# So much of a file is looked at for those words.
_HEAD_BYTES = 5000
# What another script, or UTF-8, looks like when it is read in the Western code page.
_GARBLED = re.compile(r"[^\x00-\x7f\xa0]{3,}|Ã[\x80-\xbf]")


def unicode_encoding(data: bytes) -> str:
    """Find which of Unicode's encodings the text is in, if it is in any."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # UTF-16 with no mark shows itself: every other byte of Western text is zero.
    head = data[:200]
    if head.count(0) > len(head) / 3:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


def code_page(data: bytes) -> str:
    """Find the code page in which the first lines have the most known words, or else Western."""
    whole_lines, _, _ = data[:_HEAD_BYTES].rpartition(b"\n")
    best, most_letters = WESTERN, 0
    for page, words in _WORDS_BY_CODE_PAGE.items():
        try:
            text = whole_lines.decode(page)
        except UnicodeDecodeError:
            continue
        letters = sum(len(match[0]) for match in re.finditer(words, text, re.IGNORECASE))
        if letters > most_letters:
            best, most_letters = page, letters
    return best


def garbled_part(text: str, data: bytes) -> re.Match[str] | None:
    """Find a run of letters that shows `data` to have been read in the wrong code page."""
    if text.isascii() or _is_utf8(data):
        return None
    match = _GARBLED.search(text)
    return match if match and match[0] in data.decode(WESTERN, errors="replace") else None


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True
