import pytest

import zdsl
from tests.helpers import scalar


@pytest.fixture
def read(write):
    """The log that a model with state x and input u makes of a file's content."""

    def read_log(content, data="", name="run.csv", sample=None):
        if content is not None:
            write(content, name)
        equation = "a*x + u + w" + (f"; sample {sample}" if sample else "")
        model = scalar(equation, rest=f'data {{ file "{name}" {data} }}')
        return zdsl.load(write(model))._problem.log

    return read_log


@pytest.fixture
def refusal(read):
    """The message with which a log is refused."""

    def message(*arguments, **options):
        with pytest.raises(zdsl.ModelError) as caught:
            read(*arguments, **options)
        return str(caught.value)

    return message


@pytest.fixture
def steps(read):
    """Each transition as [x, u, next x], after checking the floats against the exact numbers."""

    def transitions(*arguments, **options):
        log = read(*arguments, **options)
        rows = [[*z[:-1], *x] for z, x in zip(log.before.tolist(), log.after.tolist(), strict=True)]
        exact = [[*z[:-1], *x] for z, x in map(log.exact, range(len(log)))]
        assert rows == [list(map(float, row)) for row in exact]
        return rows

    return transitions
