"""One module a section: `READS` are its tables, and `gather` gives what its template shows."""
