"""A tool that cannot do its job is a skip, and under --all-tools a failure."""

import pytest

from tests import needs

TESTS = """
import pytest

@pytest.mark.needs("whole")
def test_one(): pass

@pytest.mark.needs("whole", "half installed")
def test_both(): pass

def test_processor():
    pytest.skip("this processor lacks one of avx2")
"""


@pytest.fixture
def outcome(pytester, monkeypatch):
    jobs = {"whole": "cat probe.c", "half installed": "echo no runtime >&2; false"}
    monkeypatch.setattr(needs, "_JOBS", jobs)
    pytester.makepyfile(test_tools=TESTS)
    options = "--disable-plugin-autoload", "-rs", "-o", "markers=needs"
    return lambda *more: pytester.runpytest_inprocess(*options, *more, plugins=[needs])


def test_a_tool_that_fails_its_job_is_a_skip_with_the_reason(outcome):
    result = outcome()
    result.assert_outcomes(passed=1, skipped=2)
    assert "needs half installed: no runtime" in str(result.stdout)


def test_with_all_tools_only_what_no_installation_cures_may_skip(outcome, pytester):
    pytester.makepyfile(test_module="import pytest; pytest.importorskip('no_such_package')")
    result = outcome("--all-tools", "--continue-on-collection-errors")
    result.assert_outcomes(passed=1, skipped=1, errors=2)
