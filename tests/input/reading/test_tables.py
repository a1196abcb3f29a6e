"""The same records in many spellings must give the same network."""

import datetime
import gzip
import io
import tarfile
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import bayestemp as bt
from tests.input import synthetic
from tests.input.synthetic import assert_same, listing, read

TRUTH = synthetic.network(stations=2, years=1).assign_coords(station=["007", "Zürich F"])
ROWS = synthetic.rows(TRUTH)
PLAIN = ROWS.to_csv(index=False)
HEAD = "station,date,tmin,tmax\n"


@pytest.mark.parametrize(
    "options",
    [
        {"sep": ";", "decimal": ","},
        {"sep": "\t", "lineterminator": "\r\n"},
        {"sep": "|", "lineterminator": "\r"},
        {"sep": " "},
        {"decimal": ",", "quoting": 1},
        {"index": True},
        *({"date_format": f} for f in ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y", "%Y%m%d"]),
        *({"date_format": f} for f in ["%d-%b-%y", "%A, %B %d, %Y", "%Y/%m/%d 07:00", "%Y%j"]),
        *(
            {"date_format": f}
            for f in ["%Y-%m-%dT23:00:00-07:00", "%d%m%Y", "%Y年%m月%d日", "%d%b%Y"]
        ),
    ],
    ids=str,
)
def test_separators_and_dates(write, options):
    assert_same(read(write(ROWS.to_csv(**{"index": False} | options))), TRUTH)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(write, encoding):
    assert_same(read(write(PLAIN.encode(encoding))), TRUTH)


@pytest.mark.parametrize(
    "headings",
    [
        " STATION , Date , TMin , TMax ",
        "Site ID,Day,Low,High",
        "stn,time,Minimum temperature (Degree C),Maximum temperature (Degree C)",
        "Estación,Fecha,Temperatura mínima,Temperatura máxima",
        "location_id,time,temperature_2m_min (°C),temperature_2m_max (°C)",
        "#id,YYYY-MM-DD,min_temp_c,max_temp_c",
        "NUM_POSTE,AAAAMMJJ,TN,TX",
        "Name,When,MinT,MaxT",
        "Daily data, all stations\nDate:,2020-01-05\n\nstation,date,tmin,tmax\n,,°C,°C",
        "sep=,\nstation,date,tmin,tmax,,\n-------,----,----,----",
    ],
)
def test_headings_and_titles(write, headings):
    assert_same(read(write(PLAIN.replace(HEAD, headings + "\n"))), TRUTH)


def test_footers_comments_and_repeated_headings(write):
    lines = PLAIN.splitlines(keepends=True)
    text = "".join([*lines[:9], "\n# checked, twice, by, us, all\n", HEAD, *lines[9:]])
    report = bt.check(write(text + "Mean,,3.2,15.1\nSource: our own\n"), screen=False)
    assert_same(report.network, TRUTH)
    assert "Rows with figures and no date were skipped" in str(report)


@pytest.mark.parametrize(
    "parts", [{"YEAR": "%Y", "MO": "%m", "DY": "%d"}, {"year": "%Y", "yday": "%j"}]
)
def test_date_in_several_columns(write, parts):
    columns = {name: ROWS.date.dt.strftime(code) for name, code in parts.items()}
    assert_same(read(write(ROWS.drop(columns="date").assign(**columns).to_csv())), TRUTH)


def test_columns_option(write):
    path = write(PLAIN.replace(HEAD, "Who,When,Cold one,Warm one\n"))
    names = {"station": "who", "tmin": "Cold one", "tmax": "warm one"}
    assert_same(read(path, columns=names), TRUTH)
    with pytest.raises(bt.InputError, match=r"'Cold one'.*--columns tmin=NAME"):
        read(path)
    with pytest.raises(bt.InputError, match=r"station=Whom: no file has that column.*'Who'"):
        read(path, columns=names | {"station": "Whom"})


@pytest.mark.parametrize("pattern", ["{}.csv", "daily_{}_2001.csv", "{}/all.csv"])
def test_wide_with_a_file_per_variable(write, tmp_path, pattern):
    for name in ("tmin", "tmax"):
        write(
            TRUTH[name].to_pandas().T.rename_axis(index=None, columns=None).to_csv(),
            pattern.format(name),
        )
    assert_same(read(tmp_path), TRUTH)


@pytest.mark.parametrize("pattern", ["{1}_{0}", "{0} {1} (°C)"])
def test_wide_with_both_variables(write, pattern):
    wide = ROWS.pivot(index="date", columns="station")
    assert_same(read(wide), TRUTH)
    assert_same(read(write(wide.to_csv(), "two_heading_rows.csv")), TRUTH)
    wide.columns = [pattern.format(*pair) for pair in wide.columns]
    assert_same(read(write(wide.to_csv())), TRUTH)


def test_stations_in_merged_cells_above_the_variables(write):
    text = ",A,,B,\ndate,tmin,tmax,tmin,tmax\n2001-01-01,1.5,8,2.5,9\n"
    assert listing(read(write(text))) == [("A", "2001-01-01", 1.5, 8), ("B", "2001-01-01", 2.5, 9)]


def test_a_row_per_variable(write):
    assert_same(read(write(ROWS.melt(["station", "date"]).to_csv(index=False))), TRUTH)


@pytest.mark.parametrize("split", [False, True])
def test_without_a_station_column_the_file_is_the_station(write, tmp_path, split):
    for station, rows in ROWS.groupby("station"):
        for names in [["tmin"], ["tmax"]] if split else [["tmin", "tmax"]]:
            text = rows[["date", *names]].to_csv(index=False)
            write(gzip.compress(text.encode()), f"{station}{f'_{names[0]}' * split}.csv.gz")
    assert_same(read(tmp_path), TRUTH)


def test_aligned_columns_with_a_blank_cell(write):
    text = "date        tmin   tmax\n2001-01-01          5.5\n2001-01-02  -1.5    6.5\n"
    assert listing(read(write(text, "a.txt"))) == [
        ("a", "2001-01-01", None, 5.5),
        ("a", "2001-01-02", -1.5, 6.5),
    ]


@pytest.mark.parametrize(
    "code",
    ["", "NA", "#N/A", "M", "-", "null", "-9999", "-999.9", "-99.9", "-99", "9999.9", "1e20"],
)
def test_missing_codes(write, code):
    network = read(write(f"{HEAD}NA,2001-01-01,{code},5.5\nNA,2001-01-02,−1.5,+6.5\n"))
    assert listing(network) == [("NA", "2001-01-01", None, 5.5), ("NA", "2001-01-02", -1.5, 6.5)]


def test_excel_sheets_are_stations_and_may_hold_the_list(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"About": ["Synthetic"]}).to_excel(book, sheet_name="Notes")
        for station, rows in ROWS.groupby("station"):
            rows.drop(columns="station").to_excel(book, sheet_name=station, startrow=2, index=False)
        synthetic.station_table(TRUTH).to_excel(book, sheet_name="Places", index=False)
    network = read(tmp_path / "book.xlsx")
    assert_same(network, TRUTH)
    np.testing.assert_allclose(network.lat, TRUTH.lat)


