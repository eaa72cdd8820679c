"""Firefox and WebKit, driven by Selenium. Playwright can drive only its own builds of them."""

import os
import shutil
import socket
import subprocess
from contextlib import contextmanager

from selenium import webdriver


def _program(*names):
    for name in names:
        if path := shutil.which(name):
            return path
    raise FileNotFoundError(f"{names[0]} is not on the PATH. `make test-browsers` installs it, or says how.")


@contextmanager
def _offline():
    """An environment that puts every other host behind a proxy that refuses to connect.

    WebDriver's `proxy` capability will not do: WebKitGTK 2.50 reads past the end of its `noProxy`, and may crash.
    """
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        proxy = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        yield os.environ | {"http_proxy": proxy, "https_proxy": proxy, "no_proxy": "127.0.0.1,localhost"}


@contextmanager
def _screen():
    """The name of a new virtual screen. Xvfb picks a free one, and prints it when it is ready."""
    command = [_program("Xvfb"), "-displayfd", "1", "-noreset", "-screen", "0", "1600x1200x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as xvfb:
        try:
            yield f":{int(xvfb.stdout.readline())}"
        finally:
            xvfb.terminate()


@contextmanager
def firefox():
    options = webdriver.FirefoxOptions()
    options.binary_location = _program("firefox-esr", "firefox")
    options.add_argument("-headless")
    for way_round_the_proxy in ("network.proxy.failover_direct", "network.proxy.allow_bypass"):
        options.set_preference(way_round_the_proxy, False)
    with _offline() as environment:
        service = webdriver.FirefoxService(_program("geckodriver"), env=environment)
        with webdriver.Firefox(options, service) as driver:
            yield driver


@contextmanager
def webkit():
    """WebKitGTK, which has Safari's engine. It cannot run without a screen."""
    with _offline() as environment, _screen() as display:
        environment |= {"DISPLAY": display, "GDK_BACKEND": "x11", "WEBKIT_DISABLE_COMPOSITING_MODE": "1"}
        service = webdriver.WebKitGTKService(_program("WebKitWebDriver"), env=environment)
        with webdriver.WebKitGTK(service=service) as driver:
            yield driver
