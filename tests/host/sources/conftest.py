import contextlib

import pytest

from support.feeds import PUBLIC, Site, Stream, Taker, source
from support.mosquitto import mosquitto  # noqa: F401


@pytest.fixture
def closing():
    with contextlib.ExitStack() as stack:
        yield lambda thing: stack.enter_context(contextlib.closing(thing))


@pytest.fixture
def site(closing):
    return closing(Site())


@pytest.fixture
def public_site(closing):
    try:
        return closing(Site(PUBLIC))
    except OSError:
        pytest.skip(f"{PUBLIC} is not a loopback address here")


@pytest.fixture
def stream(closing):
    return closing(Stream())


@pytest.fixture
def taker(closing):
    """Makes a head-end, of the keys of a source named `test` and of any `others`."""

    def make(url, others=(), folder=None, names=None, clock=None, edition="", **keys):
        sources = [*others, source(url=url, **keys)]
        made = Taker(sources, folder, names, clock=clock, edition=edition)
        closing(made.gatherer)
        return made

    return make
