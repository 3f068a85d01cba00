"""The tables of Khuwaja et al., on eight SIMULATED subjects at 12 kHz.

    python benchmarks/assr_cohort.py

The results show that the code works, and not that the paper is right.
"""

from typing import Any

from vitalbit.recordings import simulate_assr
from vitalbit.runtime import evaluate
from vitalbit.train import Recipe

SECONDS = 400
INPUTS: dict[str, dict[str, Any]] = {
    "Fz": {"channels": "Fz"},
    "fused": {"channels": "Fz,Cz", "fusion": "mean"},
    "concatenated": {"channels": "Fz,Cz", "fusion": "concat"},
}
RUNS = [
    *(("paper", "Fz", name) for name in ("lvq1", "svm", "lda", "bayes")),
    *(("paper", inputs, name) for inputs in ("fused", "concatenated") for name in ("lvq1", "svm")),
    *(("default", "Fz", name) for name in ("lvq1", "svm")),
]


def main() -> None:
    """Print each exported model's error, on the same subjects and on an unseen one."""
    cohort = [simulate_assr(subject, SECONDS) for subject in range(8)]
    print("| features | channels | model | same subjects | unseen subject | FAR | FRR | EER |")
    print("|---" * 8 + "|")
    for features, inputs, name in RUNS:
        options = INPUTS[inputs] | {"trigger": "Trigger"}
        recipe = Recipe(classifier=name, features=features, options=options)
        same, unseen = (evaluate("assr", cohort, recipe, split=s) for s in ("paper", "subject"))
        errors = [1 - same.score.accuracy, 1 - unseen.score.accuracy]
        shares = (
            f"{100 * share:.1f} %" for share in [*errors, *unseen.extra["accepting_wake"].values()]
        )
        print("|", " | ".join([features, inputs, f"`{name}`", *shares]), "|", flush=True)


if __name__ == "__main__":
    main()
