"""The discrete problem of prm/square-uniform.prm in plain FEniCS: Newton with LU.

Usage: fenics_solver.py Y_FILE. Prints the total cellularity, seconds and peak memory as JSON.
"""

import json
import math
import resource
import sys
import time
import warnings
from typing import Any

import dolfin as fe
import numpy as np

STEP, N_STEPS = 0.125, 56
CLEARANCE = 24 * math.log(2) / 1.8


def death_rate(start: float) -> float:
    """The treatment's mean over the step; all doses fall on the start of a step."""
    radiation = (1 - math.exp(-0.06)) / STEP if start in range(5) else 0.0
    drug = sum(math.exp(-CLEARANCE * (start - day)) for day in range(7) if day <= start)
    return radiation - 0.9 * drug * math.expm1(-CLEARANCE * STEP) / (CLEARANCE * STEP)


def nodal(space: Any, values: Any) -> Any:
    function = fe.Function(space)
    function.vector()[:] = values
    return function


def solve(space: Any, y: Any) -> float:
    x = space.tabulate_dof_coordinates()
    k = np.arange(1, len(y) // 2 + 1)
    terms = np.sin(np.outer(x[:, 0], k) * np.pi / 100) * np.sin(np.outer(x[:, 1], k) * np.pi / 100)
    a = nodal(space, 0.05 * (1 + terms @ (y[0::2] / (2 * k**2))))
    kappa = nodal(space, 0.3 * (1 + terms @ (y[1::2] / (2 * k**2))))
    old = nodal(space, np.exp(-((x - 50) ** 2).sum(axis=1) / 100))
    u, v, f = old.copy(deepcopy=True), fe.TestFunction(space), fe.Constant(0)

    lumped = fe.dx(scheme="vertex", degree=1)
    reaction = (u - old) / STEP - kappa * u * (1 - u) + f * u
    form = reaction * v * lumped + a * fe.dot(fe.grad(u), fe.grad(v)) * fe.dx
    solver = fe.NonlinearVariationalSolver(
        fe.NonlinearVariationalProblem(form, u, J=fe.derivative(form, u)))
    solver.parameters["newton_solver"].update({"linear_solver": "lu", "absolute_tolerance": 1e-10})
    for n in range(N_STEPS):
        f.assign(death_rate(n * STEP))
        solver.solve()
        old.assign(u)
    return float(fe.assemble(u * fe.dx))


def main() -> None:
    fe.set_log_level(fe.LogLevel.ERROR)
    # The default form compiler cannot do the vertex rule, which lumps the mass.
    fe.parameters["form_compiler"]["representation"] = "quadrature"
    warnings.showwarning = lambda *_, **__: None  # The compiler resets any filter on its deprecation notice.
    y = np.loadtxt(sys.argv[1])

    def space(n: int) -> Any:
        return fe.FunctionSpace(fe.RectangleMesh(fe.Point(0, 0), fe.Point(100, 100), n, n), "P", 1)

    solve(space(2), y)  # Compiles the forms.
    full = space(100)
    start = time.perf_counter()
    value = solve(full, y)
    print(json.dumps({"value": value, "seconds": time.perf_counter() - start,
                      "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024}))


if __name__ == "__main__":
    main()
