"""The parts of a page that one can search and zoom. They need a browser and nothing else."""
