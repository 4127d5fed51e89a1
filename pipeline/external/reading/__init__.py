"""The steps by which a table of runs made elsewhere is read."""
