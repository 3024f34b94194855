"""What everything stands on: errors, notices, paths and the machine's limits. Private."""
