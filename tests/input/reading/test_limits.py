import gzip
import io
import zipfile

import pytest

import bayestemp as bt
from bayestemp._input.reading import limits
from tests.input import synthetic
from tests.input.synthetic import read

ROWS = synthetic.rows(synthetic.network(stations=5, years=1))


def zipped(data):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", data)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("limit", "pack", "message"),
    [
        ("FILE_BYTES", bytes, "more than the limit"),
        ("FILE_BYTES", gzip.compress, "more than the limit"),
        ("ARCHIVE_BYTES", zipped, "more than the limit"),
        ("RATIO_FROM_BYTES", lambda _: gzip.compress(b"\n" * 10**6), "200 times its size"),
        ("TABLE_CELLS", bytes, "limit of 1,000 cells"),
        ("STATION_DAYS", bytes, "limit of 1,000 station-days"),
        ("FILES", lambda data: zipped(zipped(zipped(zipped(zipped(data))))), "within archives"),
        ("FILES", lambda data: gzip.compress(data)[:-50], "damaged, cut or locked"),
    ],
)
def test_limits_and_damage(write, monkeypatch, limit, pack, message):
    monkeypatch.setattr(limits, limit, 1000)
    with pytest.raises(bt.InputError, match=message):
        read(write(pack(ROWS.to_csv().encode())))
