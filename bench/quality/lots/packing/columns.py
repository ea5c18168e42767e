"""What each column of a packing list holds, by its heading and then by its cells."""

import re
import sys
import unicodedata
from dataclasses import dataclass, replace
from pathlib import Path

from bench.core.errors import FileError
from bench.core.tables import (
    Line,
    NameOf,
    ReadOptions,
    Row,
    Sheet,
    Table,
    find_sheet,
    fold_heading,
    spelt_as,
)

_SPELT = spelt_as({
    "serial": (
        "serial", "serial number", "serial no", "serial nr", "serial range", "serial no range",
        "serial number range", "S/N", "S/N range", "S/N no", "unit serial", "module serial",
        "product serial", "product S/N", "Seriennummer", "Seriennummern", "Serien-Nr",
        "numéro de série", "numéros de série", "número de serie", "序列号", "序列號", "产品序列号",
        "序列号范围", "序列号段", "SN码", "SN号", "流水号", "シリアル番号", "серийный номер",
    ),
    "lot": (
        "lot", "lot number", "lot no", "lot code", "batch", "batch no", "batch number", "Charge",
        "批号", "批號", "批次", "批次号", "生产批号",
    ),
    "supplier": ("supplier", "vendor", "Lieferant", "fournisseur", "proveedor", "供应商", "供應商"),
    "part": ("part", "part number", "part no", "P/N", "model", "model no", "型号", "型號"),
    "description": (
        "description", "description of goods", "goods", "item description", "item name", "product",
        "product name", "product description", "part name", "part description", "name", "commodity",
        "material", "article", "contents", "item code", "SKU", "MPN", "specification", "type",
        "Bezeichnung", "Beschreibung", "Artikel", "désignation", "descripción", "品名", "名称",
        "产品名称", "货物名称", "物料名称", "品名规格", "规格", "规格型号", "产品型号", "料号",
        "物料编码", "货号", "描述",
    ),
    "item": ("item", "item no", "item number"),
    "line": ("no", "nr", "line", "line no", "pos", "position", "sr no", "序号", "序號", "项次"),
    "unit": ("unit", "UOM", "unit of measure", "Einheit", "单位", "單位"),
})  # fmt: skip

