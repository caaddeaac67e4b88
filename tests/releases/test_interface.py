"""Each name, argument, default and flag of each release is still there."""

import re
from pathlib import Path

import pytest

from tests.releases.interface import interface

RELEASES = sorted(Path(__file__).parent.glob("*.txt"))
# This default stopped programs of the first release on fake backends. Real devices keep it.
CORRECTED = {
    "generate_qrm_pass_manager(measure_2=True)": "generate_qrm_pass_manager(measure_2=None)"
}


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_nothing_of_a_release_is_gone(release):
    now = set(interface())
    # An argument that was required may gain a default.
    now |= {re.sub(r"=.*", ")", fact) for fact in now}
    promised = [CORRECTED.get(fact, fact) for fact in release.read_text().splitlines()]
    assert promised
    assert [fact for fact in promised if fact not in now] == []
