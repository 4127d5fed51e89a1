"""Planning a synthetic supply chain from samples of its uncertain demands and costs."""