_CARTON = (
    r"(?:cartons?|ctns?|box(?:es)?|cases?|pkgs?|packages?|kartons?|colis|cajas?|kolli|bultos?)"
)
_PIECES = (
    r"(?:q'?n?ty|quantit(?:y|ies|e|a)|cantidad|pcs?|pieces|units|count|menge|anzahl|stuck(?:zahl)?"
    r"|stk|unidades|количество|кол-во)"
)
_COUNTED = rf"\b{_PIECES}\b|[数數]量|[个個片只总總][数數]|{unicodedata.normalize('NFKD', '수량')}"
_PER = r"\s*(?:/|\bper\b|\beach\b|\bin each\b|\b(?:je|pro|p[ao]r)\b)\s*"
_SERIAL = r"(?:serial|s/?n\b|序列|流水)"
_FROM = r"(?:\b(?:from|start(?:ing)?|first|begin|von|min)\b|起|开始|首)"
_TO = r"(?:\b(?:to|end(?:ing)?|last|bis|max)\b|[止终末]|结束)"
# The first that matches counts. "other" is a known heading that says nothing about the size.
_KINDS = [
    (kind, re.compile(pattern))
    for kind, pattern in (
        ("other", r"\b(?:[ng]\.?\s?w|weight|kgs?|cbm|meas\w*|volume|price|amount)\b|[重价價]|体积"),
        (
            "other",
            r"\b(?:order(?:ed)?|po|b/o|back-?order\w*|balance|cumul\w*|running)\b|订[单购]|累计|欠",
        ),
        ("spare", r"\b(?:spares?|foc|free|extra)\b|[备備]品|赠品"),
        ("carton_from", rf"^(?=.*(?:{_CARTON}|箱)).*{_FROM}"),
        ("carton_to", rf"^(?=.*(?:{_CARTON}|箱)).*{_TO}"),
        ("from", rf"^(?=.*{_SERIAL}).*{_FROM}|^\W*{_FROM}[始号]?\W*(?:no\W*)?$"),
        ("to", rf"^(?=.*{_SERIAL}).*{_TO}|^\W*[截终]?{_TO}号?\W*(?:no\W*)?$"),
        (
            "inner",
            rf"\b(?:{_CARTON}|trays?|bags?|inners?){_PER}(?:{_CARTON}|pallet)|[盒盘包]数?/箱",
        ),
        (
            "each",
            rf"\b{_PIECES}{_PER}{_CARTON}|[每单]箱|[数數量个只片s]/箱|装箱[数量](?!量)|箱装|入数",
        ),
        ("quantity", "装箱数量"),
        ("other", rf"\b{_PIECES}{_PER}(?:tray|bag|reel|pack|pallet|inner)|[每/][盘盒包袋托]"),
        ("other", r"\bk\s?pcs\b|\(k\)|[千万]|\bdoz|\b(?:trays?|pallets?|bags?|reels?)\b"),
        ("cartons", rf"\b(?:(?:no\W*|number |qty |quantity )of|total)\s{_CARTON}|[箱件][数數]"),
        ("cartons", rf"\b(?:anzahl|nb|nombre de)\s{_CARTON}"),
        ("cartons", rf"^\W*{_CARTON}\W+count\W*$|\((?:{_CARTON}|箱)\)"),
        (
            "total",
            rf"^(?=.*(?:{_COUNTED})).*(?:total|ttl|gesamt|[总總合])|^\W*(?:total|[合总]计)\W*$",
        ),
        ("quantity", rf"{_COUNTED}|\b(?:shipped|delivered|this shipment)\b|geliefert|实[发送交]"),
        ("quantity", "(?:liefer|gesamt)menge"),
        ("carton", rf"\b{_CARTON}\W*(?:no|nos|nr|number|id|#|{_SERIAL})|\bc\W?nos?\b|箱[号號]"),
        (
            "cartons",
            r"^\W*(?:cartons|ctns|boxes|cases|pkgs|packages|kartons|cajas|kolli|bultos)\W*$",
        ),
        ("carton", rf"^\W*(?:{_CARTON}|箱)\W*$"),
        (
            "other",
            r"\b(?:date|d/c|week|year|code|rev\w*|version|bin|id)\b|[日周]期",
        ),
        ("other", r"\b(?:(?<!pack )size|dim\w*|length|width|height|[cm]m|[lwh])\b|尺寸|[长宽高]"),
        ("other", r"\b(?:invoice|ref|grade|usd|eur|rmb)\b"),
    )
]
# Beside one of these, a column that is headed just "Total" need not be of pieces.
_MONEY_OR_MASS = re.compile(r"price|cost|rate|weight|preis|[价價重]", re.IGNORECASE)
_CARTON_QTY = re.compile(rf"\W*{_CARTON}\W+(?:q'?ty|quantity)\W*", re.IGNORECASE)
_BARE_TOTAL = ("total", "合计", "总计")
_VOID = re.compile(r"void|cancell?ed|scrap(?:ped)?|not shipped|[作报]废|取消|未发", re.I)
_MORE_OF_THE_SAME = re.compile(
    r"(?:unnamed:? ?|column ?|列)?\d{0,2}|\W*cont(?:inued|'?d)?\W*|续", re.I
)
_SHORT_HEADING = re.compile(r"SN[1-9]\d?")
_BLOCK_KEYS = {"serial", "quantity", "total"}
QUANTITIES = ("quantity", "each", "total")


@dataclass(frozen=True)
class Layout:
    """`title` is the rows above the header. `hidden` rows are hidden, or marked void. Another
    table starts after `last_row`.
    """

    table: Table
    header: int
    title: list[Row]
    hidden: frozenset[int]
    last_row: int


