"""The five engineering systems of Frey, Lin and Heijnen (2021), each in two designs."""