def test_excel_keeps_the_zeros_that_it_shows(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["station", "date", "tmin", "tmax"])
    book.active.append([7, datetime.date(2001, 1, 2), 1.5, 9])
    book.active.append([7, 36894, 2.5, 9])
    for cell in ("A2", "A3"):
        book.active[cell].number_format = "000"
    book.save(tmp_path / "book.xlsx")
    assert listing(read(tmp_path / "book.xlsx")) == [
        ("007", "2001-01-02", 1.5, 9),
        ("007", "2001-01-03", 2.5, 9),
    ]


def test_archives_and_folders_with_other_files(write, tmp_path):
    first, second = (rows.to_csv(index=False).encode() for _, rows in ROWS.groupby("station"))
    with zipfile.ZipFile(tmp_path / "one.zip", "w") as archive:
        archive.writestr("deep/first.csv.gz", gzip.compress(first))
        archive.writestr("__MACOSX/._first.csv", b"\0\5\26\7")
    with tarfile.open(tmp_path / "two.tar.gz", "w:gz") as archive:
        entry = tarfile.TarInfo("./second.csv")
        entry.size = len(second)
        archive.addfile(entry, io.BytesIO(second))
    write("Notes on the date, the station and tmin.\n", "README"), write(bytes(range(256)), "x.bin")
    write("realization,site,date,tmin,tmax\n0,A,2001-01-01,1,2\n", "ensemble.csv")
    write(b"", "empty.csv")
    report = bt.check(tmp_path, screen=False)
    assert_same(report.network, TRUTH)
    assert "Skipped as not station records" in str(report)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{HEAD}A,2001-01-01,1,5\n\nA,2001-02-30,1,5\n", r"line 4: '2001-02-30' is not a date"),
        (f"{HEAD}A,2001-01-01,1,5\nA,,1,5\nA,2001-01-03,1,5\n", r"line 3: '' is not a date"),
        (f"{HEAD}A,2001-01-01,1,5\nA,2001-01-02,1.2.3,5\n", r"line 3: '1.2.3' under 'tmin'"),
        (f"{HEAD}A,2001-01-01,1,5\nA,2001-01-02,1,5,6,5\n", r"line 3: .* more cells than the 4"),
        (HEAD + "A,2001-01-01,1,5\n" * 60 + "A,2001-01-02,1,5,6,5,7\n", r"line 62: .* more cells"),
        (f"{HEAD}A,2001-01-01,1,5\n,2001-01-02,1,5\n", r"line 3: the station is not given"),
        (f'{HEAD}A,2001-01-01,1,5\n"A,2001-01-02,1,5\n', r"line 3: a quotation mark"),
        (f"{HEAD}A,2001-01-01,1,5\nA,2001-01-02,1", r"line 3: the file ends in the middle"),
        (
            f"{HEAD}A,2001-01-01,1,5\nstation,date,tmax,tmin\nA,2001-01-02,5,1\n",
            r"line 3: .* order",
        ),
        (f"{HEAD}A,01/02/2001,1,5\nA,01/03/2001,1,5\n", r"day-month-year or month-day.*order=dmy"),
        (f"{HEAD}A,2001-01,1,5\nA,2001-02,1,5\n", "monthly values"),
        (HEAD + "".join(f"A,2001-0{m}-01,1,5\n" for m in range(1, 9)), "monthly values"),
        ("year,month,tmin,tmax\n2001,1,1,5\n", "monthly values"),
        (
            HEAD + "".join(f"A,2001-01-{d} 0{h}:00,{h},9\n" for d in range(10, 25) for h in (1, 2)),
            "hourly",
        ),
        ("station,tmin,tmax\nA,1,5\n", r"no date column.*--columns date=NAME"),
        ("date,tmin,Min Temp,tmax\n2001-01-01,1,2,5\n", "several columns for tmin"),
        ("date,A,B\n2001-01-01,1,2\n", "put tmin or tmax in the file's name"),
        (f"{HEAD}A,2001-01-01,,\nA,2001-01-02,-9999,\n", "no Tmin or Tmax value"),
        (f"{HEAD}A,0201-01-01,1,5\nA,2001-01-02,1,5\n", r"0201-01-01.*limit of 500 years"),
        ("station,lat,lon\nA,1,2\n", "lists stations but holds no temperatures"),
        ("", "is empty"),
        ("<html><body>Not found</body></html>\n", "no known format"),
    ],
    ids=lambda value: value[-25:],
)
def test_errors_name_the_file_and_the_place(write, text, message):
    with pytest.raises(bt.InputError, match=message) as error:
        read(write(text))
    assert "data.csv" in str(error.value)


