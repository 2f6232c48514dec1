"""OAGD, BAGD, DOAGD and DBAGD: all four are in agd.py."""
