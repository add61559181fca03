"""From a job's layers and tables to the solver's problems."""
