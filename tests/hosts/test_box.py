"""`vagrant up` as far as it comes with no hypervisor: to the box that it would boot."""

import hashlib
import os
import re
import shutil
import subprocess
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from tests.support.missing import skip_unless_in_ci

pytestmark = pytest.mark.hosts

VAGRANT = Path(__file__).parents[2] / "vagrant"
NO_HYPERVISOR = """
Vagrant.configure("2") do |config|
  config.vm.provider("libvirt") { |libvirt| libvirt.uri = "qemu+unix:///system?socket=/none" }
end
"""
WENT_ON = "Error while connecting to Libvirt"


@pytest.fixture
def image(tmp_path):
    if not shutil.which("vagrant") or not shutil.which("qemu-img"):
        skip_unless_in_ci("run `make test-hosts`")
    path = tmp_path / "my images/debian.qcow2"
    path.parent.mkdir()
    subprocess.run(["qemu-img", "create", "-q", "-f", "qcow2", path, "1G"], check=True)
    return path


@pytest.fixture
def url(image):
    handler = partial(SimpleHTTPRequestHandler, directory=image.parent)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/{image.name}"
        server.shutdown()


@pytest.fixture
def home(tmp_path):
    (tmp_path / "home").mkdir()
    (tmp_path / "home/Vagrantfile").write_text(NO_HYPERVISOR)
    return tmp_path / "home"


@pytest.fixture
def vagrant(home, tmp_path):
    def run(box, command="up", **settings):
        settings |= {
            "SWAPLAB_BOX": box,
            "VAGRANT_CWD": VAGRANT,
            "VAGRANT_HOME": home,
            "VAGRANT_DOTFILE_PATH": tmp_path / "dot",
            "VAGRANT_DEFAULT_PROVIDER": "libvirt",
            "VAGRANT_CHECKPOINT_DISABLE": 1,
        }
        words = [
            "env",
            *(f"{name}={value}" for name, value in settings.items()),
            "vagrant",
            command,
        ]
        done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
        assert not re.search(r"\.rb:\d+:in ", done.stderr), done.stderr
        assert not list(home.glob("tmp/swaplab*"))
        return done.stdout + done.stderr

    return run


def digest(path, kind="sha512"):
    return hashlib.new(kind, path.read_bytes()).hexdigest()


def boxed(home):
    return [path.read_bytes() for path in home.glob("boxes/*/*/libvirt/box.img")]


@pytest.mark.parametrize(("kind", "mark"), [("sha512", " "), ("sha256", "*")])
def test_a_download_is_checked_against_the_list_beside_it(vagrant, home, image, url, kind, mark):
    lines = f"{'0' * 128}  old-{image.name}\n{digest(image, kind)} {mark}{image.name}\n"
    image.with_name(f"{kind.upper()}SUMS").write_text(lines)
    printed = vagrant(url)
    assert f"Its {kind} checksum is right" in printed and WENT_ON in printed
    assert boxed(home) == [image.read_bytes()]
    (seed,) = home.glob("boxes/*/*/libvirt/seed.img")
    assert b"cidata" in seed.read_bytes() and b"name: vagrant" in seed.read_bytes()
    assert "Downloading" not in vagrant(url)


def test_a_damaged_download_makes_no_box(vagrant, home, image, url):
    right = digest(image)
    image.with_name("SHA512SUMS").write_text(f"{right}  {image.name}\n")
    image.write_bytes(image.read_bytes()[:-1])
    printed = vagrant(url)
    assert f"should have {right}" in printed and WENT_ON not in printed and not boxed(home)


def test_a_download_with_no_published_checksum_needs_one(vagrant, home, image, url):
    assert "give the checksum in SWAPLAB_CHECKSUM" in vagrant(url) and not boxed(home)
    assert WENT_ON in vagrant(url, SWAPLAB_CHECKSUM=digest(image).upper()) and boxed(home)


def test_only_up_fetches_anything(vagrant, home, url):
    assert "checksum" not in vagrant(url, "status") and not boxed(home)


def test_a_local_image_gets_a_new_box_when_it_changes(vagrant, home, image):
    assert WENT_ON in vagrant("my images/debian.qcow2")
    subprocess.run(["qemu-img", "resize", "-q", image, "2G"], check=True)
    os.utime(image, (0, 0))
    vagrant(image)
    assert len(set(boxed(home))) == 2 and image.read_bytes() in boxed(home)


@pytest.mark.parametrize(
    ("box", "settings", "message"),
    [
        ("missing.qcow2", {}, "missing.qcow2, which is not a file"),
        ("raw.img", {}, "not in the format qcow2"),
        ("raw.img", {"SWAPLAB_CHECKSUM": "0" * 64}, f"should have {'0' * 64}"),
        ("raw.img", {"SWAPLAB_CHECKSUM": "md5:0"}, "use a SHA-256 or SHA-512"),
        ("", {}, "SWAPLAB_BOX is"),
    ],
)
@pytest.mark.usefixtures("image")
def test_a_bad_setting_is_one_message(vagrant, home, write, box, settings, message):
    write(bytes(512), "raw.img")
    assert message in vagrant(box, **settings) and not boxed(home)
