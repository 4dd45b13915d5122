"""Turn the bytes of a text file into UTF-8, whatever they were saved as."""

import codecs
import re

from vbgbayes.errors import InputError
from vbgbayes.surveys.columns.vocabulary import roles_of

MARKS = dict.fromkeys((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32")
MARKS |= dict.fromkeys((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16")
# In order of preference where a short file fits several equally well.
CODE_PAGES = ("cp1252", "cp1250", "cp1257", "cp1251", "cp850", "mac_roman", "iso8859_2")
SAMPLE_BYTES = 500_000
OTHER_FORMATS = {
    "a PDF document": (b"%pdf",),
    "an R data file": (b"rdx", b"x\n\x00\x00"),
    "a database": (b"sqlite",),
    "a web page": (b"<!doctype", b"<html"),
    "an XML file": (b"<?xml",),
    "a JSON file": (b'{"', b"[{"),
}


def to_utf8(name: str, data: bytes, encoding: str | None) -> tuple[bytes, str | None]:
    """Return the text as UTF-8 with no byte-order mark, and a note if a guess was needed."""
    for kind, starts in OTHER_FORMATS.items():
        if data[:20].lower().startswith(starts):
            raise InputError(f"{name} is {kind}, not a table. Save the data as CSV or Excel.")
    note = None
    encoding = encoding or _marked_encoding(data)
    if encoding is None and not _is_utf8(data):
        if mended := _mend_utf8(data):
            data = mended
            note = f"{name} is UTF-8 with some stray bytes, which were read as cp1252."
        else:
            encoding = _guess_code_page(data)
            note = f"{name} is not UTF-8 and was read as {encoding}; --encoding names another."
    if encoding is not None:
        try:
            data = data.decode(encoding).encode()
        except LookupError:
            raise InputError(f"'{encoding}' is no encoding. Try utf-8 or cp1252.") from None
        except UnicodeError:
            raise InputError(
                f"{name} is not valid {encoding} text. Name its encoding with --encoding, "
                "or save it as CSV in UTF-8."
            ) from None
    if b"\x00" in data:
        raise InputError(f"{name} is damaged or not a table. Save the data as CSV or Excel.")
    return data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a"), note


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in MARKS.items():
        if data.startswith(mark):
            return encoding
    # In UTF-16 every other byte of digits and separators is zero.
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 and not even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 and not odd.count(0) else None


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    step = 1 << 22
    try:
        for start in range(0, len(data), step):
            decoder.decode(data[start : start + step], final=start + step >= len(data))
    except UnicodeDecodeError:
        return False
    return True


def _mend_utf8(data: bytes) -> bytes | None:
    """Mend a file that is mostly UTF-8, as after pasting rows from an older one."""
    sample = data[:SAMPLE_BYTES].decode("utf-8", "replace")
    broken, sound = sample.count("\ufffd"), len(re.findall("[^\x00-\x7f\ufffd]", sample))
    if sound <= broken:
        return None
    text = data.decode("utf-8", "surrogateescape")
    stray = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    return text.translate(stray).encode()


def _guess_code_page(data: bytes) -> str:
    """Prefer the code page that spells known column names, then the one that looks like text."""
    from charset_normalizer import from_bytes

    cells = re.split(rb'[,;\t|"\r\n]', data[:SAMPLE_BYTES])
    words = list(dict.fromkeys(cell for cell in cells if not cell.isascii()))[:300]
    matches = from_bytes(b" ".join(words), cp_isolation=list(CODE_PAGES))
    chaos = {page: match.chaos for match in matches for page in match.could_be_from_charset}
    unusual = bytes(set(data.translate(None, bytes(range(128)))))

    def misfit(page: str) -> tuple[bool, int, bool]:
        known = sum(bool(roles_of(word.decode(page, "replace"))) for word in words)
        garbled = chaos.get(page, 1.0) > min(chaos.values(), default=1.0) + 0.1
        return "\ufffd" in unusual.decode(page, "replace"), -known, garbled

    return min(CODE_PAGES, key=misfit)
