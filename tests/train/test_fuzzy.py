from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import Bounds, approx_fprime
from sklearn.utils.estimator_checks import parametrize_with_checks

from vitalbit.train import ANFIS, FuzzyExpert, FuzzyTree
from vitalbit.train.models.anfis import premise_gradient
from vitalbit.train.models.multistart import multistart
from vitalbit.train.models.pruned_tree import pessimistic_errors
from vitalbit.train.models.rule_text import RuleError, parse_rules
from vitalbit.train.vocabulary import Vocabulary

WORDS = Vocabulary(
    ["rr", "a/b"], ["s", ""], np.array([0.8, 0]), np.array([0.1, 1]), ["N", "V"], ["X"]
)


@parametrize_with_checks([FuzzyTree(starts=1), ANFIS()])
def test_scikit_learn_conventions(estimator, check, monkeypatch):
    monkeypatch.setenv("SCIPY_ARRAY_API", "1")
    check(estimator)


def corner(count=600):
    rows = np.random.default_rng(0).uniform(-1, 1, (count, 2))
    return rows, np.where((rows[:, 0] > 0.3) & (rows[:, 1] < 0.1), "in", "out")


def test_rules_are_products_gathered_by_probabilistic_or():
    text = (
        "V if rr < 700 ms ~ 50 and a/b > 1 ~ 2  # why\n\nv IF rr >= 0.7 ~ 0.05\notherwise N at 0.3"
    )
    rules = parse_rules(text + "\nX if rr > 2", WORDS, [1, 1])
    early, large = 1 / (1 + np.exp((0.65 - 0.7) / 0.05)), 1 / (1 + np.exp(-(3 - 1) / 2))
    first, second = early * large, 1 - early
    np.testing.assert_allclose(
        rules.scores(np.array([[-1.5, 3]]), 2), [[0.3, first + second - first * second]]
    )
    assert len(rules.centers) == 2


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("V when rr < 1", "expected 'CLASS if"),
        ("V if rr", "expected a condition"),
        ("V if rr < 1 or rr > 2", "write a second rule"),
        ("V if qq < 1", "no feature 'qq'; try rr, a/b"),
        ("Z if rr < 1", "no class 'Z'"),
        ("X if qq < 1", "no feature 'qq'"),
        ("V if rr < 1 mV", "rr is in s, not 'mV'"),
        ("V if rr < 0,6", "not ',6'"),
        ("V if rr < 1e999", "too large"),
        ("V if rr < 1 ~ 0", "above 0"),
        ("V if rr < 1 and rr > 1", "both above and below"),
        ("otherwise N at 2", "at most 1"),
        ("V if __import__('os').getpid() > 0", "no feature"),
    ],
)
def test_a_faulty_line_is_named(line, message):
    with pytest.raises(RuleError, match="line 3: ") as caught:
        parse_rules(f"# mine\nV if rr < 0.5\n{line}\n", WORDS, [1, 1])
    assert message in str(caught.value)


def test_the_rules_gradient():
    rows, labels = corner(50)
    targets = np.column_stack([labels == "in", labels == "out"]).astype(float)
    rules = parse_rules(
        "N if rr > 0.8 and a/b < 0\nN if a/b > 0.5\nV if a/b > 0\notherwise V", WORDS, [2, 3]
    )
    _, *gradients = rules.error(rows, targets, 4)
    for name, gradient in zip(["centers", "slopes", "weights"], gradients, strict=True):
        at = getattr(rules, name)

        def error(step, name=name, at=at):
            moved = at + step if name == "centers" else at * np.exp(step)
            return replace(rules, **{name: moved}).error(rows, targets, 4)[0]

        np.testing.assert_allclose(gradient, approx_fprime(np.zeros(len(at)), error), atol=1e-6)


def test_tuning_moves_a_wrong_threshold_and_crisp_rules_keep_it():
    rules = "in if x0 > -0.2 and x1 < 0.5\notherwise out"
    assert FuzzyExpert(rules, crisp=True).fit(*corner()).score(*corner()) < 0.8
    tuned, again = (FuzzyExpert(rules, random_state=0).fit(*corner()) for _ in range(2))
    np.testing.assert_allclose(tuned.centers_, [0.3, 0.1], atol=0.05)
    np.testing.assert_array_equal(tuned.centers_, again.centers_)


def test_more_starts_leave_a_local_minimum():
    def cost(x):
        return (x[0] ** 2 - 1) ** 2 + 0.5 * x[0], 4 * x * (x**2 - 1) + 0.5

    def search(starts):
        settings = {"starts": starts, "iterations": 50, "random": np.random.RandomState(0)}
        return multistart(cost, np.array([1.0]), np.ones(1), Bounds(-3, 3), **settings)[0]

    assert search(1) > 0.5
    assert search(4) < -1


def test_pessimistic_errors_are_quinlans():
    # The worked example in "C4.5: Programs for Machine Learning" has U(0, 6) = 0.206.
    assert pessimistic_errors(6, 0, 0.25) / 6 == pytest.approx(0.206, abs=5e-4)
    assert pessimistic_errors(1, 0, 0.25) == pytest.approx(0.75)


def test_pruning_removes_splits_that_fit_noise():
    rows, labels = corner()
    labels[::25] = "in"
    pruned = FuzzyTree(64, crisp=True).fit(rows, labels)
    assert len(pruned.labels_) <= 8
    assert pruned.score(*corner()) > 0.98
    np.testing.assert_allclose(pruned.class_scores(rows).sum(axis=1), 1, atol=0.3)


def test_the_anfis_gradient():
    rng = np.random.default_rng(0)
    rows, targets = rng.normal(size=(20, 2)), rng.normal(size=(20, 2))
    premises, outputs = rng.normal(size=(2, 3, 2)) / 2, rng.normal(size=(3, 3, 2))

    def error(flat):
        model = ANFIS()
        model.centers_, model.widths_ = flat.reshape(2, 3, 2)[0], np.exp(flat.reshape(2, 3, 2)[1])
        model.weights_, model.biases_ = outputs[:, :2].transpose(0, 2, 1), outputs[:, 2]
        return np.square(model._scores(rows) - targets).sum() / 2

    expected = approx_fprime(premises.ravel(), error)
    np.testing.assert_allclose(
        premise_gradient(rows, targets, premises, outputs).ravel(), expected, atol=1e-4
    )


def test_anfis_is_finite_far_from_its_data():
    model = ANFIS(random_state=0).fit(*corner())
    assert model.score(*corner()) > 0.95
    assert np.isfinite(model.class_scores([[1e12, -1e12], [0, 1e100]])).all()
