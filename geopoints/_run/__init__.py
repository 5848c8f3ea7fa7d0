"""The contract with a model, and all that runs one: jobs, results, streaming and Dask."""
