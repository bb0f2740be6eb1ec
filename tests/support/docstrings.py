"""The examples in the docstrings of every public function and class."""

import doctest

import mcent_spark


def assert_examples_hold():
    runner = doctest.DocTestRunner()
    for name in mcent_spark.__all__:
        if callable(public := getattr(mcent_spark, name)):
            for example in doctest.DocTestFinder().find(public, name):
                runner.run(example)
    assert runner.tries > 20
    assert runner.failures == 0
