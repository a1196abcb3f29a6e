"""A synthetic country as the files that a user would start from."""

from pathlib import Path

from bayestemp._core.atomic import whole_file
from bayestemp._demo.synthetic import SyntheticCountry
from bayestemp._rasters.writing import write_geotiff


def write_country(country: SyntheticCountry, folder: Path) -> None:
    """Write observations.csv, stations.csv, sites.csv and elevation.tif into `folder`."""
    network = country.network
    days = network.reset_coords(drop=True).to_dataframe(["station", "time"])
    observations = days.dropna(how="all").astype(float).round(1).rename_axis(["station", "date"])
    stations = network.drop_dims("time").to_dataframe()
    tables = {
        "observations.csv": observations,
        "stations.csv": stations[["lat", "lon", "elevation", "name"]],
        "sites.csv": country.sites().set_index("station"),
    }
    for name, table in tables.items():
        with whole_file(folder / name) as scratch:
            table.to_csv(scratch)
    write_geotiff(country.dem, folder / "elevation.tif")
