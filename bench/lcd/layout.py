"""Where each cell of the glass lies in DDRAM."""

from dataclasses import dataclass

ONE_LINE = tuple(range(0x50))
TWO_LINES = (*range(0x28), *range(0x40, 0x68))


@dataclass(frozen=True)
class Layout:
    """A `split` row has its right half on the controller's second line."""

    cols: int
    rows: int
    split: bool = False

    @property
    def two_lines(self) -> bool:
        return self.rows > 1 or self.split

    @property
    def addresses(self) -> tuple[int, ...]:
        """All 80 addresses, in the order that the address counter takes them."""
        return TWO_LINES if self.two_lines else ONE_LINE

    def address(self, row: int, col: int) -> int:
        """The third and fourth rows are the first and second lines, folded."""
        if not (0 <= row < self.rows and 0 <= col < self.cols):
            raise ValueError(f"a {self.cols}x{self.rows} display has no row {row}, column {col}")
        if self.split:
            row, col = divmod(col, self.cols // 2)
        return 0x40 * (row % 2) + self.cols * (row // 2) + col

    def runs(self, row: int, codes: bytes) -> list[tuple[int, bytes]]:
        """A row's codes, cut where its addresses jump, each piece with its first address."""
        length = self.cols // 2 if self.split else self.cols
        starts = range(0, len(codes), length)
        return [(self.address(row, col), codes[col : col + length]) for col in starts]
