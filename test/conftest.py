import pytest


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """For --dist loadgroup: a file's tests run in turn, and so do all that reserve hugepages."""
    for item in items:
        group = "hugepages" if "hugepages" in item.fixturenames else item.path.stem
        item.add_marker(pytest.mark.xdist_group(group))
