"""What the readers find in one message, as seen from one position."""

from tocsin.geo.circle import distance_m
from tocsin.geo.ring import FAR_M, Probe
from tocsin.records import verdict
from tocsin.records.alert import STATUSES
from tocsin.records.text import clean

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from tocsin.hints import Extractor, Json, Position
    from tocsin.judge.judge import Judge
    from tocsin.judge.rules import Facts
    from tocsin.records.alert import Alert, Block
    from tocsin.records.payload import Kept

_MAX_BLOCKS = 8  # kept for each alert, once translations are merged; the least grave go
_MAX_INSIDE_INDEX = 256
_FLAT_MAP_M = 20_000  # clearance is measured on a flat map, which only holds nearby


class Reading:
    """A moving receiver leaves an area only once it is clearly out. That holds for the blocks that
    covered it at the last reading of this message, `earlier`, and for the later stages and Updates
    of the alerts in `live`.
    """

    extractor: "Extractor | None" = None  # gets the attachments
    has_attachments = False
    clearance_m = FAR_M  # how far the receiver can move before this may come out otherwise
    envelope: "Alert | None" = None
    envelope_finding = verdict.EVERYWHERE
    envelope_clearance_m = FAR_M

    def __init__(
        self,
        judge: "Judge",
        position: "Position | None",
        earlier: "Sequence[Alert]" = (),
        live: "Sequence[Alert]" = (),
    ) -> None:
        self.judge = judge
        self.position = position
        self.max_alerts = judge.max_alerts
        self.alerts: list[Alert] = []
        self.problems: list[str] = []  # parts that were refused while the rest was used
        self.was_inside = {alert.key: alert.inside_indexes for alert in earlier}
        self._live = live

    def probe(self) -> Probe | None:
        if not self.position:
            return None
        lat_udeg, lon_udeg, _ = self.position
        return Probe(lat_udeg, lon_udeg, self.judge.edge_margin_m)

    def in_band(self, probe: Probe | None, floor_m: float, ceiling_m: float) -> bool:
        height_m = self.position[2] if self.position else None
        if height_m is None or not probe:
            return True
        spare_m = min(height_m - floor_m, ceiling_m - height_m) + self.judge.height_margin_m
        probe.near(abs(spare_m))
        return spare_m >= 0

    def begin(self, alert: "Alert", scope: str, addressed: bool) -> None:
        """Apply the envelope, the status and the scope, before any info block."""
        if self.envelope:
            self._enclose(alert, self.envelope)
        if alert.barred:
            return
        if not (alert.status in STATUSES and self.judge.rules.takes_status(alert.status)):
            alert.barred = f"its status is {alert.status}"
        elif alert.kind not in ("alert", "update", "cancel"):
            alert.barred = f"its type is {alert.kind}"
        elif scope == "private" and not addressed:
            alert.barred = "it is private, and not addressed to this receiver"
        elif scope == "restricted" and not self.judge.takes_restricted:
            alert.barred = "it is restricted, and this receiver has not opted in"

    def _enclose(self, alert: "Alert", envelope: "Alert") -> None:
        alert.envelope_key = envelope.key
        alert.envelope_sent_s = envelope.sent_s
        alert.envelope_kind = envelope.kind
        alert.envelope_references = envelope.references
        alert.envelope_named_times_s = envelope.named_times_s
        alert.barred = envelope.barred
        alert.targeted = self.envelope_finding.verdict != verdict.OUTSIDE
        if alert.kind == "cancel":  # it may have no info block to measure by
            self.clearance_m = min(self.clearance_m, self.envelope_clearance_m)
        # The less real of the two statuses holds.
        is_live = envelope.status in ("actual", "exercise")
        if alert.status == "actual" or (alert.status in STATUSES and not is_live):
            alert.status = envelope.status

    def add_block(
        self, alert: "Alert", block: "Block", probe: Probe | None, facts: "Facts", words: "Json"
    ) -> None:
        """Finish `block` and keep it, if it matters here. `words` are its text fields."""
        index = block.indexes[0]
        if self.envelope_finding.verdict < block.finding.verdict:
            block.finding = verdict.TARGET_UNKNOWN if alert.targeted else verdict.NOT_TARGETED
        clearance_m = min(probe.clearance_m if probe else FAR_M, self.envelope_clearance_m)
        self.clearance_m = min(self.clearance_m, self._apply_margin(alert, block, clearance_m))

        if self.envelope and self.envelope.ends_s:
            block.expires_s = min(block.expires_s, self.envelope.ends_s)
        alert.begins_s = min(alert.begins_s, block.effective_s) if index else block.effective_s
        alert.ends_s = max(alert.ends_s, block.expires_s)
        alert.gravity = max(alert.gravity, block.gravity)
        if not index or block.finding.is_better_than(alert.finding):
            alert.finding = block.finding
        if block.finding.verdict == verdict.OUTSIDE:
            alert.distance_m = min(alert.distance_m, clearance_m)
            return
        if block.is_inside and index < _MAX_INSIDE_INDEX:
            alert.inside_indexes += (index,)
        block.rules = self.judge.rules.met_by(alert, block, facts)
        if exclusions := self.judge.rules.exclusions(facts):
            block.exclusions = exclusions
        self._keep(alert, block, words)

    def _apply_margin(self, alert: "Alert", block: "Block", edge_m: float) -> float:
        """Returns how far the receiver can move before the block's verdict may change."""
        margin_m = self.judge.edge_margin_m
        if block.is_inside:
            return edge_m + margin_m
        if edge_m >= margin_m:
            return edge_m
        if block.indexes[0] in self.was_inside.get(alert.key, ()):
            block.finding = verdict.JUST_LEFT
            return margin_m - edge_m
        if self._takes_over(alert, block):
            # An outline is too rough to measure the margin by.
            block.finding = verdict.NOT_IN_BRIEF if alert.is_brief else verdict.JUST_LEFT
            return min(edge_m, margin_m - edge_m)
        return edge_m

    def _takes_over(self, alert: "Alert", block: "Block") -> bool:
        """Whether `alert` replaces one that covers the receiver with something as grave."""
        keys = alert.key + alert.envelope_references
        if alert.kind == "update":
            keys += alert.references
        return any(
            old.key in keys and other.is_inside and other.gravity >= block.gravity
            for old in self._live
            for other in old.blocks
        )

    def _keep(self, alert: "Alert", block: "Block", words: "Json") -> None:
        block.language_rank = self.judge.language_rank(block.language)
        for other in alert.blocks:
            if _meaning(other) == _meaning(block):  # translations
                if other.language_rank <= block.language_rank:
                    other.indexes = (other.indexes + block.indexes)[:_MAX_BLOCKS]
                    return
                block.indexes += other.indexes
                alert.blocks.remove(other)
                break
        block.event = clean(words.get("event", b""), 96)
        block.headline = clean(words.get("headline", b"")) or block.event or "Emergency alert"
        if self.judge.sign_fields and not alert.is_brief:
            block.texts = {
                name: clean(b" - ".join([words[f] for f in fields if words.get(f, b"").strip()]))
                for name, fields in self.judge.sign_fields.items()
            }
        alert.blocks.append(block)
        if len(alert.blocks) > _MAX_BLOCKS:
            alert.blocks.remove(
                min(alert.blocks, key=lambda b: (b.finding.verdict, b.gravity, -b.effective_s))
            )

    def add_alert(self, alert: "Alert") -> None:
        self.alerts.append(alert)
        limit = self.max_alerts
        if len(self.alerts) <= limit:
            return
        # Those that end others are counted apart, so that neither kind crowds out the other.
        alike = [a for a in self.alerts if bool(a.references) == bool(alert.references)]
        if len(alike) > limit:
            self.alerts.remove(min(alike, key=lambda a: (not a.barred, a.rank())))
            problem = f"an envelope holds over {limit} alerts: the least grave were dropped"
            if problem not in self.problems:
                self.problems.append(problem)


def _meaning(block: "Block") -> tuple[object, ...]:
    return (
        block.finding.verdict, block.gravity, block.rules, block.all_clear, block.effective_s,
        block.expires_s,
    )  # fmt: skip


def is_stale(kept: "Kept", position: "Position | None") -> bool:
    """Whether reading `kept` again at `position` could come to another verdict."""
    if kept.is_lost:
        return False
    if kept.clearance_m is None or not kept.judged_at or not position:
        return kept.clearance_m is None or kept.judged_at != position
    old_lat_udeg, old_lon_udeg, old_height_m = kept.judged_at
    lat_udeg, lon_udeg, height_m = position
    if (old_height_m is None) != (height_m is None):
        return True
    moved_m = distance_m(old_lat_udeg, old_lon_udeg, lat_udeg, lon_udeg)
    moved_m += abs((old_height_m or 0) - (height_m or 0))
    return moved_m > min(kept.clearance_m * 0.95, _FLAT_MAP_M)
