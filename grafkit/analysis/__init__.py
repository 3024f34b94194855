"""A whole analysis as data: the one description behind both commands and files. Private."""
