"""Answers from a cube, however it was computed."""
