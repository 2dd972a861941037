# SPDX-License-Identifier: GPL-3.0-or-later
"""The doctor's search for radios."""

import json

import pytest


def radios(standin, *arguments):
    checks = json.loads(standin.mccdma("doctor", "--json", *arguments).stdout)["checks"]
    return [(each["status"], each["detail"], each["fix"]) for each in checks
            if each["check"] == "radio"]


def test_a_radio_is_listed(standin):
    [(status, detail, _)] = radios(standin, "--usrp", standin.args())
    assert status == "ok" and "type=standin" in detail


def test_a_missing_radio_is_a_fault(standin):
    [(status, detail, _)] = radios(standin, "--usrp", "type=absent")
    assert status == "fault" and "none was found" in detail


@pytest.mark.parametrize("fault, cause, cure", [
    ("firmware", "lacks its firmware", "uhd_images_downloader"),
    ("permissions", "udev rule", "udevadm")])
def test_a_radio_that_uhd_cannot_use_gets_its_cure(standin, fault, cause, cure):
    [(status, detail, fix)] = radios(standin, "--usrp", standin.args(unusable=fault))
    assert status == "fault" and cause in detail and cure in fix