def kind_of(heading: str) -> str | None:
    if kind := _SPELT(heading) or _numbered_serial(heading):
        return kind
    text = unicodedata.normalize("NFKD", heading).casefold().replace("’", "'").replace("_", " ")
    text = " ".join("".join(c for c in text if not unicodedata.combining(c)).split())
    text = re.sub(r"(?<=[a-z])(?=[\u3400-\u9fff])|(?<=[\u3400-\u9fff])(?=[a-z])", " ", text)
    if re.search(r"\d", text) or len(text) > 60:
        return None
    return next((kind for kind, pattern in _KINDS if pattern.search(text)), None)


def _numbered_serial(heading: str) -> str | None:
    """ "Serial 2" heads a column of a grid. "SN0002" and "SN2" are serials."""
    found = re.fullmatch(r"(.*\D)(?<!^sn)[ #]*\d{1,2}", heading, re.IGNORECASE)
    return "serial" if found and _SPELT(found[1]) == "serial" else None


def _with_short_grid_headings(heading: str) -> str | None:
    """SN1, SN2 and so on, in a list that has no other header."""
    return "serial" if _SHORT_HEADING.fullmatch(heading) else kind_of(heading)


def read_layout(path: Path, column: str | None, options: ReadOptions | None) -> Layout:
    """`column` heads the serials, in place of the usual headings."""
    name_of: NameOf = kind_of
    needed = [("serial",), ("from", "to"), *((kind,) for kind in QUANTITIES)]
    if column:
        needed = needed[:1]

        def name_of(heading: str) -> str | None:
            if fold_heading(heading) == fold_heading(column):
                return "serial"
            return None if (kind := kind_of(heading)) in ("serial", "from", "to") else kind

    wanted = repr(column) if column else "'serial' or 'quantity'"
    try:
        sheet = find_sheet(path, name_of, needed, wanted, options)
    except FileError:
        if column:
            raise
        name_of = _with_short_grid_headings
        sheet = find_sheet(path, name_of, needed, wanted, options)
        below = (cell.text for cell in sheet.body[0][1])
        if "SN1" not in sheet.titles or any(map(_SHORT_HEADING.fullmatch, below)):
            raise
    titles, body = _header(sheet, name_of)
    titles, body = _unfolded(titles, body, name_of)
    kinds = _by_content(titles, list(map(name_of, titles)), body, named=bool(column))
    width = max(len(cells) for _, cells in sheet.body)
    if "serial" in kinds:
        kinds = _with_grid(titles + [""] * (width - len(titles)), kinds)
    table = sheet.table(titles + [""] * (len(kinds) - len(titles)), kinds, body)
    headers = (row for row in table.rows if _is_header(row, name_of))
    last_row = next((r.number for r in headers if _heads_another(table, r, name_of)), sys.maxsize)
    table = replace(table, rows=[row for row in table.rows if not _is_header(row, name_of)])
    sheet.refuse_stray_cells(table, (row for row in table.rows if not row.signs_off))
    title = sheet.table([], [], sheet.above).rows
    void = {r.number for r in table.rows if any(_VOID.fullmatch(c.text) for c in r.cells.values())}
    return Layout(
        table, sheet.header[0], title, sheet.grid.hidden_rows | void | _not_shipped(table), last_row
    )


def _header(sheet: Sheet, name_of: NameOf) -> tuple[list[str], list[Line]]:
    """The headings and the lines below. A header may take two rows: "Qty" over "per carton"."""
    titles, body = sheet.titles, sheet.body
    if _continues([cell.text for cell in body[0][1]], name_of):
        return _joined(titles, [cell.text for cell in body[0][1]], name_of), body[1:]
    if sheet.above and sheet.above[-1][0] + 1 == sheet.header[0]:
        upper = [cell.text for cell in sheet.above[-1][1]]
        if _continues(upper, name_of) and sum(map(bool, upper)) > 1:
            return _joined(upper, titles, name_of), body
    return titles, body


