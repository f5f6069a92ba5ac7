"""Documents that are each sent once, in the order given, whether or not they have ended."""

from collections.abc import Sequence

from tocsin.life.thread import TOGETHER_S
from tocsin_host.formats import Document
from tocsin_host.headend.ledger import Ledger
from tocsin_host.headend.lineup import Item, Log, item_of
from tocsin_host.headend.notices import notices_of
from tocsin_host.headend.rewording import changes, reworded
from tocsin_host.headend.standing import Review


def items_of(documents: Sequence[Document], log: Log) -> list[Item]:
    """Each is worded with all that the others tell. A Cancel is moved after the Updates that were
    sent with it, or left out for them."""
    noticed = [(document, notices_of(document)) for document in documents]
    place = {notice: number for number, (_, some) in enumerate(noticed) for notice in some}
    ledger = Ledger(place)
    placed = []
    for number, (document, notices) in enumerate(noticed):
        sent_s = max(notice.own.name.sent_s for notice in notices)
        review = Review(ledger, place, sent_s + TOGETHER_S)
        standings = [review.even_if_ended(notice) for notice in notices]
        if all(one.is_needless for one in standings):
            log.note(f"{document.name}: left out: the Update sent with it does its work")
            continue
        for change in changes(notices, standings):
            log.warn(f"{document.name}: {change}")
        item = item_of(document.name, reworded(document, notices, standings), notices, standings)
        turn = max([number, *(place[one] + 0.5 for each in standings for one in each.beside)])
        placed.append((turn, item))
    return [item for _, item in sorted(placed, key=lambda pair: pair[0])]
