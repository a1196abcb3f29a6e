"""The publishers' layouts, on made-up stations and values."""

import numpy as np
import pytest

import bayestemp as bt
from tests.input.synthetic import dly_line, ghcn_list_line, listing, read

ID = "XXC00000001"


def place(network):
    one = network.isel(station=0)
    return (one.name.item(), *(round(one[key].item(), 3) for key in ("lat", "lon", "elevation")))


def test_dly_drops_flagged_values_and_days_that_the_month_lacks(write):
    text = (
        dly_line(ID, 2000, 2, "TMIN", [-5, -99, 12, *[-9999] * 25, 3, 44], flagged=[3])
        + dly_line(ID, 2000, 2, "PRCP", [7, 7])
        + dly_line(ID, 2000, 2, "TMAX", [101, -9999, 99])
    )
    report = bt.check(write(text, "anything.txt"), screen=False)
    assert listing(report.network) == [
        (ID, "2000-02-01", -0.5, 10.1),
        (ID, "2000-02-02", -9.9, None),
        (ID, "2000-02-03", None, 9.9),
        (ID, "2000-02-29", 0.3, None),
    ]
    assert report.dropped[["value", "reason"]].values.tolist() == [
        [1.2, "flagged by the publisher"]
    ]


def test_a_cut_dly_line_is_named(write):
    line = dly_line(ID, 2000, 1, "TMAX", [1] * 31)
    with pytest.raises(bt.InputError, match=r"a.dly, line 2: .* cut"):
        read(write(line + line[:100], "a.dly"))


@pytest.mark.parametrize(("stated", "taken"), [(-999.9, np.nan), (-59, -59)])
def test_ghcn_list_beside_the_data(write, stated, taken):
    write(ghcn_list_line(ID, 36.4, -116.8, stated, "CA", "LOW FLAT"), "ghcnd-stations.txt")
    network = read(write(dly_line(ID, 2000, 1, "TMAX", [1]), "a.dly"))
    np.testing.assert_equal(place(network), ("LOW FLAT", 36.4, -116.8, taken))


@pytest.mark.parametrize(
    "header", ["", "ID,DATE,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG,S_FLAG,OBS_TIME\n"]
)
def test_ghcn_rows(write, header):
    text = (
        f"{ID},20000102,TMAX,55,,,7,0700\n{ID},20000101,TMIN,-20,H,,7,\n"
        f"{ID},20000101,TMAX,500,,X,7,\nXXC00000002,20000101,PRCP,9,,,7,"
    )
    assert listing(read(write(header + text))) == [
        (ID, "2000-01-01", -2, None),
        (ID, "2000-01-02", None, 5.5),
    ]


def test_ncei_access_is_in_tenths_even_where_the_values_could_be_fahrenheit(write):
    start = f'"{ID}","2000-01-0%d","10.5","20.5","30.0","TOWN, XX",'
    text = (
        '"STATION","DATE","LATITUDE","LONGITUDE","ELEVATION","NAME",'
        '"TMAX","TMAX_ATTRIBUTES","TMIN","TMIN_ATTRIBUTES"\n'
        f'{start % 1}"   60",",,7,0700","   40","H,,S"\n{start % 2}"   61",",G,7",,\n'
    )
    network = read(write(text))
    assert listing(network) == [(ID, "2000-01-01", 4, 6)]
    assert place(network) == ("TOWN, XX", 10.5, 20.5, 30)


@pytest.mark.parametrize("cells", ['"68","41"', '"20.0","5.0"', '"200","50"'])
def test_climate_data_online_in_each_unit(write, cells):
    text = f'"STATION","NAME","DATE","TMAX","TMIN"\n"{ID}","A, B","2000-06-01",{cells}\n'
    assert listing(read(write(text))) == [(ID, "2000-06-01", 5, 20)]


def test_old_climate_data_online_has_flags_under_repeated_headings(write):
    flags = "Measurement Flag,Quality Flag,Source Flag,Time of Observation"
    text = (
        f"STATION,STATION_NAME,ELEVATION,LATITUDE,LONGITUDE,DATE,TMAX,{flags},TMIN,{flags}\n"
        f"GHCND:{ID},TOWN XX,unknown,unknown,unknown,20000601,250, , ,0,9999,120, ,I,0,9999\n"
        f"GHCND:{ID},TOWN XX,5,1,2,20000602,-9999, , , ,9999,110, , ,0,9999\n"
    )
    network = read(write(text))
    assert listing(network) == [(ID, "2000-06-01", None, 25), (ID, "2000-06-02", 11, None)]
    assert place(network) == ("TOWN XX", 1, 2, 5)


