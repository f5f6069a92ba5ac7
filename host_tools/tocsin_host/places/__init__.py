"""Where the receivers are: a coverage area in GeoJSON, and a roster of poles in CSV."""
