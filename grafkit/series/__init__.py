"""Tables as graphs: rows in chunks, similarities, and the factored operator. Private."""
