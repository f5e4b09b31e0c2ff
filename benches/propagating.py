"""Monte Carlo through equations, ONNX graphs and fields."""

from showing import INPUTS, ROOT, agree, beside, section, study
from timing import make, ours, peer

BRIDGE = (ROOT / "experiments/wheatstone.toml").read_text()
GAS = ["--equation", "V = n*8.314*T/p", "--unit", "m3", "--out", "V.nc"]


def bridge_study(draws: int) -> str:
    parts = [section(BRIDGE, name) for name in ["conventional", "inputs"]]
    return study(f"propagation.draws = {draws}\n[model]\n{parts[0]}[inputs]\n{parts[1]}")


def bridge() -> None:
    for power, superscript, peers in [(7, "⁷", ["numpy"]), (6, "⁶", ["numpy", "punpy", "Suncal"])]:
        own = ours("budget", bridge_study(10**power))
        found = own.answer["outputs"]["Rx"]["monte_carlo"]
        for name in peers:
            other = peer(f"bridge_{name.lower()}", 10**power)
            agree("u", found["u"], other.answer["u"], 0.005)
            agree("interval", found["interval"][1], other.answer["interval"][1], 2e-4)
            beside(f"10{superscript} draws through the bridge equation", name, own, other)


def inference_study(model: str) -> str:
    inputs = "".join(f"inputs.{name}.bounds = [-1, 1]\n" for name in "abcde")
    return study(f'measurand.name = "y"\nmodel = {{ onnx = "{model}.onnx", {INPUTS} }}\n{inputs}')


def inference() -> None:
    for model, work in [
        ("network", "5→4×100→1"),
        ("forest", "a forest of 100 trees"),
        ("boosting", "100 boosted trees"),
    ]:
        own, other = ours("budget", inference_study(model)), peer("inference", f"{model}.onnx")
        agree("u", own.answer["outputs"]["y"]["monte_carlo"]["u"], other.answer["u"], 0.005)
        beside(f"10⁶ rows through {work}", "onnxruntime", own, other)


def gas() -> None:
    make("gas", "gas.nc", 100, 100)
    own, other = ours("unc", "propagate", "gas.nc", *GAS, "--draws", 10_000), peer("gas")
    agree("u", own.answer["variables"][0]["total"]["median"], other.answer["u"], 0.003)
    beside("the gas law on 100 × 100, 10⁴ draws", "punpy", own, other)
