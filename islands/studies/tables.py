"""The columns of a study's tables. A measure that does not fit a problem is null."""

import pyarrow as pa


def _schema(**columns: pa.DataType) -> pa.Schema:
    key = {"problem": pa.string(), "reduction": pa.int64(), "method": pa.string()}
    return pa.schema(key | columns)


_TEXT, _COUNT, _REAL = pa.string(), pa.int64(), pa.float64()

SCHEMAS = {
    "runs": _schema(
        seed=_COUNT,
        state=_TEXT,
        best=_REAL,
        success=pa.bool_(),
        evaluations_to_target=_COUNT,
        peak_ratio=_REAL,
        hypervolume=_REAL,
        nfev=_COUNT,
        failures=_COUNT,
        seconds=_REAL,
        message=_TEXT,
        folder=_TEXT,
    ),
    "summary": _schema(
        runs=_COUNT,
        failed=_COUNT,
        **{f"best_{name}": _REAL for name in ("q1", "median", "q3", "mean", "std")},
        success_rate=_REAL,
        **{f"evaluations_{n}": _REAL for n in ("min", "q1", "median", "q3", "max", "mean", "std")},
        success_performance=_REAL,
        peak_ratio=_REAL,
        peak_ratio_std=_REAL,
        hypervolume=_REAL,
        hypervolume_std=_REAL,
    ),
    "comparisons": _schema(
        other=_TEXT, measure=_TEXT, test=_TEXT, effect=_REAL, p=_REAL, p_holm=_REAL, winner=_TEXT
    ),
    "curves": _schema(seed=_COUNT, evaluations=_COUNT, value=_REAL),
}
