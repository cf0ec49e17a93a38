"""A march that splits leaves as it goes."""

from tests.run.altered import forced
from verified import RBM
from verified._core.bounds import march


def test_steps_are_taken_back_and_the_sample_keeps_its_bits(monkeypatch):
    matrix = [[1, "-0.6"], ["-0.6", 1]]
    model, passed_over, take_back = RBM(reflection=matrix, covariance=matrix), [], march._take_back
    expected = model.sample(1, 3, seed=1)

    def watched(machine, net, cursor, passed):
        take_back(machine, net, cursor, passed)
        passed_over.append(cursor.station.cursor is not cursor)

    monkeypatch.setattr(march, "_take_back", watched)
    with forced(nearly_critical=True):
        for engine in ("auto", "mpmath"):
            assert model.sample(1, 3, seed=1, engine=engine).tolist() == expected.tolist()
    assert set(passed_over) == {False, True}