def _continues(texts: list[str], name_of: NameOf) -> bool:
    filled = [text for text in texts if text]
    if len(filled) == 1 and name_of(filled[0]) == "other":
        return False
    known = [t for t in filled if name_of(t) or re.match(rf"[(（]|{_PER}", t, re.IGNORECASE)]
    return 2 * len(known) > len(filled) and not re.search(r"[\d:：]", "".join(filled))


def _joined(upper: list[str], lower: list[str], name_of: NameOf) -> list[str]:
    """A heading that is merged over several columns stands in the first of them."""
    width = max(len(upper), len(lower))
    titles, over = [], ""
    for top, below in zip(*([*row, *[""] * width][:width] for row in (upper, lower)), strict=True):
        over = top or over
        both = f"{over if below else top} {below}".strip()
        titles.append(next((text for text in (both, below, top) if name_of(text)), both))
    return titles


def _is_header(row: Row, name_of: NameOf) -> bool:
    """As on each page, in either language."""
    texts = [cell.text for cell in row.cells.values()]
    if re.search(r"\d", "".join(texts)) or not all(map(name_of, texts)):
        return False
    return len(texts) > 1 or name_of(texts[0]) != "other"


def _heads_another(table: Table, row: Row, name_of: NameOf) -> bool:
    counted = (key for key in row.cells if key in ("serial", *QUANTITIES))
    return len(row.cells) > 1 and any(
        name_of(row[key].text) not in (key, name_of(table.headings[key])) for key in counted
    )


def _not_shipped(table: Table) -> set[int]:
    """The rows with a No under Shipped."""
    columns = [key for key, title in table.headings.items() if re.match("ship|packed", title, re.I)]
    return {r.number for r in table.rows for key in columns if r[key].text.lower() in ("no", "n")}


def _unfolded(titles: list[str], body: list[Line], name_of: NameOf) -> tuple[list[str], list[Line]]:
    """A long list is often printed in blocks side by side, each with the same headings."""
    folded = list(map(fold_heading, titles))
    starts = [index for index, title in enumerate(folded) if title == next(filter(None, folded), 0)]
    if len(starts) < 2 or starts[1] - starts[0] < 2:
        return titles, body
    blocks = [slice(start, start + starts[1] - starts[0]) for start in starts]
    alike = len({tuple(filter(None, folded[block])) for block in blocks}) == 1
    if not alike or not _BLOCK_KEYS & set(map(name_of, titles[blocks[0]])):
        return titles, body
    return titles[blocks[0]], [(number, cells[block]) for block in blocks for number, cells in body]


def _by_content(
    titles: list[str], kinds: list[str | None], body: list[Line], *, named: bool
) -> list[str | None]:
    """Some headings have two meanings: S/N and Item may number the rows, and Cartons name them."""
    columns = [
        [cells[index].text for _, cells in body if index < len(cells) and cells[index].text]
        for index in range(len(titles))
    ]
    kinds = [_meaning(*column) for column in zip(kinds, titles, columns, strict=True)]
    for index, title in enumerate(titles):
        if _CARTON_QTY.fullmatch(title):
            alone = "carton" in kinds and sum(kind in QUANTITIES for kind in kinds) == 1
            kinds[index] = "each" if alone else "cartons"
    if {"quantity", "each"} & set(kinds) and any(map(_MONEY_OR_MASS.search, titles)):
        bare = [fold_heading(title) in _BARE_TOTAL for title in titles]
        kinds = ["other" if is_bare else kind for kind, is_bare in zip(kinds, bare, strict=True)]
    if "each" in kinds and "total" not in kinds:
        kinds = ["total" if kind == "quantity" else kind for kind in kinds]
    if named:
        return kinds
    if "to" in kinds and "from" not in kinds:
        kinds = ["from" if kind == "serial" else kind for kind in kinds]
    pairs = list(zip(kinds, columns, strict=True))
    figures = (t for kind, texts in pairs if kind in QUANTITIES for t in texts[:-1] or texts)
    counted = any(re.match(r"0*(?:[2-9]|1\d)", text) for text in figures)
    numbering = [
        kind == "serial"
        and (counts_rows(texts, from_one=not counted) or (counted and _are_small(texts)))
        for kind, texts in pairs
    ]
    if counted or kinds.count("serial") > sum(numbering):
        return ["line" if numbers else kind for kind, numbers in zip(kinds, numbering, strict=True)]
    return kinds


