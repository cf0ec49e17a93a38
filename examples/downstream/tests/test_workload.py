import workload

from verified import RBM, testing

STATIONS = RBM(drift=[-1, 0.5], covariance=[[2, 0], [0, 1]], start=[0.5, 0])

TestStay = testing.gamma_suite(workload.stay, atol=1e-12)
TestStep = testing.step_suite(workload.step)
TestSolve = testing.skorokhod_suite(workload.solve)
TestEuler = testing.scheme_suite(workload.euler, steps=[16, 256])
TestSample = testing.sampler_suite(workload.sample, models=[STATIONS])
