"""Locate the table in the first lines of a text file: its columns, first row and header."""

import re
from collections import Counter
from collections.abc import Sequence

from rigorous.core.errors import InputError
from rigorous.timeseries.dialect import WHITESPACE, detect_dialect
from rigorous.timeseries.table import MAX_COLUMNS, ReadOptions

_MISSING_WORDS = frozenset(
    ("", "na", "n/a", "n.a.", "nan", "-nan", "+nan", "null", "none", "missing", "<na>")
) | {"?", "-", "--", "–", "—", "."}
_SPREADSHEET_ERROR = r"#(?:N/A|NV\b|NAME\?|[A-Z/0]+!)"
_ERROR_CELL = re.compile(_SPREADSHEET_ERROR)
_COMMENT = re.compile(rf"\s*(?:(?!{_SPREADSHEET_ERROR})#+|%+|//|!)")
_TRAILING_COMMENT = re.compile(rf"\s(?!{_SPREADSHEET_ERROR})(?:#|//|!)[^\"]*$")
_ROW_START = re.compile(r"""[ \t",;|]*+(?:[-+−]?[.,]?[0-9]|(?i:nan?|null)\b)""")
_NEW_RUN = re.compile(
    r"\b(?:run|orbit|trajectory|trial|experiment|segment|restart(?:ed)?|gap|missing)(?![a-z])", re.I
)
_MALFORMED_NUMBER = r"[(<>~+-]*(?:[0-9]*[.,][0-9]\S*|[0-9]+[)*-]?|inf(?:inity)?)"
_TITLE_WITH_UNIT = re.compile(r"\S+(?:\s+[(\[][^)\]]{0,40}[)\]])?")
_MIN_SETTINGS_LINES = 6
_SAMPLE_SIZE = 200


def split_comment(line: str) -> tuple[str, str | None]:
    """Return `line` without its comment, and the comment if it takes up the whole line."""
    if match := _COMMENT.match(line):
        return "", line[match.end() :].strip()
    match = _TRAILING_COMMENT.search(line, 0, 10_000)
    return line[: match.start()] if match else line, None


