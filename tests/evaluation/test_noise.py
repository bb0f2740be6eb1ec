import numpy as np
import pytest

from mcent_spark.evaluation.noise import Sampled


def means(samples):
    left_out = (samples.sum(axis=1, keepdims=True) - samples) / (samples.shape[1] - 1)
    return Sampled.jackknife(samples.mean(axis=1), left_out)


def test_the_error_of_a_mean_is_the_usual_one():
    samples = np.random.default_rng(1).normal(size=(3, 20))
    assert means(samples).errors == pytest.approx(samples.std(axis=1, ddof=1) / np.sqrt(20))


def test_shared_noise_hides_no_win_and_own_noise_makes_none():
    noise = np.array([1.0, -1.0] * 5)
    found = means(np.array([noise + 0.4, noise + 0.5, -noise + 0.3, noise * np.nan, noise + 0.5]))
    winner = found.winner(["shared", "best", "own", "undefined", "equal"])
    assert (winner["best"], winner["within_noise"]) == ("best", ["equal", "own"])
    assert found.curve()["values"][3] is found.curve()["errors"][3] is None


def test_nobody_wins_without_a_figure():
    assert means(np.full((2, 5), np.nan)).winner(["a", "b"])["best"] is None
