"""Machine code must give what casadi's interpreter gives, and nothing may depend on having it."""

import copy
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import casadi
import numpy as np
import pytest

from controllers.nonlinear.compiled import SHARED, Compiled
from controllers.nonlinear.native import compile_function, store

UNARY = (
    *("exp", "expm1", "log", "log1p", "sqrt", "erf", "sin", "cos", "tan", "asin", "acos", "atan"),
    *("sinh", "cosh", "tanh", "floor", "ceil", "fabs", "sign", "logic_not"),
)
BINARY = (
    *("plus", "minus", "times", "rdivide", "power", "atan2", "fmin", "fmax", "fmod"),
    *("lt", "le", "eq", "ne", "logic_and", "logic_or"),
)
AWKWARD = [0.0, 1.0, -1.0, 0.3, -2.5, 40.0, 1e-300, np.inf, -np.inf, np.nan]
X = casadi.SX.sym("x", 2)


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SOFTPLANT_CACHE", str(tmp_path))
    monkeypatch.delenv("SOFTPLANT_NO_COMPILE", raising=False)
    return tmp_path / "compiled"


def compiled_results(function, cases, lanes=1):
    """A column a case."""
    program = compile_function(function, lanes)
    batches = [cases] if lanes > 1 else np.hsplit(cases, cases.shape[1])
    arguments, results, run = program.prepare(batches[0].shape[1])
    found = []
    for batch in batches:
        arguments[:] = batch
        run()
        found.append(results.copy())
    return np.hstack(found)


@pytest.mark.parametrize("lanes", [1, 4])
def test_each_operation_is_casadis_on_awkward_numbers(lanes):
    results = [getattr(casadi, name)(X[0]) for name in UNARY]
    results += [getattr(casadi, name)(X[0], X[1]) for name in BINARY]
    results += [
        -X[0],
        X[0] ** 2,
        2 * X[0],
        1 / X[0],
        X[0] ** 1.7,
        casadi.SX(np.inf),
        casadi.if_else(X[0], X[1], 0),
    ]
    function = casadi.Function("each", [X], [casadi.vertcat(*results)])
    cases = np.reshape(np.meshgrid(AWKWARD, AWKWARD), (2, -1))
    found, expected = compiled_results(function, cases, lanes), function(cases).full()
    np.testing.assert_allclose(found[0], expected[0], rtol=0 if lanes == 1 else 1e-15)
    np.testing.assert_array_equal(found[1:], expected[1:])


def test_the_exponential_of_many_is_right_to_the_last_bits():
    powers = np.random.default_rng(0).uniform(-1, 1, (2, 5000)) * [[700], [2]]
    found = compiled_results(casadi.Function("exp", [X], [casadi.exp(X)]), powers, lanes=16)
    np.testing.assert_allclose(found, np.exp(powers), rtol=5e-16)


