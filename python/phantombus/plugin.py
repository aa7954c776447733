"""The pytest fixture."""

import contextlib
import os
from collections.abc import Callable, Generator, Iterator

import pytest

from .plant import Plant

_PLANTS = pytest.StashKey[list[Plant]]()


@pytest.fixture
def phantombus(request: pytest.FixtureRequest) -> Iterator[Callable[..., Plant]]:
    """Starts plants that stop with the test: `plant = phantombus("hemf")`."""
    plants = request.node.stash[_PLANTS] = []

    def start(plant: str | os.PathLike[str] = "demo", *options: str) -> Plant:
        plants.append(Plant(plant, *options))
        return plants[-1]

    yield start
    for plant in plants:
        plant.stop()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    """A failing test shows its plants' latest traffic and their findings."""
    report = yield
    for plant in item.stash.get(_PLANTS, []) if report.failed else []:
        # The test may have stopped it.
        with contextlib.suppress(OSError):
            lines = [record["text"] for record in plant.request("GET", "/traffic?limit=40")]
            lines += [f"finding: {one['message']}. {one['cure']}." for one in plant.findings()]
            report.sections.append(("phantombus traffic", "\n".join(lines)))
    return report
