"""A month in the life of one receiver: `make soak`.

The firmware runs from `main.py` on, with simulated pins, UARTs and ticks, and its state on littlefs
in an image file. All code is loaded first, and a trial boot weighs it with the harness and an idle
receiver. The run then gets that and `board_tools.FREE_BYTES`; a board test holds the emulated Pico
to no less. Whatever the harness allocates while it runs comes out of that free heap.

- Messages: 10,000, built and signed by the head-end's code. They are alerts inside and outside,
  Updates, Cancels, all-clears, envelopes, attachments, briefs and heartbeats. Some are tests,
  private, unsigned or signed by a stranger.
- Link: each alert is sent three times, often once after its own Cancel. 10 % of packets are lost or
  damaged, 5 % of passes fade out whole, and there are bursts of noise.
- Position: GPS with jitter, at a new site each day, one of them beside the 180th meridian.
- Power: unbroken for 13.5 days, so that `ticks_ms` wraps by itself; then 120 cuts, half of them
  aimed at a warning. Each later boot starts its ticks so that they wrap.

The run fails on:

- a warning that is late by over 3 s, cut short, or not resumed after a power cut;
- the siren's pin being high at any other time;
- a sign that does not show the gravest alert in force;
- heap at midnight over 2 KB above its peak of the first three days;
- storage, the journal aside, 512 bytes above that peak on any day, or 64 bytes above it for a week;
- a journal past its room, or over 3,500 blocks erased in a day;
- a crash, a missed watchdog, a storage fault, or the refusal of a genuine message.

The traffic of a seed is always the same, but the heap's layout is not: the system puts the heap at
a new address each time, and MicroPython hashes objects by address and takes any word that looks
like a pointer for one. A heap that is too small therefore fails in some runs only.
"""
