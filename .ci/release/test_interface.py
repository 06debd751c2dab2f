"""Every name that a program or a script could have relied on is still there."""

PUBLIC_NAMES = """
import dataclasses, inspect, channel, transceiver
result = {}
for package in (channel, transceiver):
    for name in package.__all__:
        value = getattr(package, name)
        is_error = isinstance(value, type) and issubclass(value, Exception)
        parameters = [] if is_error else inspect.signature(value).parameters.values()
        result[f"{package.__name__}.{name}"] = {
            "positional": [p.name for p in parameters if p.kind == p.POSITIONAL_OR_KEYWORD],
            "keywords": [p.name for p in parameters],
            "required": [p.name for p in parameters if p.default is p.empty and p.kind != p.VAR_KEYWORD],
            "members": [m for m in dir(value) if m[0] != "_"] if isinstance(value, type) else [],
            "bases": [base.__name__ for base in value.__mro__] if is_error else [],
        }
"""
FLAGS = r"""
import re, subprocess
def help_of(*command):
    return subprocess.check_output([sys.executable, "-I", "-m", "transceiver", *command, "--help"], text=True)
result = {
    command: re.findall(r"^  (--[\w-]+)", help_of(command), re.MULTILINE)
    for command in re.findall(r"^    (\w+)", help_of(), re.MULTILINE)
}
"""


def keys_of(value, path=""):
    if isinstance(value, list):
        return set().union(*(keys_of(item, path) for item in value))
    if isinstance(value, dict):
        return set().union(*({f"{path}.{key}"} | keys_of(item, f"{path}.{key}") for key, item in value.items()))
    return set()


def test_public_names_take_the_same_arguments(old, new):
    before = old.evaluate(PUBLIC_NAMES)
    now = new.evaluate(PUBLIC_NAMES)
    assert len(before) == {"0.1.0": 15, "0.2.0": 23, "0.3.0": 25, "0.4.0": 27}[old.number]
    for name, was in before.items():
        assert now[name]["positional"][: len(was["positional"])] == was["positional"], name
        assert set(now[name]["required"]) <= set(was["required"]), name
        for part in ("keywords", "members", "bases"):
            assert set(now[name][part]) >= set(was[part]), name


def test_every_command_keeps_its_options(old, new):
    before = old.evaluate(FLAGS)
    now = new.evaluate(FLAGS)
    assert "--feedback-delay" in before["rx"]
    for command, flags in before.items():
        assert set(now[command]) >= set(flags), command


def test_json_keys_and_stats_columns_stay(old, new, tmp_path):
    (tmp_path / "in").write_bytes(b"some bytes")
    old.run("encode --input in --output r --block-size 500")
    point = "--block-size 100 --blocks 20 --ebn0 1 --schedule paper"
    old.run(f"sweep {point} --frames 10 --workers 1")
    demo = "demo --blocks 2 --stats stats.csv"
    for line in ("decode --input r", "report results.csv", f"trace {point}", demo):
        before = keys_of(old.summary(line))
        columns = (tmp_path / "stats.csv").read_text().split()[0] if line == demo else None
        assert keys_of(new.summary(line)) >= before, line
    assert (tmp_path / "stats.csv").read_text().startswith(columns)


LIBRARY = """
import dataclasses, hashlib, numpy as np, channel
from transceiver import *
release, uniform = argument
rng, result = np.random.default_rng(1), {}
bits, code = rng.integers(0, 2, (6, 96)), Code(block_size=96, code_seed=3)
llrs = 2.0 - 4.0 * encode(bits, code) + rng.normal(0, 2, (6, 3, 96))
arrays = {"encode": encode(bits, code), "decode": decode(llrs, code, DecoderConfig(schedule=uniform))}
result["limits"] = [round(channel.shannon_limit_ebn0_db(rate), 6) for rate in (1 / 6, 1 / 3, 7 / 8)]
if release != "0.1.0":
    code, decoding = preset("low-latency")
    decoding = dataclasses.replace(decoding, schedule=uniform)
    encoder, decoder = StreamEncoder(code, "1/2"), StreamDecoder(code, decoding, "1/2")
    symbols = modulate(np.concatenate([encoder.push(rng.integers(0, 2, 3000)), encoder.flush()]), "16qam")
    llrs = demap(symbols + rng.normal(0, 0.3, (len(symbols), 2)) @ [1, 1j], 7.5, "16qam")
    rows = modulate(bits, "64qam", block_size=32)
    arrays |= {"modulate": symbols, "demap": llrs, "rows": rows, "demap rows": demap(rows, 9, "64qam", block_size=32)}
    arrays["stream"] = np.concatenate([decoder.push(llrs), decoder.flush()])
    encoder, decoder = StreamEncoder(code, "1/5"), StreamDecoder(code, decoding, "1/5")
    arrays["low rate"] = np.concatenate([encoder.push(rng.integers(0, 2, 3000)), encoder.flush()])
    llrs = 1.0 - 2.0 * arrays["low rate"] + rng.normal(0, 2**0.5, len(arrays["low rate"]))
    arrays["low rate, decoded"] = np.concatenate([decoder.push(llrs), decoder.flush()])
result |= {name: [x.shape, str(x.dtype), hashlib.sha256(x.tobytes()).hexdigest()] for name, x in arrays.items()}
"""


def test_a_program_gets_the_same_arrays(old, new):
    assert new.evaluate(LIBRARY, [old.number, new.uniform]) == old.evaluate(LIBRARY, [old.number, old.uniform])
