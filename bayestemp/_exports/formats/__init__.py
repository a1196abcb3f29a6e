"""A module for each model, with a `Format` of `base.py` named FORMAT."""

# The command's names, and their modules. NetCDF is no text, and is written beside these.
MODULES = {
    "dssat": "dssat",
    "apsim": "apsim",
    "pcse": "pcse",
    "aquacrop": "aquacrop",
    "swat+": "swat",
}
NAMES = (*MODULES, "netcdf")
