"""Where the receivers are: a coverage and boundaries in GeoJSON, and a roster of poles in CSV."""
