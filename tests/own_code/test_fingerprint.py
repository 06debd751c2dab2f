"""Each policy is made twice from the same text, and once more with one value changed."""

import sys
import textwrap
from types import ModuleType

import pytest

from transceiver.own_code.fingerprint import fingerprint

PRELUDE = """
import collections, dataclasses, enum, functools, logging, math, os, pathlib, threading, typing
import numpy as np
from transceiver.recovery import Deliver, Policy
"""


@pytest.fixture
def made(monkeypatch):
    def make(setup, expression, value, members=""):
        helper = ModuleType("helper")
        exec(f"LIMIT = {value}\ndef limit(): return LIMIT", vars(helper))
        module = ModuleType("mine")
        module.helper = helper
        monkeypatch.setitem(sys.modules, "mine", module)
        monkeypatch.setitem(sys.modules, "helper", helper)
        body = f"{members}\ndef respond(self, block):\n    return Deliver() if block.failed or {expression} else None"
        text = f"{PRELUDE}\n{setup}\nclass Mine(Policy):\n{textwrap.indent(body, '    ')}"
        exec(text.replace("VALUE", str(value)), vars(module))
        return fingerprint(module.Mine)

    return make


@pytest.mark.parametrize(
    ("setup", "expression", "members"),
    [
        ("LIMIT = VALUE", "any(llr < LIMIT for llr in block.mean_abs_llrs)", ""),
        ("LIMITS = {'llr': [VALUE]}", "LIMITS['llr'][0]", ""),
        ("NAMES = {'a', 'b', 'c', 'VALUE'}", "'a' in NAMES", ""),
        ("LIMITS = np.array([1.0, VALUE])", "np.max(LIMITS)", ""),
        ("", "helper.LIMIT", ""),
        ("", "helper.limit()", ""),
        ("", "getattr(helper, 'LIMIT')", ""),
        ("def limit(*, llr=VALUE): return llr", "limit()", ""),
        ("limit = functools.partial(max, VALUE)", "limit(1)", ""),
        ("@functools.cache\ndef limit(): return math.sqrt(VALUE)", "limit()", ""),
        ("@dataclasses.dataclass\nclass Settings:\n    llr: int = 0\nSETTINGS = Settings(VALUE)", "SETTINGS.llr", ""),
        ("class Settings(typing.NamedTuple):\n    llr: int\nSETTINGS = Settings(VALUE)", "SETTINGS.llr", ""),
        ("class Level(enum.Enum):\n    LOW = VALUE", "Level.LOW.value", ""),
        ("RECENT = collections.deque([VALUE], 4); LOG = logging.getLogger('mine')", "LOG and RECENT[0]", ""),
        ("class Base:\n    llr = VALUE\nclass Settings(Base): pass", "Settings.llr", ""),
        ("RULE = {3: np.minimum, 4: np.maximum}[VALUE]", "RULE(1, 2)", ""),
        ("RULE = {3: math.floor, 4: math.ceil}[VALUE]", "RULE(1.5)", ""),
        ("A = [1]; B = [2]; LISTS = [A, B, {3: A, 4: B}[VALUE]]", "LISTS[2][0]", ""),
        ("", "self.limits[0]", "limits = [VALUE]"),
        ("", "self.limit", "@property\ndef limit(self): return VALUE"),
        ("", "self.limit()", "@staticmethod\ndef limit(): return VALUE"),
    ],
)
def test_a_changed_value_is_seen_wherever_it_is_kept(made, setup, expression, members):
    first, again, changed = (made(setup, expression, value, members) for value in (3, 3, 4))
    assert first.doubt is None
    assert first.digest == again.digest != changed.digest


def test_what_it_cannot_reach_does_not_count(made):
    """`failed` is also the name of an attribute that it reads."""
    assert made("failed = VALUE", "helper.__name__", 3).digest == made("failed = VALUE", "helper.__name__", 4).digest


@pytest.mark.parametrize(
    ("setup", "expression", "cause"),
    [
        ("", "os.environ['LIMIT']", "uses os"),
        ("", "open('limit.txt').read()", "uses open"),
        ("", "np.loadtxt('limit.txt')", "uses loadtxt"),
        ("FILE = pathlib.Path('limit.txt')", "FILE.read_text()", "Path"),
        ("LOCK = threading.Lock()", "LOCK", "holds a lock"),
        ("def limit():\n    import settings\n    return settings.LIMIT", "limit()", "imports settings"),
    ],
)
def test_what_could_change_unseen_is_a_doubt(made, setup, expression, cause):
    assert cause in made(setup, expression, 3).doubt


@pytest.mark.parametrize(
    "setup",
    [
        "def plus(a, b): return a + b\nlimit = functools.update_wrapper(functools.partial(plus, VALUE), plus)",
        "@functools.singledispatch\ndef limit(x): return 0\n@limit.register(int)\ndef _(x): return VALUE",
        "def plain(x): return VALUE\nlimit = np.frompyfunc(plain, 1, 1)",
        "def plain(x): return VALUE\nlimit = np.vectorize(plain)",
        "class Wrap:\n    def __init__(self): self.__wrapped__ = abs; self.k = VALUE\nlimit = Wrap()",
        "class Masked(np.ndarray): pass\nlimit = np.zeros(2).view(Masked); limit.k = VALUE",
    ],
)
def test_an_edit_behind_any_wrapper_is_seen_or_doubted(made, setup):
    first, changed = (made(setup, "limit(1)", value) for value in (3, 4))
    assert first.doubt is not None or first.digest != changed.digest
