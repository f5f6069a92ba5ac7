"""The duty officer's web console, which `tocsin serve` runs beside the air."""
