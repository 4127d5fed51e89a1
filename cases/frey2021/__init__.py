"""Quadrature against sampling, after Frey, Lin and Heijnen (2021, Design Science 7, e25)."""
