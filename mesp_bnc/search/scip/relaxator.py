"""Gives each of SCIP's nodes the strong bounds of the node solver."""

from collections.abc import Callable
from typing import Any

from pyscipopt import SCIP_RESULT
from pyscipopt.scip import Relax

from mesp_bnc.search.node.solver import NodeSolver
from mesp_bnc.search.scip.ledger import Ledger
from mesp_bnc.search.scip.model import Program, guarded


class NodeRelaxator(Relax):
    def __init__(
        self, program: Program, ledger: Ledger, solver: NodeSolver, is_spent: Callable[[], bool]
    ) -> None:
        self.program, self.ledger, self.solver, self.is_spent = program, ledger, solver, is_spent
        program.model.includeRelax(self, "strong-bounds", "Gamma and linx on the Schur complement")

    @guarded()
    def relaxexec(self) -> Any:
        region = self.ledger.take(self.model.getCurrentNode().getNumber())
        if region is None:
            return SCIP_RESULT.DIDNOTRUN
        children = self.ledger.unplaced = self.solver.process(region)
        if self.is_spent():
            self.model.interruptSolve()
        if not children:
            return SCIP_RESULT.CUTOFF
        bound = max(child.bound for child in children)
        return {"result": SCIP_RESULT.SUCCESS, "lowerbound": -bound / self.program.unit}  # SCIP minimises
