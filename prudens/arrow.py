"""Arrow's tables as frames."""

import pandas as pd
import pyarrow as pa

_NULLABLE = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}


def as_frame(rows: pa.Table) -> pd.DataFrame:
    """Whole numbers and flags keep their type where cells are empty."""
    frame: pd.DataFrame = rows.to_pandas(types_mapper=_NULLABLE.get)
    return frame
