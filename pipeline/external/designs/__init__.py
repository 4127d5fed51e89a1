"""Recognise our own designs among runs that were made elsewhere, and extend them."""
