"""Every suite here fails, on purpose."""

from workload import faulty

from verified import testing

TestStay = testing.gamma_suite(faulty.stay, atol=1e-12)
TestStep = testing.step_suite(faulty.step)
TestSolve = testing.skorokhod_suite(faulty.solve)
TestEuler = testing.scheme_suite(faulty.euler, models=["tandem2"], steps=[16, 256])
TestSample = testing.sampler_suite(faulty.sample, models=["tandem2"])
