# SPDX-License-Identifier: GPL-3.0-or-later
"""Displays for QT flowgraphs. They stand apart so that the rest of the module needs no Qt."""
