"""Users' models: how they are named, tried, evaluated on the cluster and remembered."""