class Layout:
    """The structure of the file `name`, inferred from its first lines, `head`.

    Attributes:
        first_row: The index in `head` of the first row of data.
        headers: Each line that could name the columns, the most likely first.
    """

    def __init__(self, head: Sequence[str], name: str, options: ReadOptions) -> None:
        self._missing_words = _MISSING_WORDS | {w.strip().lower() for w in options.missing_words}
        contents = (split_comment(line)[0] for line in head)
        lines = {k: line for k, line in enumerate(contents) if line.strip()}
        start = _skip_settings(lines)
        sample = {
            k + 1: lines[k][:10_000] for k in _take_sample([k for k in lines if k >= start - 1])
        }
        declared = re.fullmatch(r'"?sep=(.)"?', head[0])
        delimiter = options.delimiter or (declared[1] if declared else None)
        self.dialect = detect_dialect(sample, name, delimiter, options.decimal)

        split_lines = {k: self.dialect.split_line(line) for k, line in lines.items()}
        rows = {k: row for k, row in split_lines.items() if k >= start and self._has_number(row)}
        self._find_columns([rows[k] for k in _take_sample(list(rows))], name)
        self.first_row = self._find_first_row(rows, name)
        while self._is_malformed_row(split_lines, self.first_row - 1):
            self.first_row -= 1
        preamble = head[: self.first_row]
        self.headers = self._find_headers(preamble)
        self._headings = set(map(_mask_digits, preamble))

    def is_missing(self, field: str) -> bool:
        """Return whether the stripped `field` marks a missing value."""
        return field.lower() in self._missing_words or bool(_ERROR_CELL.fullmatch(field))

    def is_heading(self, line: str) -> bool:
        """Return whether `line` announces a run, or repeats a line above the table."""
        pattern = _mask_digits(line)
        is_repeated = pattern in self._headings and re.match(r"[^\W\d]", pattern)
        return bool(is_repeated or _NEW_RUN.match(pattern))

    def is_separator_comment(self, comment: str) -> bool:
        """Return whether `comment` announces a run, repeats the header, or disables a row."""
        fields = self.dialect.split_line(comment)
        is_row = len(fields) > self.numeric_columns[-1] and all(
            self.dialect.parse_number(fields[column]) for column in self.numeric_columns
        )
        return (
            is_row or bool(_NEW_RUN.search(comment)) or self._split_titles(comment) in self.headers
        )

    def _has_number(self, fields: Sequence[str]) -> bool:
        return any(map(self.dialect.parse_number, fields))

    def _is_text(self, field: str) -> bool:
        return not self.is_missing(field.strip()) and not self.dialect.parse_number(field)

    def _find_columns(self, rows: list[list[str]], name: str) -> None:
        if not rows:
            raise InputError(f"{name} holds no numbers, or has a delimiter that must be stated")
        frequencies = Counter(map(len, rows))
        self.width = max(frequencies, key=lambda width: (frequencies[width], width))
        if self.width > MAX_COLUMNS:
            raise InputError(
                f"{name} has more than {MAX_COLUMNS:,} columns; write one point a line"
            )
        self.numeric_columns: list[int] = []
        for column, fields in enumerate(
            zip(*(r for r in rows if len(r) == self.width), strict=True)
        ):
            number_count = sum(bool(self.dialect.parse_number(field)) for field in fields)
            if number_count >= max(1, sum(map(self._is_text, fields))):
                self.numeric_columns.append(column)
        if not self.numeric_columns:
            raise InputError(f"{name} has no column of numbers")

    def _find_first_row(self, rows: dict[int, list[str]], name: str) -> int:
        columns = self.numeric_columns
        valid = [
            k
            for k in list(rows)[:1_000]
            if len(rows[k]) > columns[-1] and not any(self._is_text(rows[k][c]) for c in columns)
        ]
        if not valid:
            raise InputError(f"{name} has no row of numbers near its start")
        if columns[0] > 0:
            # Above a table of dates, a line such as "rate,100" is not a row.
            dated = [k for k in valid if rows[k][0].strip()[:1].isdigit()]
            valid = valid[valid.index(dated[0]) :] if valid[-1] in dated else valid
        is_header = len(valid) > 1 and self._is_pandas_header([rows[k] for k in valid])
        return valid[1] if is_header else valid[0]

    def _is_pandas_header(self, rows: list[list[str]]) -> bool:
        """Return whether `rows[0]` is the labels 0, 1, ... that pandas gives unnamed columns."""
        labels = [str(column) for column in range(self.width)]
        if self.width > 1 and rows[0] == ["", *labels[:-1]]:
            return True
        if rows[0] != labels or len(rows) < 4:
            return False
        for column in self.numeric_columns:
            parsed = filter(None, (self.dialect.parse_number(row[column]) for row in rows))
            label, *numbers = (mantissa * 10.0**exponent for mantissa, exponent in parsed)
            if column == 0 and self.width > 1 and [label, *numbers] == sorted({label, *numbers}):
                return False  # Times that start at 0.
            if 2 * sum(not number.is_integer() for number in numbers) > len(numbers):
                return True
            if len(numbers) >= 20 and not min(numbers) <= label <= max(numbers):
                return True
        return False

    def _is_malformed_row(self, rows: dict[int, list[str]], index: int) -> bool:
        """Return whether line `index`, just above the numbers, is a row with an invalid value."""
        if len(rows.get(index, ())) != self.width:
            return False
        fields = [rows[index][column].strip() for column in self.numeric_columns]
        above = rows.get(index - 1, [])
        has_header = len(above) == self.width > 1 and all(map(self._is_text, above))
        prefix = r"(?:[^=:]* )?" if has_header or self._has_number(fields) else ""
        texts = [field[:100] for field in fields if self._is_text(field)]
        return bool(texts) and all(re.fullmatch(prefix + _MALFORMED_NUMBER, t, re.I) for t in texts)

    def _find_headers(self, preamble: Sequence[str]) -> list[list[str]]:
        plain: list[list[str]] = []
        commented: list[list[str]] = []
        for line in reversed(preamble):
            comment = split_comment(line)[1]
            if comment is None and (titles := self._split_titles(line)):
                plain.append(titles)
            elif comment and (titles := self._split_titles(comment)) and not _is_prose(titles):
                commented.append(titles)
        if len(plain) > 1 and self.width > 1 and _are_units(plain[0]):
            names = [plain[1][column] for column in self.numeric_columns]
            if all(name and not name.isdigit() for name in names):
                plain[:2] = plain[1], plain[0]
        return plain + commented

    def _split_titles(self, line: str) -> list[str] | None:
        """Return `line` as one title for each column, or None if no splitting gives that."""
        fields = self.dialect.split_line(line)
        candidates = [fields]
        if self.dialect.delimiter == WHITESPACE:
            candidates += [re.split(r"\s{2,}|\t", line.strip()), _TITLE_WITH_UNIT.findall(line)]
            candidates += [line.split(","), [line]]
        else:
            candidates += [[*fields, ""][: self.width] if len(fields) > 1 else line.split()]
        if line.startswith('"') and len(fields) == self.width - 1 == self.numeric_columns[-1]:
            candidates.insert(0, ["", *fields])  # R writes no title over its row names.
        for candidate in candidates:
            titles = [title.strip() for title in candidate]
            if len(titles) == self.width and any(titles):
                return titles
        return None


def _take_sample(indices: list[int]) -> list[int]:
    """Return the first `indices`, and evenly spaced ones from the rest."""
    return indices[:_SAMPLE_SIZE] + indices[_SAMPLE_SIZE :: 1 + len(indices) // _SAMPLE_SIZE]


def _skip_settings(lines: dict[int, str]) -> int:
    """Return the index after a long block of settings, which could outnumber the rows, or 0."""
    kinds = "".join("r" if _ROW_START.match(line) else "s" for line in lines.values())
    return list(lines)[kinds.index("r")] if kinds.find("rrr") >= _MIN_SETTINGS_LINES else 0


def _mask_digits(line: str) -> str:
    return re.sub(r"[0-9]+", "0", " ".join(re.findall(r'[^\s",;|]+', line)))


def _is_prose(titles: list[str]) -> bool:
    """Return whether a comment, split into `titles`, is a remark and not a header."""
    if len(titles) == 1 and not _TITLE_WITH_UNIT.fullmatch(titles[0]):
        return True
    return any(re.search(r":(?:\s|$)|^=$", title) for title in titles)


def _are_units(titles: list[str]) -> bool:
    is_bracketed = all(re.fullmatch(r"[(\[].*[)\]]|[-1]?", title) for title in titles)
    # Oscilloscopes write "Second,Volt,Volt" under the channel names.
    is_repeated = len(titles) > 2 and titles[1] == titles[2] != ""
    return is_bracketed or is_repeated or titles[0] in ("s", "ms")
