"""Converts Arrow tables to pandas frames."""

import pandas as pd
import pyarrow as pa

_NULLABLE = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}


def as_frame(rows: pa.Table) -> pd.DataFrame:
    """Return the rows as a frame, in which integers and flags keep their type despite gaps."""
    frame: pd.DataFrame = rows.to_pandas(types_mapper=_NULLABLE.get)
    return frame
