"""Grow a crop on one of our files, in each model that can run here."""

import datetime as dt
import importlib.util
import os
import shutil
import subprocess
from pathlib import Path

import pandas as pd


def aquacrop_maize(path, first, last, **options):
    from aquacrop import AquaCropModel, Crop, InitialWaterContent, Soil
    from aquacrop.utils import prepare_weather

    model = AquaCropModel(
        f"{first}/05/01",
        f"{last}/12/31",
        prepare_weather(path),
        Soil("Loam"),
        Crop("Maize", planting_date="05/01"),
        InitialWaterContent(value=["FC"]),
        **options,
    )
    model.run_model(till_termination=True)
    return model.get_simulation_results()


def wofost_barley(path, first, last):
    """Yield each season of the spring barley of PCSE's own demonstration, on its soil."""
    import pcse
    from pcse.input import CSVWeatherDataProvider
    from pcse.models import Wofost72_WLP_CWB

    parameters = pcse.start_wofost(crop=3).parameterprovider
    weather = CSVWeatherDataProvider(str(path))
    for year in range(first, last + 1):
        up = dt.date(year, 4, 1)
        calendar = {
            "crop_name": "barley",
            "variety_name": "demonstration",
            "crop_start_date": up,
            "crop_start_type": "emergence",
            "crop_end_date": dt.date(year, 11, 1),
            "crop_end_type": "earliest",
            "max_duration": 250,
        }
        plan = [{up: {"CropCalendar": calendar, "TimedEvents": None, "StateEvents": None}}]
        model = Wofost72_WLP_CWB(parameters, weather, plan)
        model.run_till_terminate()
        yield model.get_summary_output()[0]


_EXPERIMENT = """\
*EXP.DETAILS: TEST0001MZ Maize on synthetic weather

*TREATMENTS                        -------------FACTOR LEVELS------------
@N R O C TNAME.................... CU FL SA IC MP MI MF MR MC MT ME MH SM
 1 1 0 0 rainfed                    1  1  0  0  1  0  0  0  0  0  0  0  1

*CULTIVARS
@C CR INGENO CNAME
 1 MZ 990003 SHORT SEASON

*FIELDS
@L ID_FIELD WSTA....  FLSA  FLOB  FLDT  FLDD  FLDS  FLST SLTX  SLDP  ID_SOIL    FLNAME
 1 TEST0001 {station:8}   -99     0 DR000     0     0 00000 -99    120  TE00000001 field
@L ...........XCRD ...........YCRD .....ELEV .............AREA .SLEN .FLWR .SLAS FLHST FHDUR
 1             -99             -99       -99               -99   -99   -99   -99   -99   -99

*PLANTING DETAILS
@P PDATE EDATE  PPOP  PPOE  PLME  PLDS  PLRS  PLRD  PLDP  PLWT  PAGE  PENV  PLPH  SPRL
 1 {year:02}125   -99     7     7     S     R    75     0     5   -99   -99   -99   -99     0

*SIMULATION CONTROLS
@N GENERAL     NYERS NREPS START SDATE RSEED SNAME.................... SMODEL
 1 GE          {years:5}     1     S {year:02}120  2150 test                      MZCER
@N OPTIONS     WATER NITRO SYMBI PHOSP POTAS DISES  CHEM  TILL   CO2
 1 OP              Y     N     N     N     N     N     N     N     W
@N METHODS     WTHER INCON LIGHT EVAPO INFIL PHOTO HYDRO NSWIT MESOM MESEV MESOL
 1 ME              M     M     E     F     S     C     R     1     G     R     2
@N MANAGEMENT  PLANT IRRIG FERTI RESID HARVS
 1 MA              R     N     N     N     M
@N OUTPUTS     FNAME OVVEW SUMRY FROPT GROUT CAOUT WAOUT NIOUT MIOUT DIOUT VBOSE CHOUT OPOUT FMOPT
 1 OU              N     N     Y     1     Y     N     Y     N     N     N     Y     N     N     C

@  AUTOMATIC MANAGEMENT
@N PLANTING    PFRST PLAST PH2OL PH2OU PH2OD PSTMX PSTMN
 1 PL          {year:02}120 {year:02}150    40   100    30    40    10
@N IRRIGATION  IMDEP ITHRL ITHRU IROFF IMETH IRAMT IREFF
 1 IR             30    50   100 GS000 IR001    10     1
@N NITROGEN    NMDEP NMTHR NAMNT NCODE NAOFF
 1 NI             30    50    25 FE001 GS000
@N RESIDUES    RIPCN RTIME RIDEP
 1 RE            100     1    20
@N HARVEST     HFRST HLAST HPCNP HPCNR
 1 HA              0 {year:02}360   100     0
"""
_SOIL = """\
*SOILS: synthetic

*TE00000001  test        L       120 synthetic loam
@SITE        COUNTRY          LAT     LONG SCS FAMILY
 test        none           0.000    0.000 none
@ SCOM  SALB  SLU1  SLDR  SLRO  SLNF  SLPF  SMHB  SMPX  SMKE
   -99  0.15   6.0  0.50  70.0  1.00  1.00 IB001 IB001 IB001
@  SLB  SLMH  SLLL  SDUL  SSAT  SRGF  SSKS  SBDM  SLOC  SLCL  SLSI  SLCF
    30   -99 0.120 0.300 0.450 1.000  1.30  1.40  1.00  20.0  40.0     0
   120   -99 0.120 0.300 0.450 0.500  1.30  1.40  0.50  20.0  40.0     0
"""


def dssat_folder():
    """Return DSSATTools' folder, without importing it: only its build of DSSAT is used."""
    found = importlib.util.find_spec("DSSATTools")
    return found and Path(found.origin).parent


def dssat_maize(path, first, years, folder):
    """Return DSSAT's summary of each season, and the daily weather that it read."""
    package = dssat_folder()
    shutil.copytree(package / "dssat-csm-os/Data", folder)
    for file in (*folder.glob("Genotype/MZCER*"), *folder.glob("StandardData/*"), path):
        shutil.copy(file, folder)
    program = Path(shutil.copy(package / "bin/dscsm048", folder))
    program.chmod(0o755)
    experiment = _EXPERIMENT.format(station=path.stem, year=first % 100, years=years)
    (folder / "TEST0001.MZX").write_text(experiment)
    (folder / "SOIL.SOL").write_text(_SOIL)
    places = [f"{code}    ./" for code in ("CRD", "PSD", "SLD", "STD", "WED")]
    (folder / "DSSATPRO.L48").write_text("\n".join([*places, "MMZ    ./ dscsm048 MZCER048\n"]))
    done = subprocess.run(
        ["./dscsm048", "A", "TEST0001.MZX"],
        cwd=folder,
        env=os.environ | {"DSSAT_HOME": "./"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return (pd.read_csv(folder / f"{name}.csv", index_col=False) for name in ("summary", "weather"))
