"""Runs that were made elsewhere: reading their file, and recognising their design."""
