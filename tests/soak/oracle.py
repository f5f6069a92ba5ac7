"""When the siren must sound and when it may, and what the sign must show, by the rules alone.

It shares no code with the agent: areas are judged by shapely and pyproj. "Must" and "may" differ
by what cannot be known from outside: which packet completed a message, a position within GPS
jitter of an edge, and what was saved just before a power cut. Times are in seconds.
"""

import bisect
import math

import pyproj
import shapely

from soak.air import JITTER_M
from soak.traffic import CERTAINTIES, SEVERITIES, URGENCIES, site

CYCLE_S = 180
_LIFETIME_S = 3600
_SLACK_S = 3  # the receiver's clock has whole seconds, and its work takes time
_BRIEF_WAIT_S = 60
_HEAD_END_S = 90  # after a power cut that may have been long, to repeat or end a warning
_SURELY_SHORT_S = 50  # two minutes, less the minute between saves in a cycle and the time to boot
_EDGE_MARGIN_M = 30
_SIGN_CHECK_S = 20
_GEOD = pyproj.Geod(ellps="WGS84")


def depth_m(message):
    """How far inside the area the receiver is; negative if outside."""
    lat, lon = site(message.sent_s)
    if message.circle:
        centre_lat, centre_lon, radius_km = message.circle
        return radius_km * 1000 - _GEOD.inv(lon, lat, centre_lon, centre_lat)[2]
    if not message.polygon:
        return math.inf
    east_m = 111_320 * math.cos(math.radians(lat))
    shape = shapely.Polygon(
        [(((x - lon + 180) % 360 - 180) * east_m, (y - lat) * 111_320) for y, x in message.polygon]
    )
    here = shapely.Point(0, 0)
    return shape.exterior.distance(here) * (1 if shape.contains(here) else -1)


def _acts(message):
    is_genuine = (message.signer, message.status, message.scope) == ("trusted", "Actual", "Public")
    return is_genuine and message.kind != "Heartbeat"


def _is_grave(message):
    return (
        message.kind in ("Alert", "Update")
        and message.severity in ("Extreme", "Severe")
        and message.urgency in ("Immediate", "Expected")
        and message.certainty in ("Observed", "Likely")
    )


def warnings(messages):
    return [one for one in messages if _acts(one) and _is_grave(one) and depth_m(one) > 0]


def _confirmed_by_s(outage, was_sounding=False):
    """When a stored warning may sound again at the latest, should nothing repeat it."""
    is_short = was_sounding and outage.back_s - outage.cut_s <= _SURELY_SHORT_S
    return max(outage.fix_s, 0 if is_short else outage.back_s + _HEAD_END_S) + _SLACK_S


class Life:
    """One message at the receiver. It is surely in force from `must_start_s` to `must_end_s`, and
    surely not outside `may_start_s` to `may_end_s`."""

    def __init__(self, message, reception, outages, was_inside):
        self.message = message
        self.reception = reception
        self._outages = outages
        depth = depth_m(message)
        doubt_m = JITTER_M + max(5, message.circle[2] if message.circle else 0)
        # A receiver that an earlier message covered stays inside until it is clearly out.
        margin_m = _EDGE_MARGIN_M if was_inside else 0
        self.is_inside, self.may_be_inside = depth > doubt_m, depth > -doubt_m - margin_m
        self.gravity = (
            SEVERITIES.index(message.severity),
            URGENCIES.index(message.urgency),
            CERTAINTIES.index(message.certainty),
        )
        effective_s = message.effective_s or message.sent_s
        expires_s = message.expires_s or effective_s + _LIFETIME_S
        self.may_start_s = max(reception.first_s, effective_s - _SLACK_S)
        self.must_start_s = self._once_awake(max(reception.sure_s, effective_s) + _SLACK_S)
        self.must_sound_by_s = self.must_start_s
        for outage in self.cuts(reception.first_s, self.must_start_s):
            self.must_sound_by_s = max(self.must_sound_by_s, _confirmed_by_s(outage))
        self.must_end_s = expires_s - _SLACK_S
        self.may_end_s = self.cycle_ends_by_s = self._once_awake(expires_s + _SLACK_S)
        self.may_sound = self.may_be_inside and _is_grave(message)
        self.is_news = self.may_be_news = True

    def _once_awake(self, time_s):
        for outage in self.cuts(time_s - 1000, time_s + _SLACK_S):
            time_s = max(time_s, outage.fix_s + _SLACK_S)
        return time_s

    def cuts(self, start_s, end_s):
        return [outage for outage in self._outages if start_s <= outage.cut_s <= end_s]

    def is_ended_by(self, later):
        self.must_end_s = min(self.must_end_s, later.reception.first_s)
        self.may_end_s = min(self.may_end_s, later.reception.sure_s + _SLACK_S)
        # An Update that still warns takes over the cycle that is running.
        self.cycle_ends_by_s = max(self.may_end_s, later.may_end_s if later.may_sound else 0)

    def replaces(self, earlier):
        if earlier.may_sound and earlier.gravity >= self.gravity:
            self.is_news = False
            self.may_be_news = not earlier.must_sound

    @property
    def must_sound(self):
        in_time = self.must_sound_by_s < self.must_end_s
        return self.may_sound and self.is_inside and self.is_news and in_time

    def permitted(self):
        """The span in which it may sound the siren, or None."""
        if not (self.may_sound and self.may_be_news and self.may_start_s < self.may_end_s):
            return None
        # On the very edge, any later fix may be the first that falls inside.
        starts_by_s = self.must_sound_by_s if self.is_inside else math.inf
        end_s = min(starts_by_s, self.may_end_s) + CYCLE_S
        for outage in self.cuts(self.may_start_s, end_s):
            end_s = max(end_s, _confirmed_by_s(outage) + CYCLE_S)
        return self.may_start_s, min(end_s, self.cycle_ends_by_s)

    def has_sounded(self, soundings):
        """Throughout its cycle; and after a power cut in that, for as long as was left."""
        start_s, end_s = self.must_sound_by_s, min(self.may_start_s + CYCLE_S, self.must_end_s)
        if not any(on <= start_s and off > self.may_start_s for on, off in soundings):
            return False
        cuts = self.cuts(self.may_start_s - 1, end_s)
        if not cuts:
            return start_s >= end_s or _covers(soundings, start_s, end_s)
        cut = cuts[0]
        if start_s >= cut.cut_s:
            return True
        left_s = self.may_start_s + CYCLE_S - cut.cut_s - 2 * _SLACK_S
        by_s = _confirmed_by_s(cut, was_sounding=True)
        has_resumed = any(
            cut.back_s <= on <= by_s and off >= min(on + left_s, self.must_end_s)
            for on, off in soundings
        )
        is_due = left_s > 0 and by_s < self.must_end_s
        return _covers(soundings, start_s, cut.cut_s - 0.01) and (has_resumed or not is_due)


