"""Moving features between lines, so that no line ever holds two of one dataset."""

import numpy as np

from peakbridge.arrays import Ints

NO_HOST = -1


class Seating:
    """The line of every feature. Features are numbered in the order of their computed lines.

    In a pair, the feature that its link brought in is the guest and the other is the host. Only
    guests move, so a host's line keeps its id. In a chain of classic links a guest can be the host
    of later datasets' features, and these move with it.
    """

    def __init__(self, computed_line: Ints, dataset: Ints, host: Ints, free_id: int) -> None:
        self.line, self._free_id = computed_line.copy(), free_id
        self._computed, self._dataset, self._host = computed_line, dataset, host.copy()
        self._seated: dict[int, dict[int, int]] = {}

    def join(self, guest: int, host: int) -> None:
        """Seat the guest in the host's line, in place of any feature of its own dataset."""
        line = int(self.line[host])
        if self.line[guest] != line:
            seats = self._seats(line)
            if (rival := seats.get(self._dataset[guest])) is not None:
                self._send_away(rival)
            for follower in self._party(guest)[1:]:
                if self.line[follower] == self.line[guest] and self._dataset[follower] in seats:
                    self._send_away(follower)
            self._seat(self._unseat(guest), line)
        self._host[guest] = host

    def part(self, guest: int, host: int) -> None:
        if self.line[guest] == self.line[host]:
            self._send_away(guest)

    def _send_away(self, guest: int) -> None:
        party, line = self._unseat(guest), int(self._computed[guest])
        if self._seats(line):
            # The new id depends on the feature alone, so other decisions do not change it.
            line = self._free_id + guest
        self._host[guest] = NO_HOST
        self._seat(party, line)

    def _party(self, guest: int) -> list[int]:
        """The guest, then all that came into the line through it."""
        party, seated = [guest], self._seats(int(self.line[guest])).values()
        for member in party:
            party += [other for other in seated if self._host[other] == member]
        return party

    def _unseat(self, guest: int) -> list[int]:
        party, seats = self._party(guest), self._seats(int(self.line[guest]))
        for member in party:
            del seats[self._dataset[member]]
        return party

    def _seat(self, party: list[int], line: int) -> None:
        self._seats(line).update({self._dataset[member]: member for member in party})
        self.line[party] = line

    def _seats(self, line: int) -> dict[int, int]:
        """The line's features, by dataset."""
        if line not in self._seated:
            start, stop = np.searchsorted(self._computed, [line, line + 1])
            self._seated[line] = {self._dataset[member]: member for member in range(start, stop)}
        return self._seated[line]
