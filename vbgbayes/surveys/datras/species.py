"""The codes and names of the species most often aged in ICES surveys.

Old DATRAS files carry only ITIS serial numbers (TSN). Any other species is selected by the code
that the file gives it.
"""

# AphiaID: TSNs, English name, scientific name
SPECIES = {
    "126417": (("161722",), "herring", "Clupea harengus"),
    "126425": (("161789",), "sprat", "Sprattus sprattus"),
    "126436": (("164712",), "cod", "Gadus morhua"),
    "126437": (("164744",), "haddock", "Melanogrammus aeglefinus"),
    "126438": (("164758",), "whiting", "Merlangius merlangus"),
    "126441": (("164727",), "saithe", "Pollachius virens"),
    "126444": (("164756",), "Norway pout", "Trisopterus esmarkii"),
    "126484": (("164795",), "hake", "Merluccius merluccius"),
    "126555": (("164501",), "anglerfish", "Lophius piscatorius"),
    "126822": (("168588",), "horse mackerel", "Trachurus trachurus"),
    "127023": (("172414",), "mackerel", "Scomber scombrus"),
    "127136": (("172873",), "witch", "Glyptocephalus cynoglossus"),
    "127137": (("172877",), "long rough dab", "Hippoglossoides platessoides"),
    "127139": (("172881",), "dab", "Limanda limanda"),
    "127140": (("172888",), "lemon sole", "Microstomus kitt"),
    "127141": (("172894",), "flounder", "Platichthys flesus"),
    "127143": (("172902",), "plaice", "Pleuronectes platessa"),
    "127149": (("616195",), "turbot", "Scophthalmus maximus"),
    "127160": (("173001", "173002"), "sole", "Solea solea"),
}
# The standard species of the trawl surveys, each with the values of StdSpecRecCode that cover it:
# 1 for all, 2 for the pelagic ones and 3 for the roundfish. Any other species is bycatch.
STANDARD_SPECIES = {
    **dict.fromkeys(("herring", "sprat", "mackerel"), ("1", "2")),
    **dict.fromkeys(("cod", "haddock", "whiting", "saithe", "Norway pout"), ("1", "3")),
    "plaice": ("1",),
}
APHIA_OF_TSN = {tsn: aphia for aphia, (tsns, _, _) in SPECIES.items() for tsn in tsns}
APHIA_OF_NAME = {name.lower(): aphia for aphia, (_, *names) in SPECIES.items() for name in names}


def describe_species(label: object) -> str:
    """Add the English name to a code, where it is known: "127143 plaice"."""
    return f"{label} {SPECIES[str(label)][1]}" if str(label) in SPECIES else str(label)
