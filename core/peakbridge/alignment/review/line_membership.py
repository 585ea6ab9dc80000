"""Moving features between lines, so that no line ever holds two of one dataset."""

import numpy as np

from peakbridge.arrays import Ints

NO_TARGET = -1


class LineMembership:
    """The line of every feature. Features are numbered in the order of their computed lines.

    A pair's source is the feature of the dataset that was aligned, and its target that of the
    dataset it was aligned onto. Only sources move, so a target's line keeps its id. In a chain of
    classic links a source can be the target of later datasets' features, and these move with it.
    """

    def __init__(self, computed_line: Ints, dataset: Ints, target: Ints, free_id: int) -> None:
        self.line, self._free_id = computed_line.copy(), free_id
        self._computed, self._dataset, self._target = computed_line, dataset, target.copy()
        self._members_by_line: dict[int, dict[int, int]] = {}

    def join(self, source: int, target: int) -> None:
        """Put the source in the target's line, in place of any feature of its own dataset."""
        line = int(self.line[target])
        if self.line[source] != line:
            members = self._members(line)
            if (rival := members.get(self._dataset[source])) is not None:
                self._detach(rival)
            for dependant in self._with_dependants(source)[1:]:
                if (
                    self.line[dependant] == self.line[source]
                    and self._dataset[dependant] in members
                ):
                    self._detach(dependant)
            self._insert(self._remove(source), line)
        if target not in self._with_dependants(source):
            self._target[source] = target

    def separate(self, source: int, target: int) -> None:
        if self.line[source] == self.line[target]:
            if target in (dependants := self._with_dependants(source)):
                # The target came in through the source, which must therefore leave alone.
                self._target[[one for one in dependants if self._target[one] == source]] = NO_TARGET
            self._detach(source)

    def _detach(self, source: int) -> None:
        moving, line = self._remove(source), int(self._computed[source])
        if self._members(line):
            # The new id depends on the feature alone, so other decisions do not change it.
            line = self._free_id + source
        self._target[source] = NO_TARGET
        self._insert(moving, line)

    def _with_dependants(self, source: int) -> list[int]:
        """The source, then all that came into the line through it."""
        moving, members = [source], self._members(int(self.line[source])).values()
        for member in moving:
            moving += [other for other in members if self._target[other] == member]
        return moving

    def _remove(self, source: int) -> list[int]:
        moving, members = self._with_dependants(source), self._members(int(self.line[source]))
        for member in moving:
            del members[self._dataset[member]]
        return moving

    def _insert(self, moving: list[int], line: int) -> None:
        self._members(line).update({self._dataset[member]: member for member in moving})
        self.line[moving] = line

    def _members(self, line: int) -> dict[int, int]:
        """The line's features, by dataset."""
        if line not in self._members_by_line:
            start, stop = np.searchsorted(self._computed, [line, line + 1])
            self._members_by_line[line] = {
                self._dataset[member]: member for member in range(start, stop)
            }
        return self._members_by_line[line]
