"""What was measured on the fish, and how to speak of it."""

from dataclasses import dataclass
from typing import Any, NamedTuple


class _Kind(NamedTuple):
    power: int
    modelled: str
    more: str
    less: str


_KINDS = {
    "length": _Kind(1, "length", "longer", "shorter"),
    "mass": _Kind(3, "size", "larger", "smaller"),
}


@dataclass(frozen=True)
class Response:
    """Length, or mass, which models and checks take by its cube root: the size."""

    name: str = "length"
    unit: str | None = None

    @property
    def kind(self) -> _Kind:
        """The power that turns what is modelled into the response, and the words for both."""
        return _KINDS[self.name]

    @property
    def modelled_unit(self) -> str | None:
        return self.unit and self.unit + "^(1/3)" * (self.name == "mass")

    def of(self, modelled: Any) -> Any:
        """Return the length or mass of a modelled value."""
        return modelled**self.kind.power

    def slope(self, modelled: Any) -> Any:
        """Return what turns a small change of a modelled value into one of length or mass."""
        return self.kind.power * modelled ** (self.kind.power - 1)
