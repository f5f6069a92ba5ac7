"""An attachment in storage, as one live alert sees it."""


class StoredFile:
    def __init__(
        self, name: str, path: str, mime_type: str, verified: bool | None, size: int,
        block_indexes: list[int],
    ) -> None:  # fmt: skip
        self.name = name
        self.path = path
        self.mime_type = mime_type
        self.verified = verified  # None if it came with no digest
        self.size = size
        self.block_indexes = block_indexes  # that it belongs to; none if to the whole envelope
