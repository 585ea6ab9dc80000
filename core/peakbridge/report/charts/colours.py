"""The colours of all charts."""

from dataclasses import dataclass

# Okabe and Ito's colours, which stay apart under every common kind of colour blindness.
BLUE, SKY, GREEN = "#0072B2", "#56B4E9", "#009E73"
ORANGE, VERMILION, PINK = "#E69F00", "#D55E00", "#CC79A7"

INK, GREY, FAINT, WHITE = "#1F2933", "#9AA5B1", "#E9EDF1", "#FFFFFF"


@dataclass(frozen=True)
class Gradient:
    stops: tuple[str, ...]
    """Evenly spaced."""

    def at(self, share: float) -> str:
        """The colour at a place from 0 to 1."""
        place = min(max(share, 0), 1) * (len(self.stops) - 1)
        before = min(int(place), len(self.stops) - 2)
        start, end = (bytes.fromhex(stop[1:]) for stop in self.stops[before : before + 2])
        mixed = (round(a + (place - before) * (b - a)) for a, b in zip(start, end, strict=True))
        return f"#{bytes(mixed).hex()}"


# From Cynthia Brewer's "Blues", and from van der Walt and Smith's "viridis".
BLUES = Gradient(("#F7FBFF", "#C6DBEF", "#6BAED6", "#2171B5", "#08306B"))
VIRIDIS = Gradient(("#440154", "#414487", "#2A788E", "#22A884", "#7AD151", "#FDE725"))
