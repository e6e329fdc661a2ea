"""The rows of a long, regular text file, split quickly by Arrow."""

from __future__ import annotations

import io

import pandas as pd

from .._cells import as_column, check_cells, clean

#: Shorter texts are split row by row, which gives the better messages.
LEAST_CHARACTERS = 200_000
# Cells that cleaning would leave as they are.
_CLEAN = r"^[0-9A-Za-z_.:/-]*$"


def long_columns(
    text: str, separator: str, skipped: int, width: int
) -> list[pd.Categorical] | None:
    """The clean columns below the first lines, or None unless each line is one whole row."""
    import pyarrow as pa
    import pyarrow.compute as pc
    from pyarrow import csv

    if separator == " " or not separator.isascii():
        return None
    raw = text.encode().rstrip(b"\r\n")
    n_rows = raw.count(b"\n") + 1 - skipped
    check_cells(n_rows * width)
    names = [str(number) for number in range(width)]
    try:
        table = csv.read_csv(
            io.BytesIO(raw),
            csv.ReadOptions(
                skip_rows=skipped, column_names=names, block_size=len(raw) + 1, use_threads=False
            ),
            csv.ParseOptions(delimiter=separator),
            csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.dictionary(pa.int32(), pa.string()))
            ),
        )
    except (pa.ArrowException, ValueError):
        return None
    if table.num_rows != n_rows:
        return None
    columns = []
    for column in table.unify_dictionaries().combine_chunks().columns:
        codes, distinct = column.chunk(0).indices.to_numpy(), column.chunk(0).dictionary
        if pc.any(pc.match_substring(distinct, '"')).as_py():
            return None
        cells = distinct.to_numpy(zero_copy_only=False)
        untidy = ~pc.match_substring_regex(distinct, _CLEAN).to_numpy(zero_copy_only=False)
        cells[untidy] = [clean(cell) for cell in cells[untidy]]
        columns.append(as_column(codes, cells))
    return columns
