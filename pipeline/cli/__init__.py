"""The command line, where Hydra's config becomes checked, typed values."""
