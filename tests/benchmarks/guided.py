"""The guided filter of the package ``particles`` on the nutria series. It runs in an environment of its own.

Arguments: the data file, the number of particles, and the seeds. It prints each run's log
likelihood and processor seconds as JSON.
"""

import json
import sys
import time

import numpy as np
import particles
from particles import state_space_models as models

series, count, seeds = np.loadtxt(sys.argv[1]), int(sys.argv[2]), list(map(int, sys.argv[3:]))
model = models.ThetaLogistic(tau0=0.15, tau1=0.12, tau2=0.1, sigmaX=0.47, sigmaY=0.39)


def run(seed):
    np.random.seed(seed)  # noqa: NPY002, since the package draws from NumPy's global state
    began = time.process_time()
    guided = particles.SMC(fk=models.GuidedPF(ssm=model, data=series), N=count)
    guided.run()
    return float(guided.logLt), time.process_time() - began


run(0)  # it compiles its resampling on first use
print(json.dumps([run(seed) for seed in seeds]))