def _are_small(texts: list[str]) -> bool:
    """As lines are numbered that go 10, 20, 30, or start again on each page."""
    figures = [text for text in texts if re.search(r"\d", text)]
    return len(set(figures)) < 100 and all(re.fullmatch(r"[1-9]\d?0?[.)]?", t) for t in figures)


def _meaning(kind: str | None, title: str, texts: list[str]) -> str | None:
    figures = [text for text in texts if re.search(r"\d", text)]
    if kind == "item":
        numbered = figures and all(
            re.fullmatch(r"\d{1,4}\.?", text) for text in figures[:-1] or figures
        )
        return "line" if numbered else "description"
    if kind in ("carton", "cartons") and _are_two_part_numbers(figures):
        return "line"
    if kind == "cartons" and any(re.fullmatch(r"\D*\d+\s*[-~–]\s*\D*\d+", t) for t in figures):
        return "carton"
    if kind == "cartons" and len(figures) > 2 and counts_rows(texts):
        return "carton"
    if kind in ("from", "to") and not re.search(_SERIAL, title.casefold()):
        return f"carton_{kind}" if all(re.fullmatch(r"[1-9]\d{0,2}", t) for t in figures) else kind
    if kind == "unit" and 2 * len(figures) > len(texts) and fold_heading(title) == "units":
        return "quantity"
    if kind in (*QUANTITIES, "serial") and not figures:
        return "unit" if kind == "quantity" and texts else kind if texts else "other"
    return kind


def _are_two_part_numbers(texts: list[str]) -> bool:
    """As in 1-1, 1-2, 2-1, by pallet and carton. Ranges would overlap, or run backwards."""
    found = (re.fullmatch(r"\D*(\d{1,9})-(\d{1,9})", text) for text in texts)
    pairs = [(int(pair[1]), int(pair[2])) for pair in found if pair]
    starts = [start for start, _ in pairs[:-1]]  # the last may be a total's
    return (
        any(start > end for start, end in pairs)
        or len(set(starts)) < len(starts)
        or (pairs[:1] == [(1, 1)] and pairs[1:2] in ([(1, 2)], [(2, 1)]))
    )


def counts_rows(texts: list[str], *, from_one: bool = True) -> bool:
    """Whether the column's numbers run 1, 2, 3. Totals and notes may stand among them."""
    numbers = [int(text.rstrip(".")) for text in texts if re.fullmatch(r"\d{1,4}\.?", text)]
    labels = [text for text in texts if re.fullmatch(r"[\w-]*\d[\w-]*\.?", text)]
    if not numbers or len(labels) > len(numbers) + 1:
        return False
    runs, first = numbers[:-1] or numbers, 1 if from_one else numbers[0]
    return runs == [*range(first, first + len(runs))]


def _with_grid(titles: list[str], kinds: list[str | None]) -> list[str | None]:
    """Serials may go on to the right, under blank or numbered headings."""
    headed = len(kinds)
    kinds = [*kinds, *[None] * (len(titles) - len(kinds))]
    for index in range(1, len(titles)):
        if kinds[index - 1] in ("serial", "grid") and _MORE_OF_THE_SAME.fullmatch(titles[index]):
            kinds[index] = "grid"
    while len(kinds) > headed and kinds[-1] is None:
        kinds.pop()
    return kinds
