"""Position, height and time from NMEA 0183 RMC and GGA sentences, of any talker.

Integers only: a board's floats are too coarse for a position.
"""

from tocsin.civil import days_from_civil

__all__ = ["NmeaReader"]

# From `$` to `*`. The standard allows 77, but receivers that print 7 decimals need more.
_MAX_LENGTH = 128
_WANTED = (b"RMC,", b"GGA,")
# Left out: no fix, and the kinds that were not measured (dead reckoning, typed in, simulated).
_GGA_FIXES = (b"1", b"2", b"3", b"4", b"5", b"9")
_RMC_FIXES = (b"A", b"D", b"F", b"P", b"R", b"")  # the mode came with NMEA 2.3
_NEWLINE = 10
_HEX = b"0123456789ABCDEF"


class NmeaReader:
    """Takes bytes in pieces of any size. The attributes hold the last valid fix.

    `sentences` counts the RMC and GGA sentences read, and `errors` the damaged ones. Everything
    else, binary or not, is skipped unread.
    """

    def __init__(self) -> None:
        self.lat_udeg: int | None = None
        self.lon_udeg: int | None = None
        self.height_m: int | None = None  # above sea level
        self.utc_s: int | None = None  # only after a feed that held a dated fix
        self.sentences = 0
        self.errors = 0
        self._unfinished = b""
        self._last_byte = _NEWLINE
        self._in_comment = False
        self._date = b""
        self._midnight_s: int | None = None

    def feed(self, data: bytes) -> bool:
        """True if `data` completed a valid fix."""
        self.utc_s = None
        if not data:
            return False
        if type(data) is not bytes:
            data = bytes(data)
        last_byte = data[-1]
        if self._in_comment or data.find(b"#") >= 0:
            data = self._without_comments(data)
        self._last_byte = last_byte
        if self._unfinished:
            data = self._unfinished + data
            self._unfinished = b""

        fixed = False
        start = data.find(b"$")
        while start >= 0:
            following = data.find(b"$", start + 1)
            if data[start + 3 : start + 7] in _WANTED:
                end = len(data) if following < 0 else following
                star = data.find(b"*", start, min(end, start + _MAX_LENGTH))
                if 0 <= star < end - 2:
                    fixed = self._read(data[start + 1 : star], data[star + 1 : star + 3]) or fixed
                elif following < 0 and end - start < _MAX_LENGTH + 2:
                    self._unfinished = data[start:]
                else:
                    self.errors += 1  # cut off, or with no checksum
            elif following < 0 and len(data) - start < 7:
                self._unfinished = data[start:]
            start = following
        return fixed

    def _without_comments(self, data: bytes) -> bytes:
        """A recorded log has `#` lines, and a sentence quoted in one is no fix."""
        kept = []
        at = 0
        while at < len(data):
            if self._in_comment:
                # Any control byte ends it, so that a chance `#` in binary data hides little.
                while at < len(data) and (data[at] >= 32 or data[at] == 9):
                    at += 1
                self._in_comment = at == len(data)
            elif at == 0 and data[0] == 35 and self._last_byte == _NEWLINE:
                self._in_comment = True
            else:
                end = data.find(b"\n#", at) + 1
                self._in_comment = end > 0
                kept.append(data[at : end or len(data)])
                at = end or len(data)
        return b"".join(kept)

    def _read(self, body: bytes, checksum: bytes) -> bool:
        if checksum.upper() != _checksum(body):
            self.errors += 1
            return False
        if body[0] == 80:  # "P" marks a maker's own sentence, such as Garmin's PGRMC
            return False
        self.sentences += 1
        fields = body.split(b",")
        if len(fields) < 7:
            return False
        if body[2] == 82:  # RMC
            mode = fields[12] if len(fields) > 12 else b""
            if fields[2] != b"A" or mode not in _RMC_FIXES or not self._move(fields, 3):
                return False
            if len(fields) > 9:
                self._set_time(fields[9], fields[1])
            return True
        if fields[6] not in _GGA_FIXES or not self._move(fields, 2):
            return False
        self.height_m = _height_m(fields)
        return True

    def _move(self, fields: "list[bytes]", first: int) -> bool:
        lat_udeg = _angle_udeg(fields[first], fields[first + 1], b"N", b"S")
        lon_udeg = _angle_udeg(fields[first + 2], fields[first + 3], b"E", b"W")
        if lat_udeg is None or lon_udeg is None:
            return False
        if abs(lat_udeg) > 90_000_000 or abs(lon_udeg) > 180_000_000:
            return False
        if lat_udeg == lon_udeg == 0:  # what some receivers report as valid while they have none
            return False
        self.lat_udeg, self.lon_udeg = lat_udeg, lon_udeg
        return True

    def _set_time(self, date: bytes, time: bytes) -> None:
        if date != self._date:
            self._date, self._midnight_s = date, _midnight_s(date)
        time = time[:6] if time[6:7] == b"." else time
        if self._midnight_s is not None and len(time) == 6 and time.isdigit():
            digits = int(time)
            hour, minute, second = digits // 10_000, digits // 100 % 100, digits % 100
            if hour < 24 and minute < 60 and second <= 60:
                self.utc_s = self._midnight_s + (hour * 3600 + minute * 60 + second)


def _checksum(body: bytes) -> bytes:
    """The XOR of up to 128 bytes, by folding one long integer: far quicker than a loop."""
    folded = int.from_bytes(body, "little")
    folded ^= folded >> 512
    folded ^= folded >> 256
    folded ^= folded >> 128
    folded ^= folded >> 64
    folded ^= folded >> 32
    folded ^= folded >> 16
    folded &= 0xFFFF
    folded ^= folded >> 8
    return bytes((_HEX[folded >> 4 & 15], _HEX[folded & 15]))


def _angle_udeg(field: bytes, side: bytes, positive: bytes, negative: bytes) -> "int | None":
    """From degrees and minutes, as in `4547.00460`."""
    point = field.find(b".")
    if point < 0:
        point = len(field)
    minutes = field[point - 2 : point] + field[point + 1 :]
    degrees = field[: point - 2]
    if not (3 <= point <= 5 and degrees.isdigit() and minutes.isdigit()) or minutes[0] > 53:
        return None  # 53 is "5": receivers with no fix send 60 minutes, as in 8960.0000
    minutes_e7 = int((minutes + b"0000000")[:9])  # under 2**30, so a small int on a board
    udeg = int(degrees) * 1_000_000 + (minutes_e7 + 300) // 600
    return udeg if side == positive else -udeg if side == negative else None


def _height_m(gga: "list[bytes]") -> "int | None":
    if len(gga) < 11 or gga[10] != b"M" or (gga[7].isdigit() and int(gga[7]) < 4):
        return None  # with under four satellites the height is assumed, not measured
    below = gga[9].startswith(b"-")
    parts = gga[9][int(below) :].split(b".")
    if len(parts) > 2 or not 0 < len(parts[0]) < 7 or not b"".join(parts).isdigit():
        return None
    metres = int(parts[0]) + int(len(parts) == 2 and parts[1] >= b"5")
    return -metres if below else metres


def _midnight_s(date: bytes) -> "int | None":
    if len(date) != 6 or not date.isdigit():
        return None
    day, month, year = int(date[:2]), int(date[2:4]), int(date[4:])
    year += 1900 if year >= 80 else 2000  # GPS time begins in 1980
    if not (1 <= month <= 12 and day >= 1):
        return None
    days = days_from_civil(year, month, day)
    next_month = days_from_civil(year + month // 12, month % 12 + 1, 1)
    return days * 86_400 if days < next_month else None