def _merged(spans):
    merged = []
    for start_s, end_s in sorted(spans):
        if merged and start_s <= merged[-1][1] + 0.1:
            merged[-1][1] = max(merged[-1][1], end_s)
        else:
            merged.append([start_s, end_s])
    return merged


def _covers(merged, start_s, end_s):
    index = bisect.bisect(merged, [start_s, math.inf]) - 1
    return index >= 0 and merged[index][1] >= end_s


class Oracle:
    def __init__(self, messages, receptions, outages):
        self._outages = outages
        self.lives = {}
        for one in filter(_acts, messages):
            was_inside = any(self.lives[earlier.number].may_be_inside for earlier in one.earlier)
            self.lives[one.number] = Life(one, receptions[one.number], outages, was_inside)
        for life in reversed(self.lives.values()):
            for earlier in life.message.earlier:
                self.lives[earlier.number].is_ended_by(life)
        for life in self.lives.values():
            if life.message.kind == "Update":
                life.replaces(self.lives[life.message.earlier[0].number])
        self.warnings = [life for life in self.lives.values() if life.must_sound]

    def missed(self, soundings):
        soundings = _merged(soundings)
        for life in self.warnings:
            if not life.has_sounded(soundings):
                yield f"message {life.message.number} did not sound from {life.must_sound_by_s}"

    def false_alarms(self, soundings, starts):
        """`starts` are the times at which the agent named a message as the siren's cause."""
        permitted = _merged(filter(None, (life.permitted() for life in self.lives.values())))
        for on_s, off_s in soundings:
            if not _covers(permitted, on_s, off_s):
                yield f"the siren sounded from {on_s} to {off_s}"
        for time_s, number in starts:
            if number not in self.lives or not self.lives[number].may_sound:
                yield f"message {number} sounded the siren at {time_s}"

    def wrong_signs(self, showings, end_s):
        """`showings` are the times at which the sign changed, each with its message or None."""
        coming = [life for life in self.lives.values() if life.message.kind != "Cancel"]
        coming.sort(key=lambda life: -life.may_start_s)
        possible, index, was_right = [], 0, True
        for time_s in range(0, end_s, _SIGN_CHECK_S):
            while coming and coming[-1].may_start_s <= time_s:
                possible.append(coming.pop())
            possible = [life for life in possible if life.may_end_s >= time_s]
            while index < len(showings) and showings[index][0] <= time_s:
                index += 1
            number = showings[index - 1][1] if index else None
            is_right = self._may_show(number, possible, time_s) or any(
                one.cut_s <= time_s <= one.fix_s + _SLACK_S for one in self._outages
            )
            if was_right and not is_right:
                yield f"the sign showed message {number} at {time_s}"
            was_right = is_right

    def _may_show(self, number, possible, time_s):
        sure = [
            life.gravity
            for life in possible
            if life.is_inside
            and life.message.kind != "AllClear"
            and life.must_start_s <= time_s <= life.must_end_s
        ]
        if number is None:
            return not sure
        shown = self.lives.get(number)
        if shown not in possible:
            return False
        # A brief that cannot tell, and that nothing follows, counts as unknown.
        first_s, sure_s = shown.reception
        is_unknown = first_s + _BRIEF_WAIT_S <= time_s <= sure_s + _SLACK_S
        return (shown.may_be_inside or is_unknown) and all(one <= shown.gravity for one in sure)
