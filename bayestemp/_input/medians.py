"""Medians that ignore NaN, and give NaN without a warning where there is nothing else."""

import numpy as np


def median(values: np.ndarray) -> float:
    values = values[~np.isnan(values)]
    return float(np.median(values)) if len(values) else np.nan


def median_of_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each column's median and count; much faster than `nanmedian`."""
    ordered = np.sort(rows.T, axis=1)  # NaN goes last
    count = (~np.isnan(rows)).sum(0)
    columns = np.arange(len(count))
    return (ordered[columns, (count - 1) // 2] + ordered[columns, count // 2]) / 2, count
