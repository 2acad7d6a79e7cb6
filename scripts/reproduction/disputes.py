"""Where our results differ from the printed ones, which is right, and how we know."""

from collections.abc import Iterator
from pathlib import Path

from reproduction.runs import LARGE, PRINTED_ROUNDING, Case


def disagreements(cases: list[Case]) -> Iterator[str]:
    """Paragraphs of Markdown."""
    yield from (_optimum(case) for case in cases if case.dispute is not None)
    yield from (_no_subset(case) for case in cases if case.printed["combined"] == "-")
    yield _frank_wolfe(cases)
    yield _heuristics([case for case in cases if case.proof.n == LARGE])
    yield Path(__file__).with_name("formulas.md").read_text(encoding="utf-8").strip()


def _optimum(case: Case) -> str:
    proof, dispute, printed = case.proof, case.dispute, float(case.printed["reference"])
    assert dispute is not None and proof.value is not None
    checked = dispute.check.bound if dispute.check.valid else None
    opening = (
        f"**n = {proof.n}, s = {proof.s}: the paper prints {printed:.3f}, and we find {proof.value:.6f}.**"
    )
    if checked is None or abs(dispute.recomputed - proof.value) > 1e-6:
        return (
            f"{opening} This is unsettled: our own checks failed ({dispute.check.reason or 'another value'})."
        )
    if proof.value > printed:
        verdict = "Ours is right: a subset beats the printed figure."
    else:
        verdict = "Ours is right: no subset has a value that rounds to the printed figure."
    return (
        f"{opening} {verdict} NumPy's `slogdet` gives {dispute.recomputed:.6f} for the subset below (counted "
        f"from 0), and `verify` accepts our certificate that none exceeds {checked:.6f}.\n\n"
        f"    {' '.join(map(str, proof.subset or []))}"
    )


def _no_subset(case: Case) -> str:
    ours = case.heuristics["both"].value
    opening = (
        f"**n = {case.proof.n}, s = {case.proof.s}: the paper's sampling with local search ends singular.**"
    )
    if ours is None:
        return f"{opening} Ours found no subset in its time either."
    return (
        f"{opening} Ours mends a singular draw before it searches, and reaches {ours:.6f}. Both can be true."
    )


def _heuristics(large: list[Case]) -> str:
    gaps = [(case.gap("sampling"), float(case.printed["sampling"])) for case in large]
    far_smaller = sum(ours is not None and ours < 2 / 3 * printed for ours, printed in gaps)
    text = (
        "**The heuristics' gaps** may differ without either side being wrong: they depend on the random "
        "draws, and on the order in which swaps are tried."
    )
    if 2 * far_smaller > len(gaps):
        text += (
            f" But at n = {LARGE} our sampling gap is under two thirds of the printed one in {far_smaller} "
            f"of {len(gaps)} cases, and we do not know why. Our sampler is tested against the exact "
            "distribution. The paper's listing has a misprint (below); we cannot tell whether its runs had "
            "it too."
        )
    return text


def _frank_wolfe(cases: list[Case]) -> str:
    """No Frank-Wolfe bound can be below the converged Γ bound."""
    excesses = []
    for case in cases:
        printed = float(case.printed["frank_wolfe"])
        printed += 0 if case.proof.n == LARGE else float(case.printed["reference"])
        converged = case.bounds["gamma"]
        if converged.status == "finished" and converged.bound is not None:
            excesses.append(printed - converged.bound)
    if not excesses:
        return "**The Frank-Wolfe bounds** were not checked: the Γ bound did not converge in its time."
    verdict = (
        "So both sides are right, and have stopped at different accuracies."
        if min(excesses) >= -2 * PRINTED_ROUNDING
        else "A negative difference cannot come from Frank-Wolfe, so one side is wrong there."
    )
    return (
        f"**The Frank-Wolfe bounds** differ in their last digits. In {len(excesses)} cases the printed bound "
        f"less the converged Γ bound is between {min(excesses):.3f} and {max(excesses):.3f}. {verdict}"
    )
