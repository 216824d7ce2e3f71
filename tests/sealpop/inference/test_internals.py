"""A failure here means that a library has changed a part that inference/internals.py leans on."""

import pymc as pm
import pytensor.tensor as pt
import pytest
from pytensor.graph.op import Op

from sealpop.inference import internals

pytestmark = pytest.mark.sampling


def test_pytensor_has_the_chain_rules_method_and_names_its_operations_as_we_do():
    x = pt.dvector()
    assert hasattr(Op, internals.chain_rule())
    kinds = [internals.kind_of(y.owner.op) for y in (pt.exp(x), x.sum(), x[1:], x[:, None])]
    assert kinds == ["Exp", "Sum", "Subtensor", "DimShuffle"]


def test_pytensor_takes_the_rewrite_that_splits_long_sums():
    internals.allow_long_sums()
    terms = [pt.dscalar() for _ in range(80)]
    assert pt.add(*terms).eval(dict.fromkeys(terms, 1.0), mode="FAST_COMPILE") == 80


def test_pymc_gives_a_typical_value_as_a_graph():
    assert internals.typical_value(pm.Gamma.dist(6, 2)).eval(mode="FAST_COMPILE") == 3