@pytest.mark.parametrize(("order", "date"), [("dmy", "2001-02-01"), ("mdy", "2001-01-02")])
def test_the_user_or_the_heading_settles_the_date_order(write, order, date):
    row, expected = "A,01/02/2001,1,5\n", [("A", date, 1, 5)]
    assert listing(read(write(HEAD + row), columns={"order": order})) == expected
    pattern = {"dmy": "dd/mm/yyyy", "mdy": "MM/DD/YYYY"}[order]
    assert listing(read(write(f"station,Date ({pattern}),tmin,tmax\n{row}"), units="C")) == expected


@pytest.mark.parametrize(
    "text",
    [
        "latitude,longitude,elevation,zone\n1,2,3,UTC\n\ntime,tmin,tmax\n2001-01-02,-1.5,8\n",
        "Year,Month,Date,tmin,tmax\n2001,Jan,2,-1.5,8\n",
        "date,tmin,tmax\n2001-01-01,#DIV/0!,\n２００１-01-02,－１．５,8\0\n",
        "Year,Month,Day,tmin,tmax\n2001,1,2,-1.5,8\n2001,2,31,-99.9,-99.9\n",
    ],
)
def test_oddities_of_one_station(write, text):
    assert listing(read(write(text))) == [("data", "2001-01-02", -1.5, 8)]


