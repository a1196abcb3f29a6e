"""Synthetic records of an invented station, written as each publisher would write them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tests.input import synthetic

# Across a New Year, a century and a leap day.
TRUTH = synthetic.network(stations=1, years=1).isel(time=slice(0, 90))
TRUTH = TRUTH.assign_coords(time=pd.date_range("1999-12-10", periods=90))
ROWS = list(
    zip(
        TRUTH.indexes["time"],
        *(TRUTH[v].values[0].astype(float) for v in ("tmin", "tmax")),
        strict=True,
    )
)
PLACE = (46.25, -110.75, 1234)
NOWHERE = (np.nan,) * 3
DAY = pd.Timedelta(days=1)
_DRAWS = np.random.default_rng(0)
RAIN = (_DRAWS.gamma(0.7, 9, 90) * (_DRAWS.random(90) < 0.4)).round(1)
RAIN = pd.Series(RAIN, TRUTH.indexes["time"])
RAIN.iloc[[20, 30]] = 99.0, 99.9  # codes, if they were temperatures


def lines(pattern, rows=ROWS):
    """`d` is the date and `a` and `b` the days after and before; `n` and `x` are the extremes.

    `p` is the precipitation.
    """
    return "".join(
        pattern.format(
            d=d,
            a=d + DAY,
            b=d - DAY,
            j=d.day_of_year,
            n=round(n, 1),
            x=round(x, 1),
            nf=n * 1.8 + 32,
            xf=x * 1.8 + 32,
            n10=round(n * 10),
            x10=round(x * 10),
            p=RAIN.get(d, 0.0),
            pi=RAIN.get(d, 0.0) / 25.4,
            p10=round(RAIN.get(d, 0.0) * 10),
        )
        + "\n"
        for d, n, x in rows
    )


class Sample(NamedTuple):
    name: str
    text: str
    station: str
    place: tuple = PLACE
    encoding: str = "utf-8"


INSI = "@ INSI      LAT     LONG  ELEV   TAV   AMP REFHT WNDHT\n"
SITE = "  QQAB   46.250 -110.750  1234   6.0  20.0 -99.0 -99.0\n"
DSSAT = f"*WEATHER DATA : Somewhere\n\n{INSI}{SITE}@DATE  SRAD  TMAX  TMIN  RAIN  DEWP   PAR\n"
CABO = "* Station name: Somewhere\n* 5 minimum, 6 maximum\n -110.75  46.25  1234. -0.18 -0.55\n"
CABO_ROW = "   1 {d:%Y} {j:3}  5000. {n:5.1f} {x:5.1f}   0.500   2.0 {p:5.1f}"
SMHI = (
    "Stationsnamn;Klimatnummer;Mäthöjd (meter över marken)\nNågonstans;990001;2.0\n\n"
    "Parameternamn;Beskrivning;Enhet\nLufttemperatur;{}, 1 gång per dygn;degree celsius\n"
    "Lufttemperatur;{}, 1 gång per dygn;degree celsius\n\n"
    "Tidsperiod (fr.o.m);Tidsperiod (t.o.m);Höjd (meter över havet);Latitud (decimalgrader);"
    "Longitud (decimalgrader)\n"
    + "".join(f"19{n}0-01-01 00:00:00;19{n}9-12-31 23:59:59;5.0;46.0;-110.0\n" for n in range(5, 9))
    + "1990-01-01 00:00:00;2001-01-01 00:00:00;1234.0;46.25;-110.75\n\n"
    "Från Datum Tid (UTC);Till Datum Tid (UTC);Representativt dygn;Lufttemperatur;Kvalitet;"
    "Lufttemperatur;Kvalitet;;Tidsutsnitt:\n"
)
SMHI_ROW = "{b:%F} 18:00:01;{d:%F} 18:00:00;{d:%F};{x};G;{n};Y"
MIDAS = (
    "Conventions,G,BADC-CSV,1\nobservation_station,G,somewhere\nlocation,G,46.25,-110.75\n"
    "height,G,1234,m\nlong_name,max_air_temp,maximum air temperature,degC\ndata\n"
    "ob_end_time,id,ob_hour_count,version_num,src_id,max_air_temp,min_air_temp,min_grss_temp\n"
)
TOA5 = (
    '"TOA5","Ridge","CR300","1","OS","CPU:a.CR300","2","Day"\n'
    '"TIMESTAMP","RECORD","BattV_Min","AirTC_Max","AirTC_TMx","AirTC_Min"\n'
    '"TS","RN","Volts","Deg C","","Deg C"\n"","","Min","Max","TMx","Min"\n'
)
GSOD = (
    "STN--- WBAN   YEARMODA    TEMP       DEWP      SLP        STP       VISIB      WDSP     "
    "MXSPD   GUST    MAX     MIN   PRCP   SNDP   FRSHTT\n"
)
GSOD_ROW = (
    "099990 00999  {d:%Y%m%d}    30.0 24    20.0 24  1000.0 24  9999.9  0   10.0 24    5.0 24"
    "    9.0  999.9  {xf:6.2f}* {nf:6.2f}  {pi:4.2f}G 999.9  000000"
)

SAMPLES = {
    "DSSAT": Sample(
        "QQAB9902.WTH",
        DSSAT
        + lines("{d:%y%j}  10.0{x:6.1f}{n:6.1f}{p:6.1f}        20.0", ROWS[:40])
        + "! a remark, 12 13\n"
        + lines("{d:%y%j}  10.0N{x:5.1f}E{n:5.1f}{p:6.1f}", ROWS[40:]),
        "QQAB",
    ),
    "DSSAT, touching": Sample(
        "QQAB.WTH", DSSAT + lines("{d:%y%j}  10.0{x:6.2f}{n:6.2f}{p:6.1f}1000.0  20.0"), "QQAB"
    ),
    "DSSAT, joined": Sample(
        "all.WTH",
        DSSAT
        + lines("{d:%y%j}  10.0{x:6.1f}{n:6.1f}", ROWS[:22])
        + DSSAT.replace("TMAX  TMIN", "TMIN  TMAX")
        + lines("{d:%y%j}  10.0{n:6.1f}{x:6.1f}", ROWS[22:]),
        "QQAB",
    ),
    "DSSAT, four digits": Sample(
        "QQAB.WTH",
        f"$WEATHER DATA : A\n{INSI}{SITE}! note\n@  DATE  TMAX  TMIN\n"
        + lines("{d:%Y%j}{x:6.1f}{n:6.1f}"),
        "QQAB",
    ),
    "DSSAT, typed": Sample("QQAB.WTH", DSSAT + lines("{d:%y%j} 10.0 {x} {n} {p}"), "QQAB"),
    "APSIM, months": Sample(
        "a.met",
        "year month day maxt mint ! remark\n\n() () () (oC) (oC)\n" + lines("{d:%Y %m %d} {x} {n}"),
        "a.met",
        NOWHERE,
    ),
    "CABO, joined": Sample(
        "QQ1.999",
        f"{CABO}\n{lines(CABO_ROW, ROWS[:22])}{CABO}{lines(CABO_ROW, ROWS[22:])}",
        "QQ1",
    ),
    "APSIM": Sample(
        "a.met",
        "[weather.met.weather]\n!station name = Somewhere\n"
        "Latitude=46.25 (DECIMAL DEGREES) ! here\n"
        "longitude = -110.75\nelevation = 1234 (m)\ntav = 6.0 (oC) ! mean\n\n"
        "year  day radn  maxt   mint  rain code\n  ()   () (MJ/m^2) (oC) (oC)  (mm) ()\n"
        + lines("{d:%Y} {j} 10.0 {x} {n} {p} 22{d:%w} ! remark"),
        "a.met",
    ),
    "APSIM, dates": Sample(
        "a.met",
        "[weather.met.weather]\nlatitude = 46.25\nlongitude = -110.75\n"
        "date radn maxt mint\n(dd/mm/yyyy) (MJ/m2 day) (oC) (oC)\n"
        + lines("{d:%d/%m/%Y} 10 {x} {n}"),
        "a.met",
        (*PLACE[:2], np.nan),
    ),
    "CABO": Sample(
        "QQ1.999",
        CABO
        + "-999 1999 344      1     1     1       3     1     1\n"
        + "   1 1999 344     1.   1.0   1.0   3.000   1.0   3.0\n"
        + lines(CABO_ROW),
        "QQ1",
    ),
    "PCSE": Sample(
        "p.csv",
        "## Site Characteristics\nCountry = 'None'\nStation = 'Somewhere, East'\n"
        "Longitude = -110.75; Latitude = 46.25; Elevation = 1234; AngstromA = 0.18\n"
        "## Daily weather observations\nDAY,IRRAD,TMIN,TMAX,VAP,WIND,RAIN,SNOWDEPTH\n"
        + lines("{d:%Y%m%d},5000,{n},{x},0.5,2,{p},NaN"),
        "p",
    ),
    "PCSE, sheet": Sample(
        "p.csv",
        "Site Characteristics,,,,\nStation,Somewhere,,,\nMissing values,-999,,,\n"
        "Longitude,Latitude,Elevation,AngstromA,AngstromB\n-110.75,46.25,1234,0.18,0.55\n"
        "Observed data,,,,\nDAY,IRRAD,TMIN,TMAX,VAP\ndate,kJ/m2/day,Celsius,Celsius,kPa\n"
        + lines("{d:%F} 00:00:00,5000,{n},{x},0.5"),
        "p",
    ),
    "Daymet": Sample(
        "d.csv",
        "Latitude: 46.25  Longitude: -110.75\nX,Y on Lambert Conformal Conic: -800000.1 450000.2\n"
        "Tile: 12000\nElevation: 1234 meters\n\nyear,yday,prcp (mm/day),tmax (deg c),tmin (deg c)\n"
        + lines("{d:%Y}.0,{j}.0,{p},{x},{n}"),
        "d",
    ),
    "PRISM": Sample(
        "p.csv",
        "PRISM Time Series Data\nLocation:  Lat: 46.2500   Lon: -110.7500   Elev: 4048.556ft\n"
        "Climate variables: ppt,tmin,tmax\nPeriod: 1999-12-10 - 2000-03-08\nDetails: none\n"
        "Date,ppt (inches),tmin (degrees F),tmax (degrees F)\n"
        + lines("{d:%F},{pi:.2f},{nf},{xf}"),
        "p",
    ),
    "SILO": Sample(
        "s.txt",
        '"17701231" 365 31-12-1770 -99.9 999 -99.9 999\n" "\n'
        '" * Patched Point data for station: 99001 SOME WHERE   Lat: 46.25 Long: -110.75"\n'
        '" * Elevation:  1234m "\n'
        "Date       Day Date2      T.Max Smx T.Min Smn Rain Srn\n"
        "(yyyymmdd)  () (ddmmyyyy)  (oC)  () (oC)  () (mm) ()\n"
        + lines("{d:%Y%m%d} {j:5} {d:%d-%m-%Y} {x:5.1f}  25 {n:5.1f}   0 {p} 25"),
        "99001",
    ),
    "SILO, CSV": Sample(
        "s.csv",
        "station,YYYY-MM-DD,max_temp,max_temp_source,"
        "min_temp,min_temp_source,daily_rain,metadata\n"
        + lines("99001,{d:%F},{x},0,{n},25,{p},")
        .replace(",\n", ',"latitude=  46.25"\n', 1)
        .replace(",\n", ',"longitude= -110.75"\n', 1)
        .replace(",\n", ',"elevation= 1234.0 m"\n', 1),
        "99001",
    ),
    "NASA POWER": Sample(
        "n.csv",
        "-BEGIN HEADER-\nNASA/POWER Daily Data\nLocation: latitude  46.25   longitude -110.75\n"
        "elevation from MERRA-2: Average for 0.5 x 0.625 degree lat/lon region = 1234.0 meters\n"
        "T2M_MAX     Temperature at 2 Meters Maximum (F)\n"
        "T2M_MIN     Temperature at 2 Meters Minimum (F)\n"
        "PRECTOTCORR  Precipitation Corrected (in/day)\n-END HEADER-\n"
        "YEAR,MO,DY,T2M_MAX,T2M_MIN,PRECTOTCORR\n" + lines("{d:%Y,%m,%d},{xf},{nf},{pi:.2f}"),
        "n",
    ),
    "Open-Meteo": Sample(
        "o.csv",
        "latitude,longitude,elevation,utc_offset_seconds,timezone\n46.25,-110.75,1234.0,0,GMT\n\n"
        "time,temperature_2m (°C),rain (mm),is_day ()\n2000-03-09T10:15,3.0,0.0,1\n\n"
        "time,temperature_2m_max (°C),temperature_2m_min (°C),rain_sum (mm),"
        "precipitation_sum (mm),precipitation_hours (h)\n" + lines("{d:%F},{x},{n},0,{p},3"),
        "o",
    ),
    "SMHI": Sample(
        "smhi.csv",
        SMHI.format("max", "min")
        + lines(SMHI_ROW + ";;En anmärkning", ROWS[:9])
        + lines(SMHI_ROW, ROWS[9:]),
        "990001",
    ),
    "Met Éireann": Sample(
        "dly1.csv",
        "Station Name: SOMEWHERE\nStation Height: 1234 M \n"
        "Latitude:46.250  ,Longitude: -110.750\n\n"
        "maxtp: -  Maximum Air Temperature (C)\nmintp: -  Minimum  Air Temperature (C)\n\n"
        "date,ind,maxtp,ind,mintp,igmin,gmin,ind,rain,cbl\n"
        + lines("{d:%d-%b-%Y},0,{x},1,{n},0,-30,0,{p}, "),
        "dly1",
    ),
    "INMET": Sample(
        "dados.csv",
        "Nome: ALGURES\nCodigo Estacao: A990\nLatitude: 46,25\nLongitude: -110,75\nAltitude: 1234\n"
        "Data Inicial: 1999-12-10\n\nData Medicao;TEMPERATURA MAXIMA, DIARIA(°C);"
        "TEMPERATURA MINIMA, DIARIA(°C);UMIDADE RELATIVA DO AR, MINIMA DIARIA(%);"
        "PRECIPITACAO TOTAL, DIARIO (AUT)(mm);\n"
        + lines("{d:%F};{x};{n};null;{p};").replace(".", ","),
        "A990",
        encoding="cp1252",
    ),
    "JMA": Sample(
        "data.csv",
        "ダウンロードした時刻：2020/01/01 00:00:00\n\n,,,某所,某所,某所,某所,某所\n"
        "年,月,日,最高気温(℃),最高気温(℃),最高気温(℃),最低気温(℃),最低気温(℃)\n"
        ",,,,,平年値(℃),,\n,,,,品質情報,,,品質情報\n" + lines("{d:%Y,%m,%d},{x},8,9.9,{n},5"),
        "某所",
        NOWHERE,
        "cp932",
    ),
    "ACORN-SAT": Sample(
        "a.csv",
        'date,tmin,tmax,site number,site name\n,,,099001,"SOME (WHERE)"\n'
        + lines("{d:%F},{n},{x},,"),
        "099001",
        NOWHERE,
    ),
    "MIDAS, whole days": Sample(
        "m.csv",
        MIDAS
        + lines("{a:%F} 09:00:00,7,24,1,99001,{x},NA,-30\n{d:%F} 09:00:00,8,24,1,99001,NA,{n},-30")
        + lines("{d:%F} 09:00:00,7,24,0,99001,40,-40,NA")
        + "end data\n",
        "99001",
    ),
    "MIDAS, halves": Sample(
        "m.csv",
        MIDAS
        + lines("{d:%F} 21:00:00,7,12,1,99001,{x},45,NA\n{a:%F} 09:00:00,7,12,1,99001,-45,NA,NA")
        + lines("{b:%F} 21:00:00,7,12,1,99001,NA,45,NA\n{d:%F} 09:00:00,7,12,1,99001,NA,{n},NA"),
        "99001",
    ),
    "Campbell": Sample(
        "r.dat",
        TOA5 + lines('"{a:%F} 00:00:00",{j},12.5,{x},"{d:%F} 15:00:00",{n}'),
        "Ridge",
        NOWHERE,
    ),
    "Campbell, at the day's last minute": Sample(
        "r.dat", TOA5 + lines('"{d:%F} 23:59:00",{j},12.5,{x},"NAN",{n}'), "Ridge", NOWHERE
    ),
    "Campbell, through a spreadsheet": Sample(
        "r.csv",
        f"sep=,\n{TOA5}"
        + "".join(f"{d.toordinal() - 693594}.999,1,12,{x},,{n}\n" for d, n, x in ROWS)
        + ",,,,,,,,,\n",
        "Ridge",
        NOWHERE,
    ),
    "another logger": Sample(
        "r.csv",
        "time,tmin,tmax,time of max\n" + lines("{a:%F} 00:00,{n},{x},{d:%F} 15:00"),
        "r",
        NOWHERE,
    ),
    "dates that only carry midnight": Sample(
        "r.csv",
        "timestamp,tmin,tmax,time of max\n" + lines("{d:%F} 00:00,{n},{x},{d:%F} 15:00"),
        "r",
        NOWHERE,
    ),
    "GSOD": Sample(
        "g.op",
        GSOD + lines(GSOD_ROW, ROWS[:22]) + GSOD + lines(GSOD_ROW, ROWS[22:]),
        "099990-00999",
        NOWHERE,
    ),
    "CAMELS": Sample(
        "c.txt",
        "  46.25\n1234.00\n 100000000\n"
        "Year Mnth Day Hr dayl(s) prcp(mm/day) swe(mm) tmax(C) tmin(C)\n"
        + lines("{d:%Y %m %d} 12\t30000.0\t{p}\t50\t{x}\t{n}"),
        "c",
        (np.nan, np.nan, 1234),
    ),
    "KNMI": Sample(
        "k.txt",
        "# STN      LON(east)   LAT(north)     ALT(m)  NAME\n"
        "# 990       -110.750       46.250    1234.00  Some Where\n"
        "# STN,YYYYMMDD,   TN,  TNH,   TX,   RH,  RHX\n\n"
        + lines("  990,{d:%Y%m%d},{n10:5},    6,{x10:5},{p10:5},    1").replace(
            "    0,    1\n", "   -1,   -1\n", 5
        ),
        "990",
    ),
    "Météo-France": Sample(
        "q.csv",
        "NUM_POSTE;NOM_USUEL;LAT;LON;ALTI;AAAAMMJJ;TN;QTN;TX;QTX;RR;QRR\n"
        + lines("99001001;LIEU;46.25;-110.75;1234;{d:%Y%m%d};{n};1;{x};9;{p};1")
        + "99001001;LIEU;46.25;-110.75;1234;20000309;1.0;2;9.0;2;5.0;2\n",
        "99001001",
    ),
    "MeteoSwiss": Sample(
        "s.csv",
        "station_abbr;reference_timestamp;tre200d0;tre200dx;tre200dn;rka150d0;rre150d0\n"
        + lines("QQA;{d:%d.%m.%Y} 00:00;0.0;{x};{n};1;{p}"),
        "QQA",
        NOWHERE,
    ),
    "Bureau of Meteorology": Sample(
        "IDCJDW9001.199912.csv",
        '"Daily Weather Observations for Somewhere"\n"Wind is from Afar {station 099002}."\n'
        '"Temperature is from Here {station 099001}."\n\n'
        ',"Date","Minimum temperature (°C)","Maximum temperature (°C)",'
        '"9am wind",'
        '"Rainfall (mm)","Evaporation (mm)"\n' + lines(",{d:%F},{n},{x},Calm,{p},4"),
        "099001",
        NOWHERE,
        "cp1252",
    ),
    "an unknown service": Sample(
        "u.csv",
        "Station name;Somewhere\nLatitude;46°15'N\nLongitude;110°45'W\nHeight (m);1234\n"
        "Sensor height: 2 m\nCreated;2020-01-05\n\nDatum;Tmin (°C);Tmax (°C);"
        "Niederschlag (mm);Schnee (cm)\n" + lines("{d:%d.%m.%Y};{n};{x};{p};3"),
        "u",
    ),
}

# Those of the samples above that have precipitation too.
WITH_RAIN = [
    *("DSSAT", "DSSAT, touching", "DSSAT, typed", "APSIM", "CABO", "CABO, joined", "PCSE"),
    *("Daymet", "PRISM", "SILO", "SILO, CSV", "NASA POWER", "Open-Meteo", "Met Éireann", "INMET"),
    *("GSOD", "CAMELS", "KNMI", "Météo-France", "MeteoSwiss", "Bureau of Meteorology"),
    "an unknown service",
]
GAUGE_ID = "US1QQAB0001"
MIDAS_RAIN = MIDAS.partition("long_name")[0] + (
    "data\nob_date,id,version_num,ob_end_ctime,ob_day_cnt,src_id,prcp_amt,ob_day_cnt_q,prcp_amt_q\n"
)
BOM_RAIN = (
    "Product code,Bureau of Meteorology station number,Year,Month,Day,Rainfall amount "
    "(millimetres),Period over which rainfall was measured (days),Quality\n"
)
ECCC_RAIN = (
    "Climate ID,Date/Time,Total Rain (mm),Total Rain Flag,Total Snow (cm),Total Snow Flag,"
    "Total Precip (mm),Total Precip Flag\n"
)
JMA_RAIN = (
    "ダウンロードした時刻：2020/01/01 00:00:00\n\n,某所,某所,某所,某所\n"
    f"年月日{',降水量の合計(mm)' * 4}\n,,,,\n,,現象なし情報,品質情報,均質番号\n"
)


def _gauge(headings, row, station="g", name="g.csv"):
    return Sample(name, headings + lines(row), station, NOWHERE)


def _by_month(headings, row):
    months = RAIN.groupby(RAIN.index.to_period("M"))
    days = {m: amounts.set_axis(amounts.index.day).reindex(range(1, 32)) for m, amounts in months}
    cells = {month: ",".join(amounts.fillna(-99.9).astype(str)) for month, amounts in days.items()}
    return headings + "".join(row.format(m=month, cells=text) for month, text in cells.items())


def _by_day():
    table = RAIN.groupby([RAIN.index.year, RAIN.index.day, RAIN.index.month]).first().unstack()
    names = pd.date_range("2000", periods=12, freq="MS").strftime("%b")
    table = table.reindex(columns=range(1, 13)).set_axis(names, axis=1)
    return table.rename_axis(["Year", "Day"]).to_csv()


# Files with no temperatures.
GAUGES = {
    "plain": _gauge("station,date,prcp\n", "g,{d:%F},{p}"),
    "GHCN by station": _gauge("", GAUGE_ID + ",{d:%Y%m%d},PRCP,{p10},,,N,", GAUGE_ID),
    "GHCN access": _gauge(
        "STATION,DATE,PRCP,PRCP_ATTRIBUTES,SNOW\n",
        GAUGE_ID + ',{d:%F},"{p10:5}",",,N",   10',
        GAUGE_ID,
    ),
    "GHCN order in inches": _gauge("STATION,DATE,PRCP\n", GAUGE_ID + ",{d:%F},{pi:.2f}", GAUGE_ID),
    "GHCN order in mm": _gauge("STATION,DATE,PRCP\n", GAUGE_ID + ",{d:%F},{p}", GAUGE_ID),
    "SNOTEL": _gauge(
        "# Some Pass (991)\nDate,Snow Water Equivalent (in),Precipitation Accumulation (in),"
        "Precipitation Increment - Snow-adj (in),Precipitation Increment (in)\n",
        "{d:%F},9.0,12.0,0.5,{pi:.2f}",
        "991",
    ),
    "ECA&D": _gauge(
        "STAID, SOUID,    DATE,   RR, Q_RR\n", "   7,  100,{d:%Y%m%d},{p10:5},    0", "7"
    ),
    "DWD": _gauge(
        "STATIONS_ID;MESS_DATUM;QN_6;  RS; RSF;SH_TAG;eor\n", " 7;{d:%Y%m%d};9;{p};6;2;eor", "7"
    ),
    "KNMI": _gauge("STN,YYYYMMDD,   RD,   SX,\n", "991,{d:%Y%m%d},{p10:5},  997,", "991"),
    "Environment Canada": _gauge(ECCC_RAIN, "7,{d:%F},0.0,,{p},,{p},E", "7"),
    "Environment Canada, French": _gauge(
        "ID climatologique;Date/Heure;Pluie tot. (mm);Précip. tot. (mm);Précip. tot. Indicateur\n",
        "7;{d:%F};0;{p};",
        "7",
    ),
    "Bureau of Meteorology": _gauge(BOM_RAIN, "IDCJAC0009,099001,{d:%Y,%m,%d},{p},1,N", "099001"),
    "MIDAS": _gauge(MIDAS_RAIN, "{a:%F} 00:00:00,5,1,900,1,7,{p},0,6", "7")._replace(place=PLACE),
    "MIDAS, halves": _gauge(
        "ob_end_time,ob_hour_count,src_id,prcp_amt\n",
        "{d:%F} 21:00,12,7,{p}\n{d:%F} 21:00,1,7,0\n{a:%F} 09:00,12,7,0",
        "7",
    ),
    "JMA": _gauge(JMA_RAIN, "{d:%Y/%m/%d},{p},0,8,1", "某所"),
    "SMHI": _gauge(
        "Stationsnamn;Klimatnummer\nNågonstans;990001\n\n"
        "Från Datum Tid (UTC);Till Datum Tid (UTC);Representativt dygn;Nederbördsmängd;Kvalitet\n",
        "{d:%F} 06:00:01;{a:%F} 06:00:00;{d:%F};{p};G",
        "990001",
    ),
    "AEMET": _gauge("fecha;indicativo;prec\n", "{d:%F};9999X;{p}", "9999X"),
    "Met Éireann": _gauge("date,ind,rain\n", "{d:%d-%b-%Y},0,{p}"),
    "MeteoSwiss": _gauge(
        "station_abbr;reference_timestamp;rre150d0\n", "QQA;{d:%d.%m.%Y} 00:00;{p}", "QQA"
    ),
    "Campbell": _gauge(
        '"TOA5","Ridge"\n"TIMESTAMP","RECORD","Rain_in_Tot"\n"TS","RN","inch"\n"","","Tot"\n',
        '"{a:%F} 00:00:00",{j},{pi:.2f}',
        "Ridge",
    ),
    "a row of units": _gauge("date,rain\n,0.1 mm\n", "{d:%F},{p10}"),
    "units in the cells": _gauge("date,rain\n", "{d:%F},{pi:.2f} in"),
    "a unit in the title": _gauge("Daily rainfall in inches\n\ndate,rain\n", "{d:%F},{pi:.2f}"),
    "a row for each variable": _gauge(
        "date,variable,value,unit\n", "{d:%F},rain,0,mm\n{d:%F},Precipitation,{pi:.2f},in"
    ),
    "rain, snow and their sum": _gauge("date,rain,snow water,Total (mm)\n", "{d:%F},0,{p},{p}"),
    "named by its file": _gauge("date,mm\n", "{d:%F},{p}", "Aspen", "Aspen_rainfall.csv"),
    "a column for each station": _gauge("date,Aspen\n", "{d:%F},{pi:.2f}", "Aspen", "prcp_in.csv"),
    "wide": _gauge("date,Aspen_rain (in),Aspen_rain_flag\n", "{d:%F},{pi:.2f},1", "Aspen"),
    "a month to a row": Sample(
        "rain.csv",
        _by_month(
            f"station,year,month,{','.join(map(str, range(1, 32)))}\n",
            "g,{m.year},{m.month},{cells}\n",
        ),
        "g",
        NOWHERE,
    ),
    "a month to a row, with its sum": Sample(
        "g.csv",
        _by_month(
            f"Ano,Mes,Chuva total,{','.join(f'Chuva{n:02}' for n in range(1, 32))}\n",
            "{m.year},{m.month},500,{cells}\n",
        ),
        "g",
        NOWHERE,
    ),
    "a month to a column": Sample("g rain.csv", _by_day(), "g", NOWHERE),
}
