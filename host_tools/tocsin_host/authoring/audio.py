"""A recording as a CAP resource that every receiver plays, boards included."""

import io
from typing import NamedTuple

import numpy as np

from tocsin.outputs.wav import Wav
from tocsin_host.errors import InputError
from tocsin_host.formats import cap, digests

_RATE_HZ = 8000  # in mu-law, a byte for each sample
_KEPT_BYTES_PER_S = 2 * _RATE_HZ  # a WAV that is this lean goes as it is
_LONGEST_S = 90
MAX_BYTES = 730_000  # in all languages: as base64, it is just under a receiver's 1 MiB


class Recording(NamedTuple):
    name: str  # for errors
    data: bytes  # WAV, MP3, Ogg or FLAC


def resource(recording: Recording) -> cap.Resource:
    """Raises InputError."""
    wav = _playable(recording)
    return {
        "resourceDesc": "Spoken message",
        "mimeType": "audio/wav",
        "size": len(wav),
        "derefUri": digests.encode_base64(wav),
        "digest": digests.sha1_hex(wav),
    }


def _playable(recording: Recording) -> bytes:
    import soundfile  # slow to import

    name, data = recording
    try:
        with soundfile.SoundFile(io.BytesIO(data)) as file:
            rate_hz = file.samplerate
            if rate_hz > 192_000 or file.channels > 8:
                raise InputError(f"{name}: at most 8 channels at 192 kHz can be converted")
            channels = file.read(_LONGEST_S * rate_hz + 1, "float32", always_2d=True)
    except soundfile.SoundFileError:
        raise InputError(f"{name}: not a recording in WAV, MP3, Ogg or FLAC") from None
    samples = np.nan_to_num(channels).mean(axis=1)
    length_s = len(samples) / rate_hz
    if length_s > _LONGEST_S:
        raise InputError(f"{name}: longer than {_LONGEST_S} s, which is all that a receiver stores")
    if length_s < 0.01 or not samples.any():
        raise InputError(f"{name}: the recording is silent")
    if len(data) <= min(length_s * _KEPT_BYTES_PER_S + 200, MAX_BYTES) and _boards_play(data):
        return data
    # Cutting the spectrum off resamples without aliasing.
    count = round(length_s * _RATE_HZ)
    resampled = np.fft.irfft(np.fft.rfft(samples), count) * count / len(samples)
    wav = io.BytesIO()
    soundfile.write(wav, resampled / max(abs(resampled).max(), 1), _RATE_HZ, "ULAW", format="WAV")
    return wav.getvalue()


def _boards_play(data: bytes) -> bool:
    try:
        Wav(io.BytesIO(data))
    except ValueError:
        return False
    return True