@pytest.mark.parametrize(("seed", "length"), [(0, 30), (1, 900), (2, 4000)])
def test_a_random_program_with_calls_gives_the_same_bits(seed, length):
    random = np.random.default_rng(seed)
    inner = casadi.Function("inner", [X], [casadi.sin(X[0] * X[1]), casadi.cos(X)], SHARED)
    operations = (
        lambda a, b: casadi.tanh(a - b) + 0.25,
        lambda a, b: a / (1 + b * b),
        lambda a, b: casadi.if_else(a < b, a, 0.5 * b),
        lambda a, b: inner(casadi.vertcat(a, b))[1][1],
        lambda a, b: inner(casadi.vertcat(a, b))[0],
    )
    values = casadi.vertsplit(X)
    for _ in range(length):
        values.append(random.choice(operations)(values[-1], values[random.integers(len(values))]))
    function = casadi.Function("random", [X], [casadi.vertcat(*values[:: length // 10])])
    cases = random.normal(size=(2, 5))
    np.testing.assert_array_equal(compiled_results(function, cases), function(cases).full())


def test_matrices_and_sparse_results_keep_their_order(monkeypatch):
    left, right = casadi.MX.sym("left", 2, 3), casadi.MX.sym("right", 3, 2)
    function = casadi.Function("f", [left, right], [left @ right, casadi.diag(left[:, 1])])
    arguments = np.random.default_rng(0).normal(size=(2, 6))
    assert compile_function(function) is not None
    found = Compiled(function)(*arguments)
    monkeypatch.setenv("SOFTPLANT_NO_COMPILE", "1")
    assert compile_function(function) is None
    for ours, theirs in zip(found, Compiled(function)(*arguments), strict=True):
        np.testing.assert_array_equal(ours, theirs)


def test_what_cannot_be_compiled_is_interpreted():
    table = casadi.interpolant("table", "linear", [[0.0, 1.0]], [0.0, 4.0])
    for result, expected in ((casadi.erfinv(X[0]), 0.476936), (table(X[0]), 2.0)):
        function = casadi.Function("f", [X], [result])
        assert compile_function(function) is None
        assert Compiled(function)([0.5, 0.0])[0] == pytest.approx([expected], abs=1e-6)


@pytest.mark.parametrize("lack", ["platformdirs", "a new llvmlite"])
def test_an_llvmlite_that_came_without_the_extra_is_left_alone(lack, monkeypatch):
    if lack == "platformdirs":
        monkeypatch.setitem(sys.modules, "platformdirs", None)
    else:
        monkeypatch.setattr("llvmlite.__version__", "0.44.0")
    assert compile_function(casadi.Function("f", [X], [2 * X])) is None


def test_a_copy_is_refused_as_casadi_refuses_one_of_its_buffers():
    with pytest.raises(TypeError, match="cannot be copied"):
        copy.deepcopy(Compiled(casadi.Function("f", [X], [2 * X])))


def test_a_product_too_large_to_write_out_is_not_tried():
    matrix = casadi.MX.sym("matrix", 600, 600)
    assert compile_function(casadi.Function("f", [matrix], [matrix @ matrix])) is None


def test_the_cache_tells_constants_apart_and_survives_damage(cache):
    def times(factor):
        return Compiled(casadi.Function("f", [X], [factor * X]))([1.0, 2.0])[0].tolist()

    assert (times(3), times(5), times(3)) == ([3, 6], [5, 10], [3, 6])
    files = list(cache.iterdir())
    assert len(files) == 2
    files[0].write_bytes(files[0].read_bytes()[:-40])
    files[1].write_bytes(b"")
    assert (times(3), times(5)) == ([3, 6], [5, 10])


def test_the_cache_is_used_is_bounded_and_need_not_be_writable(cache, monkeypatch):
    assert store.remembered(["key"], lambda: b"first") == b"first"
    assert store.remembered(["key"], lambda: b"second") == b"first"
    for key in range(250):
        store.remembered([str(key)], bytes)
    assert len(list(cache.iterdir())) == 200
    monkeypatch.setenv("SOFTPLANT_CACHE", str(next(cache.iterdir())))
    assert store.remembered(["key"], lambda: b"third") == b"third"


@pytest.mark.parametrize("answer", [RuntimeError("no home"), Path("~/.cache/softplant")])
def test_a_user_with_no_home_has_no_cache(answer, monkeypatch, tmp_path):
    monkeypatch.delenv("SOFTPLANT_CACHE")
    monkeypatch.setattr("platformdirs.user_cache_path", Mock(side_effect=[answer]))
    monkeypatch.chdir(tmp_path)
    assert store.remembered(["key"], lambda: b"code") == b"code"
    assert not list(tmp_path.iterdir())


def test_without_the_extra_the_dryer_is_controlled_alike():
    program = """
import sys
if sys.argv[1:]:
    sys.modules["llvmlite"] = sys.modules["platformdirs"] = None
from plant_sim.dryer.layout import AIR_SETPOINT
from runtime import load_scenario, simulate
result = simulate(load_scenario("film-startup", controller="nmpc-fast"))["Dryer"]
print(int("llvmlite.binding" in sys.modules), result.summary["fallbacks"])
print(*(result.true[name][-1] for name in AIR_SETPOINT))
"""
    compiled, plain = (
        np.array(subprocess.check_output([sys.executable, "-c", program, *flag]).split(), float)
        for flag in ([], ["without"])
    )
    assert (compiled[:2].tolist(), plain[:2].tolist()) == ([1, 0], [0, 0])
    assert compiled[2:] == pytest.approx(plain[2:], abs=1e-5)
