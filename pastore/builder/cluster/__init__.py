"""Running a build's tasks on the workers of a Dask cluster, through folders that they all see."""