def test_climate_data_online_as_aligned_text(write):
    text = (
        "STATION           STATION_NAME         DATE     TMAX     TMIN     \n"
        "----------------- -------------------- -------- -------- -------- \n"
        f"GHCND:{ID}       LONG TOWN XX US 20000601 250      120      \n"
    )
    assert listing(read(write(text))) == [(ID, "2000-06-01", 12, 25)]


def ecad(element, rows, ids="STAID, SOUID"):
    title = "A synthetic series, in ECA&D's layout\n\nSeries of station TOWN (STAID: 44)\n\n"
    return f"{title}{ids},    DATE,   {element}, Q_{element}\n{rows}"


ECAD_LIST = (
    "Synthetic list\n\nSTAID,STANAME        ,CN,      LAT,       LON,HGHT\n\n"
    "   44,TOWN, UPPER   ,XX,+50:30:00,-000:15:36,  -3\n"
)
DWD = (
    "STATIONS_ID;MESS_DATUM;QN_4; TMK; TXK; TNK; TGK;eor\r\n"
    "         44;20000101;    1;   2.0;   4.5;  -999;  -8.0;eor\r\n"
)
DWD_LIST = (
    "Stations_id von_datum bis_datum Stationshoehe geoBreite geoLaenge Stationsname Bundesland\r\n"
    "----------- --------- --------- ------------- --------- --------- ------------ ----------\r\n"
    "00044 19690101 20201231             44     52.9336    8.2370 Groß Dorf, Bad      Land   \r\n"
).encode("latin-1")


@pytest.mark.parametrize(("ids", "start"), [("STAID, SOUID", "44, 9"), ("SOUID", "9")])
def test_ecad(write, ids, start):
    rows = f"{start},20000101,  -20,    0\n{start},20000102,   30,    1\n{start},20000103,-9999,9\n"
    write(ecad("TN", rows, ids), "TN_STAID000044.txt")
    write(ecad("TX", f"{start},20000101,   15,    0\n", ids), "TX_STAID000044.txt")
    network = read(write(ECAD_LIST, "stations.txt").parent)
    assert listing(network) == [("44", "2000-01-01", -2, 1.5)]
    assert place(network) == ("TOWN, UPPER", 50.5, -0.26, -3)


def test_dwd_with_its_list(write):
    network = read(write(DWD, "produkt.txt"), stations=write(DWD_LIST, "list.txt"))
    assert listing(network) == [("44", "2000-01-01", None, 4.5)]
    assert place(network) == ("Groß Dorf, Bad", 52.934, 8.237, 44)


def test_dwd_history_gives_the_latest_place_and_notes_are_skipped(write):
    write(
        "Stations_id;Stationshoehe;Geogr.Breite;Geogr.Laenge;von_datum;bis_datum;Stationsname\n"
        "44; 10.0; 50.0; 8.0;19500101;19891231;Dorf\n44; 12.0; 50.5; 8.5;19900101;  ;Dorf\n",
        "Metadaten_Geographie_00044.txt",
    )
    write(
        "Stations_ID;Stationsname;Geo. Laenge [Grad];Geo. Breite [Grad];Geraetetyp Name;eor;\n"
        "44;Dorf;8.0;50.0;PT 100;eor;\n",
        "Metadaten_Geraete_Lufttemperatur_Maximum_00044.txt",
    )
    assert place(read(write(DWD, "produkt.txt").parent)) == ("Dorf", 50.5, 8.5, 12)


def test_a_padded_dwd_id_in_the_users_table_matches(write):
    table = write("station,lat,lon,elevation\n00044,1,2,3\n", "mine.csv")
    assert place(read(write(DWD), stations=table)) == ("", 1, 2, 3)


def test_two_publishers_with_the_same_number_stay_apart(write):
    write(DWD, "produkt.txt"), write(DWD_LIST, "list.txt"), write(ECAD_LIST, "stations.txt")
    network = read(write(ecad("TX", "44, 9,20000101,   15,    0\n"), "tx.txt").parent)
    assert listing(network) == [
        ("DWD-44", "2000-01-01", None, 4.5),
        ("ECAD-44", "2000-01-01", None, 1.5),
    ]
    assert network.lat.values.round(1).tolist() == [52.9, 50.5]


