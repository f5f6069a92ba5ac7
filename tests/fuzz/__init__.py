"""Coverage-guided fuzzing of the agent's parsers: `make fuzz`.

A target gets 1 GB of memory and an hour, and one input gets 20 s. The grown inputs stay in
`.cache/fuzz/`, and the next run starts from them. Those that reached new code, and others one
change away, must give the same results under MicroPython, but for what `targets` excuses.

Besides raising no unexpected exception:

- cobs, kiss: the frames are those of a plain decoder, and a good frame after any junk is found.
- packets: a delivered message matches its id, junk shuts out no later one, no spool file is left.
- cose: what is accepted is canonical to cbor2 and verifies in `cryptography`.
- inflate, cbor, uper: they agree with zlib, cbor2 and asn1tools.
- shapes: well-formed polygons and circles agree with shapely and pyproj.
- attachments, nmea, wav: they agree with `base64`, pynmea2 and `wave`.
- cap, compact-de, brief: a whole agent hears the input, restarts and moves. No control character
  reaches an output, and the next warning sounds.
- state: a whole agent boots from the input, given a true checksum, and the next warning sounds.

Framing, shapes, attachments and NMEA must also give one result however their input is cut up.
"""
