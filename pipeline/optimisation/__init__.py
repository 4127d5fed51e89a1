"""Choose a design: the best one that meets its requirements, confirmed by fresh runs."""
