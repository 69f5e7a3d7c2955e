import json

import pytest

from tests.inputs.inspecting import inspect


@pytest.fixture
def read(tmp_path):
    def read(content, use, *assignments):
        text = content if isinstance(content, str) else json.dumps(content)
        (path := tmp_path / "export").write_text(text, encoding="utf-8")
        return inspect(path, use, *assignments)

    return read
