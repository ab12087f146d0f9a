"""Every public callable says what it takes and returns, and has an example that runs."""

import doctest
import inspect

import polars as pl
import pytest

import bt_polars as bt


def public():
    example = pl.DataFrame({"home": ["a"], "away": "b", "result": "H", "date": 1})
    fit = bt.fit(example)
    charts = type(fit.plot), inspect.signature(bt.Track.plot.fget).return_annotation
    for owner in (bt, bt.expr, bt.distributed, bt.Fit, bt.Track, *charts):
        for name in getattr(owner, "__all__", dir(owner)):
            member = getattr(owner, name)
            if not name.startswith("_") and (
                inspect.isfunction(member) or inspect.ismethod(member)
            ):
                yield member.__qualname__ + "-" + member.__module__.rpartition(".")[2], member


PUBLIC = dict(public())
each = pytest.mark.parametrize("member", PUBLIC.values(), ids=PUBLIC)


@each
def test_the_docstring_is_complete(member):
    text, signature = inspect.getdoc(member), inspect.signature(member)
    described = {line.strip().partition(":")[0].lstrip("*") for line in text.splitlines()}
    named = {name for part in described for name in part.split(", ")}
    assert set(signature.parameters) - {"self", "unknown"} <= named
    assert "Returns" in described or signature.return_annotation is None
    assert ">>> " in text


@pytest.mark.slow
@pytest.mark.parametrize("member", [*PUBLIC.values(), bt.schemas], ids=[*PUBLIC, "schemas"])
def test_the_example_prints_what_it_shows(member, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(member), {}, "example", None, 0)
    report = []
    found = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test, out=report.append)
    assert not found.failed, "".join(report)
