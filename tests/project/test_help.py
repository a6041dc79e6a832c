import pydoc

import pytest

import cfmimo


@pytest.mark.parametrize("name", cfmimo.__all__)
def test_help_is_not_buried_in_type_names(name):
    """NumPy's aliases expand to hundreds of letters, unless their module defers annotations."""
    text = pydoc.render_doc(getattr(cfmimo, name), renderer=pydoc.plaintext)
    assert "numpy._typing" not in text and "numpy.dtype[" not in text
    assert max(map(len, text.splitlines())) < 400
