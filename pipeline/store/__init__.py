"""The cube on disk: a zarr group that grows, resumes and checks itself."""
