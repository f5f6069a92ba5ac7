"""Reads the receivers and the fleet."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tocsin_host import config as host_config
from tocsin_host.config.values import Mistake, either
from tocsin_host.errors import InputError, warn
from tocsin_host.options import Position
from tocsin_sim.board.flash import PICO_FLASH_BYTES
from tocsin_sim.model import FLEET, Fleet, Gps, Json, Receiver, Reception
from tocsin_sim.reader.schema import RECEPTION
from tocsin_sim.reader.wiring import rewire
from tocsin_sim.tracks import Place, Track, read_track


@contextmanager
def reading(place: str) -> Iterator[None]:
    """Blames the key at `place` for what is wrong with the file that it names."""
    try:
        yield
    except InputError as error:
        raise Mistake(place, str(error)) from None
    except OSError as error:
        raise Mistake(place, f"{error.filename}: {error.strerror}") from None


def read_receiver(name: str, scenario: Json, base_dir: Path) -> Receiver:
    place, given = f"receivers.{name}", scenario["receivers"][name]
    if name == FLEET:
        raise Mistake(place, "this name is kept for [fleet]")
    config = _config(given, scenario, base_dir, place)
    track = _track(given, config, base_dir, place)
    gps = given.get("gps", {})
    if gps is False and track.moves:
        raise Mistake(f"{place}.gps", "a receiver that follows a track needs its GPS")
    return _equip(name, given, scenario, config, track, gps, place)


def read_fleet(scenario: Json, base_dir: Path) -> Fleet:
    given = scenario[FLEET]
    config = _config(given, scenario, base_dir, FLEET)
    output = given.get("output", "siren")
    if output not in config["outputs"]:
        raise Mistake(
            "fleet.output", f"no output is named {output}; expected {either(config['outputs'])}"
        )
    config["position"] = None
    track = Track.fixed(given["centre"])
    template = _equip(FLEET, given, scenario, config, track, given.get("gps", False), FLEET)
    return Fleet(given["count"], given["centre"], given["radius_km"], output, template)


def _config(given: Json, scenario: Json, base_dir: Path, place: str) -> Json:
    config = (given if "config" in given else scenario).get("config", {})
    place = f"{place}.config" if "config" in given else "config"

    def warn_once(warning: str) -> None:
        """Many receivers may share one config."""
        warned = scenario.setdefault("warnings", [])
        if warning not in warned:
            warned.append(warning)
            warn(warning)

    if isinstance(config, str):
        with reading(place):
            return host_config.load(base_dir / config, warn_once)
    try:
        return host_config.from_mapping(config, base_dir, place, warn_once)
    except InputError as error:
        raise Mistake("", str(error).replace(": ", ".", 1)) from None


def _track(given: Json, config: Json, base_dir: Path, place: str) -> Track:
    if "track" in given:
        if "at" in given:
            raise Mistake(place, "at and track are both given; expected only one")
        if isinstance(given["track"], str):
            with reading(f"{place}.track"):
                return read_track(base_dir / given["track"], given.get("speed_kmh"))
        return _waypoints(given["track"], given.get("speed_kmh"), f"{place}.track")
    if "speed_kmh" in given:
        raise Mistake(f"{place}.track", "missing; speed_kmh needs it")
    if "at" in given:
        return Track.fixed(given["at"])
    if not config["position"]:
        raise Mistake(place, "it has no place; expected at, track, or a position in its config")
    lat_udeg, lon_udeg, height_m = config["position"]
    return Track.fixed(Place(lat_udeg / 1e6, lon_udeg / 1e6, height_m))


def _waypoints(waypoints: list[Json], speed_kmh: float | None, place: str) -> Track:
    places = [waypoint["at"] for waypoint in waypoints]
    for index, waypoint in enumerate(waypoints):
        if ("time" in waypoint) == bool(speed_kmh):
            raise Mistake(f"{place}[{index}]", "expected a time here or a speed_kmh, but not both")
        if index and not speed_kmh and waypoint["time"] <= waypoints[index - 1]["time"]:
            raise Mistake(f"{place}[{index}].time", "this is no later than the waypoint before it")
    if speed_kmh:
        return Track.at_speed(places, speed_kmh)
    return Track([waypoint["time"] for waypoint in waypoints], places)


def _equip(
    name: str, given: Json, scenario: Json, config: Json, track: Track, gps: Json | bool, place: str
) -> Receiver:
    config["name"] = name
    if gps is False and not config["position"]:
        config["position"] = list(Position.from_degrees(*track.places[0]))
    if "clock" in given:
        config["board"] = config.get("board", {}) | {"rtc": True}
    has_stand_ins = rewire(config, gps is not False, place)
    channel = scenario.get("channel", {}) | given.get("channel", {})
    return Receiver(
        name=name,
        config=config,
        track=track,
        gps=Gps(**with_units(gps, "interval", "cold_start")) if isinstance(gps, dict) else None,
        reception=Reception(**{key: channel[key] for key in RECEPTION if key in channel}),
        flash_bytes=given.get("flash_kib", PICO_FLASH_BYTES >> 10) << 10,
        has_stand_ins=has_stand_ins,
        clock_ahead_s=given.get("clock", 0),
    )


def with_units(given: Json, *durations: str) -> Json:
    return {f"{key}_ms" if key in durations else key: value for key, value in given.items()}
