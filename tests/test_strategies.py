"""The public protocol for strategies, and the published strategies built in."""

from itertools import islice

import numpy as np
import pytest
from numpy.polynomial import Legendre

import hpafem as hp
from hpafem import catalogue, strategies
from hpafem.adapt.rivals import RIVALS
from hpafem.adapt.rivals.decay import decay_rate, regularity
from hpafem.adapt.rivals.geometric import Feature
from verification.truth import true_error

SINE = catalogue.get("smooth-1d").problem
L_SHAPE = catalogue.get("l-shape").problem


def states_of(problem, strategy, steps):
    seen = []

    def watched(state):
        seen.append(state)
        return strategy(state)

    with pytest.raises(hp.ToleranceNotReached, match="max_steps") as stop:
        strategies.run(problem, watched, 1e-12, max_steps=steps)
    assert len(stop.value.solution.history) == steps + 1
    return seen


def split_the_worst(state):
    return state.indicators == state.indicators.max(), state.degrees


def test_raising_every_degree_solves_a_smooth_problem():
    u = strategies.run(SINE, lambda state: (False, state.degrees + 1), 1e-9)
    x = np.linspace(0, 1, 17)
    assert np.abs(u(x) - np.sin(np.pi * x)).max() < 1e-9
    assert u.ndofs < 14


def test_coefficients_are_those_of_the_legendre_series():
    state = states_of(SINE, lambda state: (True, 5), 2)[1]
    for (left, right), found in zip(np.sort(state.corners[:, :, 0]), state.coefficients):
        x = np.linspace(left, right, 12)
        series = Legendre.fit(x, state.solution(x), 5).coef
        assert found == pytest.approx(np.abs(series) / np.sqrt(2 * np.arange(6) + 1), rel=1e-6)


@pytest.mark.parametrize("problem", [SINE, L_SHAPE])
def test_states_are_read_only_and_fit_together(problem):
    states = states_of(problem, split_the_worst, 6)
    assert (states[0].parents == -1).all()
    for before, state in zip(states, states[1:]):  # noqa: RUF007
        arrays = [x for x in vars(state).values() if isinstance(x, np.ndarray)]
        assert all(len(x) == len(state.degrees) and not x.flags.writeable for x in arrays)
        assert np.linalg.norm(state.indicators) == pytest.approx(state.solution.error_bound)
        edges = state.corners[:, :, None] - state.corners[:, None]
        assert state.diameters == pytest.approx(np.linalg.norm(edges, axis=3).max(axis=(1, 2)))
        outer = before.corners[state.parents]
        spans = (outer[:, 1:] - outer[:, :1]).transpose(0, 2, 1)
        inside = np.linalg.solve(spans, (state.corners.mean(axis=1) - outer[:, 0])[..., None])
        assert (inside > 0).all() and (inside.sum(axis=1) < 1).all()


def test_counts_bisect_repeatedly_and_degrees_may_fall():
    state = states_of(SINE, lambda state: (3 if state.step == 0 else 1, 1), 2)[1]
    assert list(state.diameters) == [1 / 8] * 8
    assert state.solution.ndofs == 7


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (None, r"returns \(split, degrees\), not NoneType"),
        (([1, 0], 2), "split needs one value for each of the 6 elements"),
        ((1, 0), "degrees must be whole numbers from 1 to 20; element 0 has 0"),
        ((1, 2, 3), "not tuple of length 3"),
        ((1, 2.5), "element 0 has 2.5"),
        ((np.nan, 2), "split must be whole numbers"),
        ((50, 2), "from 0 to 8"),
        (("all", 2), "split must be an array of numbers, not str"),
        (([[1], [1, 2]], 2), "split must be an array of numbers"),
        ((False, 2), "split no element and changed no degree"),
    ],
)
def test_a_bad_answer_is_named(answer, cause):
    with pytest.raises(hp.InputError, match=cause):
        strategies.run(L_SHAPE, lambda state: answer)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("l-shape", split_the_worst), "problem must be"),
        ((SINE, 3), "must be callable"),
        ((SINE, type("Mine", (), {})), r"pass an instance, Mine\(\)"),
        ((SINE, split_the_worst, 0.0), "rtol must be"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(hp.InputError, match=cause):
        strategies.run(*arguments)


def test_the_history_has_the_columns_that_solve_gives():
    history = strategies.run(SINE, split_the_worst, 1e-2).history
    assert list(history) == list(hp.solve(SINE, 1e-2).history)


def test_the_decay_rate_of_a_geometric_series_with_and_without_symmetry():
    values = np.exp(-0.7 * np.arange(9)) * np.array([np.ones(9), np.arange(9) % 2, np.ones(9)])
    assert decay_rate(values, np.array([8, 7, 1]), last=4) == pytest.approx([0.7, 0.7, np.inf])


def test_the_root_test_finds_the_sobolev_index():
    # The derivative of order k has the weighted norm sum j^2k a_j^2 2 / (2j + 1): borderline at 3.
    j = np.arange(1.0, 22)
    values = np.append(1, np.sqrt((2 * j + 1) / 2 * j ** (-2 * 3 - 1)))
    assert regularity(values[None], np.array([20])) == pytest.approx(3)


def partition_at(key, name, steps, **parameters):
    iterates = RIVALS[key](**parameters).iterates(catalogue.get(name).problem, 1e-6)
    return next(islice(iterates, steps, None)).partition


@pytest.mark.parametrize("key", ["mavriplis", "houston-sueli", "melenk-wohlmuth", "reference"])
def test_an_hp_rival_grades_a_singularity_and_raises_the_degree_away_from_it(key):
    partition = partition_at(key, "power-0.7", 50)
    order = np.argsort(partition.forest.corners[partition.nodes].mean(axis=(1, 2)))
    assert partition.forest.level[partition.nodes[order[0]]] > 20
    assert partition.forest.level[partition.nodes[order[-1]]] <= 2 < partition.degrees[order[-1]]


def test_h_keeps_the_degree_and_p_the_mesh():
    assert set(partition_at("h", "l-shape", 5, degree=3).degrees) == {3}
    assert len(partition_at("p", "l-shape", 5, halvings=1)) == 24


def test_the_geometric_mesh_halves_towards_the_point_with_rising_degrees():
    partition = partition_at("geometric", "power-0.7", 16, features=[Feature([0], 0.7)])
    starts = partition.forest.corners[partition.nodes].min(axis=(1, 2))
    order = np.argsort(starts)
    assert list(starts[order[1:]]) == [2.0**-k for k in range(len(order) - 1, 0, -1)]
    assert (np.diff(partition.degrees[order]) >= 0).all() and np.ptp(partition.degrees) >= 2


@pytest.mark.parametrize("name", ["variable-1d", "smooth-square"])
@pytest.mark.parametrize("key", RIVALS)
def test_every_rival_converges_in_both_dimensions(key, name):
    entry = catalogue.get(name)
    iterates = islice(RIVALS[key]().iterates(entry.problem, 1e-4), 60)
    last = next(x for x in iterates if x.certificate.bound < 1e-2)
    assert true_error(entry, last.function) < 1e-2
