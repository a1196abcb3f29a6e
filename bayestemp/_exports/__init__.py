"""An ensemble as the files that crop and water models read.

`api.py` runs an export of a `source.py` into a `folder.py`. `text.py` cuts it into each member's
`Weather` at each of the `sites.py`, which a module of `formats/` lays out. `netcdf.py` writes whole
members.
"""
