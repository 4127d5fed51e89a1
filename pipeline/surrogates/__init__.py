"""Cheap stand-ins for a model, fitted to its runs. They know nothing of statistics or stores."""
