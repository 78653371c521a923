"""serve, over loopback."""

import http.client
import json
import signal
import subprocess
import unittest
import urllib.error
import urllib.request
from concurrent.futures import ThreadPoolExecutor

import nibabel
import numpy as np
from support import SMALL, SQUARE, ProgramTest, command_line

Y = list(np.sin(np.arange(1, 21)) / 3)
TIGHT = SMALL + ["Solver/Tolerance=1e-13", "Radiotherapy/Dose=6", "Time/End time=4"]
WITH = {"inWrt": 0, "outWrt": 0}


class Serve(ProgramTest):
    def start(self, settings, ranks=1):
        self.server = subprocess.Popen(command_line("serve", SQUARE, "-q", "--port", 0, settings=settings, ranks=ranks),
                                       stdout=subprocess.PIPE, text=True, cwd=self.folder)
        self.addCleanup(lambda server=self.server: (server.terminate(), server.communicate()))
        self.address = self.server.stdout.readline().split()[-1]
        self.assertTrue(self.address.startswith("http://127.0.0.1:"))

    def ask(self, path, body=None, **entries):
        body = json.dumps({"name": "forward", "config": {}, **entries}).encode() if entries else body
        request = urllib.request.Request(self.address + path, body, {"Content-Type": "application/json"})
        try:
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
                return json.load(response)
        except urllib.error.HTTPError as error:
            return error.code, json.load(error)["error"]["type"]

    def assert_derivatives(self, name, n_outputs):
        direction, weights = np.cos(np.arange(20.0)), np.arange(1.0, 1 + n_outputs)
        ahead, behind = (np.array(self.ask("/Evaluate", name=name, input=[list(Y + h * direction)])["output"][0]) for h in (1e-5, -1e-5))
        change = self.ask("/ApplyJacobian", name=name, input=[Y], vec=list(direction), **WITH)["output"]
        np.testing.assert_allclose(change, (ahead - behind) / 2e-5, rtol=1e-5)
        self.assertNotIn(0, change)
        gradient = self.ask("/Gradient", name=name, input=[Y], sens=list(weights), **WITH)["output"]
        np.testing.assert_allclose(direction @ gradient, weights @ change, rtol=1e-8)

    def test_integrals_are_further_outputs_and_a_bad_one_harms_no_other_request(self):
        self.start(TIGHT + ["Equations/Species=live, dead", "Equations/Reactions=kappa * live * (1 - u); 0", "Equations/Killed become=live: dead",
                            "Quantities of interest/Integrals=lost: dead^2 * (x < 50); room: log(1.01 - u)"])
        self.assertEqual(self.ask("/OutputSizes", name="forward"), {"outputSizes": [7]})
        direction, weights = np.cos(np.arange(20.0)), [0, 0, 0, 0, 0, 1, 2]
        change = self.ask("/ApplyJacobian", input=[Y], vec=list(direction), **WITH)["output"]
        np.testing.assert_allclose(direction @ self.ask("/Gradient", input=[Y], sens=weights, **WITH)["output"], np.dot(weights, change), rtol=1e-9)

        self.start(["Mesh/Box cells=20,20", "Diffusion/Model=deterministic", "Proliferation/Model=deterministic", "Proliferation/Spread=1",
                    "Initial condition/Amplitude=0.5", "Quantities of interest/Integrals=room: log(0.8 - u)"])
        with ThreadPoolExecutor(8) as pool:
            answers = list(pool.map(lambda y: self.ask("/Evaluate", input=[[y]]), [-2, -2, -2, 2] * 4))
        self.assertEqual([answer == (500, "InvalidOutput") for answer in answers], [False, False, False, True] * 4)

    def test_values_and_derivatives_are_those_of_solve(self):
        expected = self.results("solve", SQUARE, "--gradient", "--y", self.write("y", " ".join(map(str, Y))), settings=TIGHT)[0]["qoi"]
        self.start(TIGHT, ranks=2)
        self.assertEqual(self.ask("/Info"), {"protocolVersion": 1.0, "models": ["forward"]})
        self.assertEqual([self.ask(path, name="forward") for path in ("/InputSizes", "/OutputSizes")], [{"inputSizes": [20]}, {"outputSizes": [5]}])
        self.assertEqual(self.ask("/ModelInfo", name="forward")["support"], {"Evaluate": True, "Gradient": True, "ApplyJacobian": True, "ApplyHessian": False})
        inputs = [Y, [-y for y in Y], [1e4] + Y[1:]] * 8
        answers = list(ThreadPoolExecutor(16).map(lambda y: self.ask("/Evaluate", input=[y]), inputs))
        np.testing.assert_allclose([answer["output"][0] for answer in answers[::3]], [[q["value"] for q in expected.values()]] * 8, rtol=1e-9)
        self.assertEqual(answers[2::3], [(500, "InvalidOutput")] * 8)
        np.testing.assert_allclose(self.ask("/Gradient", input=[Y], sens=[1, 0, 0, 0, 0], **WITH)["output"],
                                   expected["total_cellularity"]["gradient"], rtol=1e-7, atol=1e-9)
        self.assert_derivatives("forward", 5)

    def test_log_posterior(self):
        nibabel.save(nibabel.Nifti1Image(np.zeros((21, 21, 1)), np.diag([5, 5, 5, 1])), self.folder / "scan.nii")
        settings = TIGHT + ["Diffusion/Terms=20", "Proliferation/Model=deterministic", "Scans/Files=scan.nii", "Scans/Times=2", "Scans/Noise=0.2"]
        fit = self.results("calibrate", SQUARE, settings=settings)[0]["calibration"]
        self.start(settings)
        self.assertEqual(self.ask("/Info")["models"], ["forward", "posterior"])
        self.assertAlmostEqual(self.ask("/Evaluate", name="posterior", input=[fit["mode"]])["output"][0][0], -fit["cost"], places=8)
        self.assert_derivatives("posterior", 1)

    def start_posterior(self, *settings):
        nibabel.save(nibabel.Nifti1Image(np.zeros((21, 21, 1)), np.diag([5, 5, 5, 1])), self.folder / "scan.nii")
        self.start(SMALL + ["Proliferation/Model=deterministic", "Proliferation/Spread=0.5", "Scans/Files=scan.nii", "Scans/Times=2",
                            "Scans/Noise=0.2", *settings])

    def connect(self):
        link = http.client.HTTPConnection(self.address.removeprefix("http://"), timeout=60)
        self.addCleanup(link.close)
        return link

    def test_posterior_answers_wherever_a_sampler_steps(self):
        self.start_posterior("Diffusion/Model=uniform", "Diffusion/Terms=1")
        for y in ([0, 0.7], [1e4, 0], [-1e200, 0]):  # Outside the prior, beyond the solver, beyond the numbers.
            self.assertEqual(self.ask("/Evaluate", name="posterior", input=[y]), {"output": [[-1e30]]})
            self.assertEqual(self.ask("/Gradient", name="posterior", input=[y], sens=[1], **WITH), {"output": [0, 0]})
            self.assertEqual(self.ask("/ApplyJacobian", name="posterior", input=[y], vec=[1, 1], **WITH), {"output": [0]})

    def test_a_number_is_a_list_of_one(self):
        self.start_posterior("Diffusion/Model=deterministic")
        for path, key in (("/Gradient", "sens"), ("/ApplyJacobian", "vec")):
            expected = self.ask(path, name="posterior", input=[[0.3]], **{key: [2]}, **WITH)
            self.assertLess(expected["output"][0], 0)
            for y in ([0.3], 0.3):
                self.assertEqual(self.ask(path, name="posterior", input=y, **{key: 2}, **WITH), expected)

    def test_a_refused_body_does_not_spoil_the_next_request(self):
        self.start(SMALL)
        link = self.connect()
        for method, path, body, status in (("POST", "/Other", b" " * 9000, 404), ("PUT", "/Evaluate", b" " * 9000, 404),
                                           ("GET", "/Info", b" " * 9000, 200), ("POST", "/Evaluate", b" " * 90000, 400),
                                           ("POST", "/Evaluate", iter([b" " * 9000] * 10), 400)):
            for request, expected in (((method, path, body), status), (("POST", "/InputSizes", b'{"name": "forward"}'), 200)):
                link.request(*request)
                with link.getresponse() as response:
                    self.assertEqual(response.status, expected, (method, path, response.read()))
                    response.read()

    def test_clients_take_turns_when_threads_run_out(self):
        self.start(SMALL)
        link = self.connect()

        def is_asked_to_leave():
            link.request("GET", "/Info")
            with link.getresponse() as response:
                response.read()
                return response.will_close

        self.assertFalse(is_asked_to_leave())
        others = [self.connect() for _ in range(140)]
        for other in others:  # Each holds a thread, or waits for one, until its body comes.
            other.putrequest("POST", "/InputSizes")
            other.putheader("Content-Length", 19)
            other.endheaders()
        self.assertTrue(any(is_asked_to_leave() for _ in range(1000)))
        for other in others:
            other.send(b'{"name": "forward"}')
            self.assertEqual(json.load(other.getresponse()), {"inputSizes": [20]})

    def test_wrong_requests_get_errors_and_the_server_goes_on(self):
        self.start(SMALL)
        for entries in ({"input": [Y[1:]]}, {"input": Y}, {"input": [["a"] * 20]}, {"input": [[0.6] * 20]}, {"y": 1},
                        {"input": [Y], "config": {"Mesh/File": "a.msh"}}):
            self.assertEqual(self.ask("/Evaluate", **entries), (400, "InvalidInput"), entries)
        for body in (b"{", b"[" * 60000, b" " * 70000):
            self.assertEqual(self.ask("/Evaluate", body)[1], "InvalidInput")
        self.assertEqual(self.ask("/Gradient", input=[Y], sens=[1] * 5, inWrt=1, outWrt=0), (400, "InvalidInput"))
        self.assertEqual(self.ask("/Evaluate", name="other", input=[Y]), (400, "ModelNotFound"))
        self.assertEqual(self.ask("/ApplyHessian", input=[Y]), (400, "UnsupportedFeature"))
        self.assertEqual(len(self.ask("/Evaluate", input=[Y])["output"][0]), 5)
        self.refused("cannot listen", "serve", SQUARE, "--port", self.address.split(":")[-1], settings=SMALL)
        self.server.send_signal(signal.SIGTERM)
        self.assertEqual(self.server.wait(), 0)


unittest.main()