CANADA = {
    "English": '"Longitude (x)","Latitude (y)","Station Name","Climate ID","Date/Time","Year",'
    '"Month","Day","Max Temp (°C)","Max Temp Flag","Min Temp (°C)","Min Temp Flag"\n'
    '"-70.50","45.50","BAIE","701A001","2000-01-01","2000","01","01","1.5","E","0.0","Y"\n',
    "French": '"Longitude (x)","Latitude (y)","Nom de la Station","ID climatologique","Date/Heure",'
    '"Année","Mois","Jour","Temp max.(°C)","Temp max. Indicateur","Temp min.(°C)",'
    '"Temp min. Indicateur"\n'
    '"-70,50","45,50","BAIE","701A001","2000-01-01","2000","01","01","1,5","E","","M"\n',
    "old": '"Station Name","BAIE"\n"Latitude","45.50"\n"Longitude","-70.50"\n"Elevation","7.00"\n'
    '"Climate Identifier","701A001"\n"WMO Identifier","1"\n\n"Legend"\n"M","Missing"\n\n'
    '"Date/Time","Year","Month","Day","Max Temp (°C)","Max Temp Flag","Min Temp (°C)",'
    '"Min Temp Flag"\n"2000-01-01","2000","01","01","1.5","","","M"\n'
    '"2000-01-02","2000","01","02"\n',
}


@pytest.mark.parametrize("layout", CANADA)
def test_environment_canada(write, layout):
    inventory = (
        'Modified Date: 2020-01-01 00:00 UTC\n"A disclaimer, in prose."\n'
        '"Name","Climate ID","Station ID","Latitude (Decimal Degrees)",'
        '"Longitude (Decimal Degrees)","Latitude","Longitude","Elevation (m)"\n'
        '"BAIE","701A001","5","45.5","-70.5","453000000","-703000000","7"\n'
    )
    if layout != "old":
        write(inventory, "Station Inventory EN.csv")
    network = read(write(CANADA[layout].encode("utf-8-sig")))
    assert listing(network) == [("701A001", "2000-01-01", None, 1.5)]
    assert place(network) == ("BAIE", 45.5, -70.5, 7)


def test_ghcn_rows_with_padded_cells(write):
    text = f"{ID} , 20000101 , TMAX , 55,,,7,\n{ID} , 20000101 , TMIN ,-20,,,7,\n"
    assert listing(read(write(text))) == [(ID, "2000-01-01", -2, 5.5)]


def test_a_damaged_first_ghcn_row_is_not_taken_for_headings(write):
    text = f"{ID},about 2000,TMAX,55,,,7,\n{ID},20000101,TMIN,-20,,,7,\n{ID},20000102,TMIN,0,,,7,"
    with pytest.raises(bt.InputError, match="line 1: 'about 2000' is not a date"):
        read(write(text))


HIGH, LOW = "Air Temperature Maximum (degF)", "Air Temperature Minimum (degF)"


def test_snotel_one_site_with_the_agencys_list(write):
    report = write(
        f"# Top Pass (901)\n# Utah  SNOTEL Site - 1000 ft\n#\nDate,{HIGH},{LOW}\n2000-01-01,50,32\n"
    )
    sites = write(
        "ntwk,state,site_name,start,lat,lon,elev\nSNTL,UT,Top Pass (901),1980,40,-111,1000\n",
        "sites.csv",
    )
    network = read(report, stations=sites)
    assert listing(network) == [("901", "2000-01-01", 0, 10)]
    assert place(network) == ("Top Pass", 40, -111, 304.8)


@pytest.mark.parametrize(
    "table",
    [
        f"Date,A (1) {HIGH},A (1) {LOW},B #2 (22) {HIGH},B #2 (22) {LOW}\n2000-01-01,50,32,41,\n",
        f"Date,Station Id,Station Name,{HIGH},{LOW}\n"
        "2000-01-01,1,A,50,32\n2000-01-01,22,B #2,41,\n",
    ],
)
def test_snotel_many_sites(write, table):
    network = read(write(f"#\tSNOTEL 1: A, UT\n#\tSNOTEL 22: B #2, UT\n#\n{table}"))
    assert listing(network) == [("1", "2000-01-01", 0, 10), ("22", "2000-01-01", None, 5)]
    assert network.name.values.tolist() == ["A", "B #2"]


@pytest.mark.parametrize("unit", ["Deg F", "°F"])
def test_snotel_keeps_its_id_when_the_unit_is_respelt(write, unit):
    text = f"# Top Pass (901)\nDate,{HIGH},{LOW}\n2000-01-01,50,32\n".replace("degF", unit)
    assert listing(read(write(text))) == [("901", "2000-01-01", 0, 10)]


def test_snotel_suspect_values_go(write):
    text = f"# A (1)\nDate,{HIGH},Air Temperature Maximum QC Flag,{LOW}\n2000-01-01,50,S,32\n"
    assert listing(read(write(text))) == [("1", "2000-01-01", 0, None)]
