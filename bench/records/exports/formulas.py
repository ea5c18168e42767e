"""Keeps a spreadsheet from taking text for a formula. A hook imports it for each run."""

import re
from functools import lru_cache

# A spreadsheet that expects another separator starts a new cell in the middle of ours.
_FORMULA = re.compile(r"""(^|[,;\t\r\n])(?=[\s"]*[-=+@－＝＋＠])""")


@lru_cache(maxsize=1024)  # names, units and origins repeat in every run
def as_text(text: str) -> str:
    """The text with an apostrophe wherever a spreadsheet could see the start of a formula."""
    return _FORMULA.sub(r"\1'", text)
