"""Engineering systems, and the published studies that are run on them."""
