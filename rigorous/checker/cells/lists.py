"""Section 1: reading cell lists, cell sets, chains and tables, with their part of **syntax**."""

from abc import ABC, abstractmethod
from itertools import accumulate
from typing import Any

from ..kernel.limits import require

# A decoded cell is one integer. A simplex is its cells in increasing order, and a chain over Z2 is
# the set of its simplices.
Simplex = tuple[int, ...]


class CellReader(ABC):
    """Decodes lists with `width` integers per cell. `description` names the list in errors."""

    width: int

    @abstractmethod
    def pack_columns(self, columns: list[list[int]]) -> list[int]:
        """Return the cells whose m-th entries are `columns[m]`. Checks that each is canonical."""

    def read_cells(self, flat: list[int], description: str, group_size: int) -> list[int]:
        """Decode the cell list `flat`, whose cell count must be a multiple of `group_size`."""
        length = self.width * group_size
        require(
            len(flat) % length == 0, "syntax", f"{description} needs groups of {length} integers"
        )
        if not flat:
            return []
        # The list is delta-encoded, so prefix sums give the entries.
        columns = [list(accumulate(flat[m :: self.width])) for m in range(self.width)]
        return self.pack_columns(columns)

    def read_cell_set(self, flat: list[int], description: str) -> list[int]:
        """Decode the cell list `flat`, which must have no duplicates."""
        cells = self.read_cells(flat, description, 1)
        require(len(set(cells)) == len(cells), "syntax", f"{description} repeats a cell")
        return cells

    def read_groups(self, flat: list[int], description: str, group_size: int) -> list[Simplex]:
        """Decode `flat` as sorted groups of distinct cells. They need not be simplices of K."""
        cells = self.read_cells(flat, description, group_size)
        starts = range(0, len(cells), group_size)
        groups = [tuple(sorted(set(cells[start : start + group_size]))) for start in starts]
        require(
            sum(map(len, groups)) == len(cells), "syntax", f"{description} has a repeated vertex"
        )
        return groups

    def read_chain(self, flat: list[int], description: str, k: int) -> set[Simplex]:
        """Decode `flat` as a k-chain: distinct groups of k + 1 cells."""
        groups = self.read_groups(flat, description, k + 1)
        simplices = set(groups)
        require(len(simplices) == len(groups), "syntax", f"there is a duplicate in {description}")
        return simplices

    def read_table(
        self, value: Any, description: str, group_size: int
    ) -> dict[Simplex, set[Simplex]]:
        """Decode the table `value` as a map from each key, in stored order, to its groups."""
        keys = self.read_groups(value["keys"], description, group_size)
        values = self.read_groups(value["values"], description, group_size)
        sizes = value["sizes"]
        matching = len(sizes) == len(keys) and sum(sizes) == len(values)
        require(matching, "syntax", f"the sizes of {description} do not match its keys and values")
        table = {}
        start = 0
        for key, size in zip(keys, sizes, strict=True):
            table[key] = set(values[start : start + size])
            start += size
        # A repeated key would shorten this list, and a repeated group would lower an entry.
        sizes_found = list(map(len, table.values()))
        require(sizes_found == sizes, "syntax", f"there is a duplicate in {description}")
        return table

    def read_multivalued_map(self, value: Any, description: str) -> dict[int, list[int]]:
        """Decode the table `value` as a map from each cell to its sorted image."""
        table = self.read_table(value, description, 1)
        return {key: sorted(cell for (cell,) in image) for (key,), image in table.items()}
