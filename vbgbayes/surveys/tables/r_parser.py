"""Parse an R file into rdata's tree of objects, which are not yet converted."""

import struct
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
from rdata import parser
from rdata.parser import CharFlags, RObject, RObjectType
from rdata.parser._xdr import ParserXDR

from vbgbayes.surveys.tables.table import cell_text

# R's codes of types that rdata cannot parse, but that a workspace may hold beside the data
_WEAK_REFERENCE, _RAW, _PERSISTED, _PACKAGE, _BASE_NAMESPACE, _UNBOUND = 23, 24, 247, 248, 250, 252
_BYTE_CODE, _REPEATED, _REPEAT, _CALLS, _CALLS_WITH_ATTRIBUTES = 21, 244, 243, (2, 6), (239, 240)
_UNKNOWN = (_BYTE_CODE, _WEAK_REFERENCE, _RAW, _PERSISTED, _PACKAGE, _BASE_NAMESPACE, _UNBOUND)
_TEXT = RObjectType.STR.value
_HAS_ATTRIBUTES = 1 << 9


def parse(data: bytes) -> tuple[RObject, str]:
    """Return the outermost object, and the encoding of text that states none."""
    unwrap = parser.DEFAULT_ALTREP_MAP[b"wrap_real"]

    def numbers_as_text(state: RObject) -> tuple[Any, list[str | None]]:
        info, numbers = unwrap(state)
        numbers = np.ma.filled(numbers.astype(float), np.nan)
        texts = [None if np.isnan(number) else cell_text(number) for number in numbers]
        return replace(info, type=RObjectType.STR), texts

    compact = defaultdict(lambda: unwrap, parser.DEFAULT_ALTREP_MAP)
    compact[b"deferred_string"] = numbers_as_text
    start = 5 * data.startswith(b"RD")
    if data.startswith(b"X\n", start):
        body = memoryview(data)[start + 2 :]
        reader = _Parser(body, expand_altrep=True, altrep_constructor_dict=compact)
        parsed = reader.parse_all()
        reader.check_complete()
    else:
        extension = ".rda" if start else ".rds"
        parsed = parser.parse_data(data, extension=extension, altrep_constructor_dict=compact)
    return parsed.object, parsed.extra.encoding or "utf-8"


class _Parser(ParserXDR):
    """rdata's parser makes an object of each text, which takes most of its time."""

    def parse_R_object(
        self, references: Any = None, repeats: Any = None, info_int: int | None = None
    ) -> RObject:
        references = [] if references is None else references
        flags = self.parse_int()
        kind, texts = flags & 0xFF, []
        if kind != _TEXT and kind not in _UNKNOWN:
            self.file.seek(-4, 1)
            return super().parse_R_object(references)
        if kind == _BYTE_CODE:
            self.parse_int()
            self._skip_code(kind, references)
        elif kind == _RAW:
            self.file.seek(self.parse_int(), 1)
        elif kind in (_PERSISTED, _PACKAGE):
            self.parse_int()
            self._texts()
        elif kind == _TEXT:
            texts = self._texts()
        own_type = RObjectType.STR if kind == _TEXT else RObjectType.NILVALUE
        node = RObject(parser.RObjectInfo(own_type, False, False, False, 0, 0), texts, None)
        if kind in (_WEAK_REFERENCE, _PERSISTED, _PACKAGE):
            references.append(node)
        if flags & _HAS_ATTRIBUTES:
            node.attributes = self.parse_R_object(references)
        return node

    def _skip_code(self, kind: int, references: Any) -> None:
        """Pass over a compiled function, whose symbols later objects may refer to."""
        if kind == _REPEATED:
            _, kind = self.parse_int(), self.parse_int()
        if kind == _REPEAT:
            self.parse_int()
            return
        for _ in range(1 + (kind in _CALLS_WITH_ATTRIBUTES)):
            self.parse_R_object(references)
        is_call = kind in _CALLS + _CALLS_WITH_ATTRIBUTES
        for _ in range(self.parse_int() if kind == _BYTE_CODE else 2 * is_call):
            self._skip_code(self.parse_int(), references)

    def _texts(self) -> list[bytes | str | None]:
        texts: list[bytes | str | None] = []
        read, head, known = self.file.read, struct.Struct(">ii").unpack, dict[bytes, bytes]()
        latin = int(CharFlags.LATIN1) << 12
        for _ in range(self.parse_int()):
            flags, size = head(read(8))
            if size < 0:
                texts.append(None)
            else:
                text = read(size)
                texts.append(
                    text.decode("latin-1") if flags & latin else known.setdefault(text, text)
                )
        return texts
