"""From a distribution as people state it to its stored definition, and on to its numbers."""