def test_an_id_that_numbers_the_rows_is_no_station(write):
    text = ROWS[:365].drop(columns="station").to_csv(index_label="id")
    assert_same(read(write(text, "007.csv")), TRUTH.isel(station=[0]))


def test_the_folder_is_the_station_if_the_files_are_only_variables(write):
    write("date,tmin\n2001-01-02,-1.5\n", "Alp/tmin.csv")
    folder = write("date,value\n2001-01-02,8.5\n", "Alp/tmax.csv").parent
    assert listing(read(folder)) == [("Alp", "2001-01-02", -1.5, 8.5)]


def test_tabs_win_over_the_spaces_in_names(write):
    network = read(write("date\tBig Lake\tSite F\n2001-01-02\t1.5\t2.5\n", "tmax.txt"))
    assert listing(network) == [
        ("Big Lake", "2001-01-02", None, 1.5),
        ("Site F", "2001-01-02", None, 2.5),
    ]


def test_one_name_in_three_encodings_is_one_station(write):
    names = ["Zürich".encode(), "Zürich".encode("cp1252"), "Zu\u0308rich".encode()]
    rows = b"".join(b"%s,2001-01-0%d,1,5\n" % (name, n + 1) for n, name in enumerate(names))
    assert read(write(HEAD.encode() + rows)).station.values.tolist() == ["Zürich"]


def test_a_failed_download_in_a_folder_is_warned_of(write):
    write("<html>Not found</html>", "lost.dly")
    with pytest.warns(bt.BayestempWarning, match=r"Skipped as not station records.*lost\.dly"):
        bt.read_network(write(PLAIN).parent)


def test_texas_and_tennessee_are_not_variables(write):
    network = read(write("date,Austin TX,TN_12\n2001-01-02,1.5,2.5\n", "tmin.csv"))
    assert listing(network) == [
        ("Austin TX", "2001-01-02", 1.5, None),
        ("TN_12", "2001-01-02", 2.5, None),
    ]
    with pytest.raises(bt.InputError, match="no column for Tmin and Tmax"):
        read(write("date,rain\n2001-01-02,1.5\n", "TX/Austin_TX.csv"))
    paired = write("date,Bern_TN,Bern_TX\n2001-01-02,1.5,8.5\n")
    assert listing(read(paired)) == [("Bern", "2001-01-02", 1.5, 8.5)]
