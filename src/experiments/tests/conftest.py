from contextlib import closing

import pytest

from tenth_evaluation.bench import UnavailableError
from tenth_experiments.browser import Browser


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    try:
        opened = Browser(tmp_path_factory.mktemp("chromium"))
    except UnavailableError as error:
        pytest.skip(str(error))
    with closing(opened):
        yield opened
