"""Most tests are small, and must still reach the compiled kernels that larger jobs run."""

import pytest

from z4core.runtime import compile_eagerly


@pytest.fixture(autouse=True, scope="session")
def _compiled_kernels():
    compile_eagerly()
