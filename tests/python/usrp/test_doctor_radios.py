# SPDX-License-Identifier: GPL-3.0-or-later
"""The doctor's search for radios."""

import json


def radios(standin, *arguments):
    checks = json.loads(standin.mccdma("doctor", "--json", *arguments).stdout)["checks"]
    return [(each["status"], each["detail"]) for each in checks if each["check"] == "radio"]


def test_a_radio_is_listed(standin):
    [(status, detail)] = radios(standin, "--usrp", standin.args())
    assert status == "ok" and "type=standin" in detail


def test_a_missing_radio_is_a_fault(standin):
    [(status, detail)] = radios(standin, "--usrp", "type=absent")
    assert status == "fault" and "none was found" in detail
