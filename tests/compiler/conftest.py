import pytest


@pytest.fixture(params=["realtime", "adaptive", "reference"])
def solver(request):
    return request.param
