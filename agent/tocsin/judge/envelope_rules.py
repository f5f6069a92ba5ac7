"""When an envelope may act. The head-end applies the same rules for early receivers."""

# An envelope without CAP also answers to this, followed by its first incidentID.
INCIDENT_PREFIX = "incidentID:"
# Report, Update and SensorDetection, as a compact DE numbers them.
_KINDS_THAT_WARN_ALONE = (0, 1, 11)
# Confidentiality is free text, so any other marking is taken to forbid something.
_OPEN_MARKINGS = (
    b" unclassified unclassifiedandnotsensitive unclassifiednotsensitive notsensitive unclas u"
    b" notclassified nonclassified notconfidential public open none normal unrestricted official"
    b" unofficial tlpclear tlpwhite na unknown noappropriatedefault "
)
# In XML Encryption's elements, and in the MIME types of S/MIME, OpenPGP and JOSE.
_ENCRYPTION_MARKS = (
    b"encrypteddata",
    b"/encrypted",
    b"-encrypted",
    b"xenc+",
    b"pkcs7-mime",
    b"/jose",
)


def is_confidential(marking: bytes) -> bool:
    """Letter case, spaces and punctuation do not count."""
    word = bytes([byte for byte in marking.lower() if byte > 127 or chr(byte).isalpha()])
    return bool(word) and b" " + word + b" " not in _OPEN_MARKINGS


def is_encrypted(xml_or_mime_type: bytes) -> bool:
    text = xml_or_mime_type.lower()
    return any(mark in text for mark in _ENCRYPTION_MARKS)


def why_no_warning(kind: int, is_addressed: bool, is_opaque: bool) -> str | None:
    """Why an envelope without CAP does not act by its own gravity; None if it does."""
    if kind not in _KINDS_THAT_WARN_ALONE:
        return "it has no CAP, and is no Report, Update or SensorDetection"
    if is_opaque:
        return "its content cannot be read"
    if not is_addressed:
        return "it has no CAP, and no target area or address"
    return None
