import json
import subprocess
import sys

#: Each kind of model through its history, gradient and closed loop, and both estimators.
EVERY_KERNEL = """
import json, sys
sys.path.insert(0, sys.argv[1])
from numba.core import event
with event.install_recorder("numba:compile") as recorder:
    from fishmse.assessment import ObservationErrorFit, Spict
    from fishmse.procedures import BRule, ModelBased
    from fishmse.simulate import Requests, Slopes
    from support.stocks import KINDS
    for make in KINDS.values():
        case = make()
        case.loop(2).run(BRule())
        values = case.model.checked(case.parameters)
        history, pull_back = case.model.differentiate(values, Requests())
        pull_back(Slopes.zeros(history))
    for estimator in (ObservationErrorFit(), Spict()):
        KINDS["production"]().loop(1).run(ModelBased(estimator=estimator))
print(json.dumps(sorted({x.data["dispatcher"].py_func.__qualname__ for _, x in recorder.buffer})))
"""


def test_a_second_run_compiles_no_kernel(request):
    command = [sys.executable, "-c", EVERY_KERNEL, str(request.path.parent)]
    runs = [subprocess.run(command, capture_output=True, text=True) for _ in range(2)]
    assert runs[1].returncode == 0, runs[1].stderr
    assert json.loads(runs[1].stdout) == []
