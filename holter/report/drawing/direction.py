"""Which way each character of a line runs: the implicit rules of Unicode's bidirectional algorithm, UAX #9.

Embeddings, overrides and isolates are not obeyed, so no hidden character can turn round the rest of a line.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import groupby

# A letter for each class, so that the rules are patterns. Any other class is neutral, "n".
_LETTERS = {"L": "L", "R": "R", "AL": "A", "EN": "1", "AN": "2", "ES": "+", "ET": "%", "CS": ",", "NSM": "m"}
_LETTERS |= dict.fromkeys(("BN", "LRE", "RLE", "LRO", "RLO", "PDF"), "m")
_AS_STRONG = str.maketrans("12", "RR")
_LEVELS = {"L": {"L": 0, "R": 1, "1": 2, "2": 2}, "R": {"R": 1, "L": 2, "1": 2, "2": 2}}


def levels(text: str) -> list[int]:
    """Odd for a character that runs from right to left. The first letter gives the line's own direction."""
    kinds = "".join(_LETTERS.get(unicodedata.bidirectional(character), "n") for character in text)
    base = "R" if re.match("[^L]*[RA]", kinds) else "L"
    kinds = _with_numbers(base + kinds)  # the line's start and end count as letters
    for opening, closing in sorted(_bracket_pairs(" " + text)):  # N0
        strong = kinds.translate(_AS_STRONG)
        if inside := set(strong[opening:closing]) - {"n"}:
            side = base if base in inside else strong[:opening].rstrip("n")[-1]
            kinds = side.join((kinds[:opening], kinds[opening + 1 : closing], kinds[closing + 1 :]))
    strong = kinds.translate(_AS_STRONG) + base

    def between(neutrals: re.Match[str]) -> str:  # N1 and N2
        before, after = strong[neutrals.start() - 1], strong[neutrals.end()]
        return (before if before == after else base) * len(neutrals[0])

    return [_LEVELS[base][kind] for kind in re.sub("n+", between, kinds)[1:]]


def left_to_right(run_levels: Sequence[int]) -> list[int]:
    """The places of runs with these levels, in the order in which they are printed."""
    order = list(range(len(run_levels)))
    for level in (2, 1):
        groups = groupby(order, lambda place: run_levels[place] >= level)  # noqa: B023
        order = [place for turns, places in groups for place in list(places)[:: -1 if turns else 1]]
    return order


def _with_numbers(kinds: str) -> str:
    """Rules W1 to W7, which leave only L, R, 1, 2 and n."""
    kinds = re.sub("(.)m+", lambda found: found[1] * len(found[0]), kinds)
    kinds = re.sub("A[^LR]*", lambda found: found[0].replace("1", "2").replace("A", "R"), kinds)
    kinds = re.sub("(?<=2),(?=2)", "2", re.sub("(?<=1)[+,](?=1)", "1", kinds))
    kinds = re.sub("[%1]+", lambda found: ("1" if "1" in found[0] else "n") * len(found[0]), kinds)
    return re.sub("L[^R]*", lambda found: found[0].replace("1", "L"), re.sub("[+,]", "n", kinds))


def _bracket_pairs(text: str) -> Iterator[tuple[int, int]]:
    awaited: list[tuple[str, int]] = []
    for place, character in enumerate(text):
        if unicodedata.category(character) == "Ps" and unicodedata.mirrored(character):
            awaited.append((unicodedata.name(character).replace("LEFT", "RIGHT"), place))
        elif unicodedata.category(character) == "Pe":
            while any(name == unicodedata.name(character) for name, _ in awaited):
                name, opening = awaited.pop()
                if name == unicodedata.name(character):
                    yield opening, place
                    break
