import asyncio
import http.client
import json
import threading
import time
from urllib.parse import urlsplit

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecotone import InputError
from ecotone.catalogue import CATALOGUE
from ecotone.cli import main
from ecotone.explorer import limits, server
from ecotone.explorer.asking import Ask, read
from ecotone.explorer.watching import OwnFile
from ecotone.explorer.workers import Workers

# A model whose loading never ends. It writes the time to a file for as long as its process lives.
ENDLESS = """
import pathlib, time
while True:
    pathlib.Path(__file__).with_name("pulse").write_text(str(time.time()))
    time.sleep(0.02)
"""


def connect(address):
    return http.client.HTTPConnection(urlsplit(address).netloc, timeout=240)


def fetch(address, path, body=None, **headers):
    connection = connect(address)
    text = json.dumps(body) if isinstance(body, dict) else body
    connection.request("GET" if body is None else "POST", path, text, {"Content-Type": "application/json", **headers})
    response = connection.getresponse()
    response.text = response.read().decode()
    connection.close()
    return response


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_the_page_and_its_scripts_are_served_with_a_policy(site):
    for path in ("/", "/main.js", "/plotly.min.js"):
        response = fetch(site[0], path)
        assert response.status == 200
        assert "default-src 'none'" in response.headers["content-security-policy"]
    assert [each["name"] for each in json.loads(fetch(site[0], "/api/catalogue").text)["models"]] == list(CATALOGUE)


@pytest.mark.parametrize("path", ["/", "/api/catalogue", "/api/model"])
def test_only_its_own_host_and_origin_are_answered(site, path):
    port, body = urlsplit(site[0]).port, {"model": "file"} if path == "/api/model" else None
    for host in ("site.example", f"site.example:{port}", f"127.0.0.1.site.example:{port}", "127.0.0.1:1", ""):
        assert fetch(site[0], path, body, Host=host).status == 403
    for origin in ("null", "http://site.example", "http://127.0.0.1:1", f"https://127.0.0.1:{port}"):
        assert fetch(site[0], path, body, Origin=origin).status == 403
    assert fetch(site[0], path, body, Host=f"localhost:{port}", Origin=f"http://localhost:{port}").status == 200
    assert fetch(site[0], path, body, **{"Sec-Fetch-Site": "cross-site"}).status == (200 if path == "/" else 403)


@pytest.mark.parametrize("path", ["/../server.py", "/%2e%2e/server.py", "/own.toml", "/page/main.js", "/%00"])
def test_no_other_file_is_served(site, path):
    assert fetch(site[0], path).status == 404


def test_no_other_model_is_loaded(site):
    address, own = site
    for name in ("other.toml", str(own.with_name("other.toml")), "own.toml", "own.py:model", ""):
        response = fetch(address, "/api/model", {"model": name})
        assert (response.status, "There is no model" in response.text) == (400, True)
    with pytest.raises(InputError, match="There is no model"):
        read(b'{"model": "file"}', has_own=False)


def test_no_option_that_names_a_file_can_be_set():
    barred = [(name, option) for name, entry in CATALOGUE.items() for option in (*entry.files, "forcing")]
    assert len(barred) > len(CATALOGUE)
    for name, option in barred:
        with pytest.raises(InputError, match="cannot set"):
            read(json.dumps({"model": name, "options": {option: "other.toml"}}).encode(), has_own=True)


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        ({"model": "fished-web", "values": {"web": "other.toml"}}, "web"),
        ({"model": "fished-chain", "values": {"forcing": "other.toml"}}, "no parameter"),
        ({"values": {"K": "2*r"}}, "must be a number"),
        ({"values": {"K": [1, 2]}}, "finite numbers"),
        ({"options": {"intervals": "9"}}, "cannot set"),
        ({"path": "other.toml"}, "no field"),
        ({"until": 2001}, "limit is 20 times"),
        ({"until": -1}, "until must be above"),
        ({"seed": -1}, "whole number"),
        ({"show": ["N"] * 13}, "limit is 12"),
        ({"show": ["N + 1"]}, "cannot show"),
        ({"view": "maps"}, "has no view"),
        ({"view": "tipping", "vary": "K", "span": [2, 1]}, "lower to a higher"),
        ({"model": "lattice", "options": {"side": "1e5"}}, "limit is 1,000"),
        ({"model": "lattice", "options": {"side": "9_9_9_9"}}, "limit is 1,000"),
        ({"model": "lake", "options": {"preset": "a/b"}}, "a few words"),
    ],
)
def test_a_bad_request_gets_its_reason(site, ask, words):
    response = fetch(site[0], "/api/view", {"model": "file", "view": "series"} | ask)
    assert response.status == 400
    assert words in json.loads(response.text)["error"]


def test_a_body_must_be_small_json(site):
    large = json.dumps({"model": "file", "view": "x" * limits.BODY_BYTES.most})
    assert fetch(site[0], "/api/view", large).status == 413
    assert fetch(site[0], "/api/view", iter([large.encode()])).status == 413  # in chunks, with no stated length
    assert fetch(site[0], "/api/view", "{}", **{"Content-Type": "text/plain"}).status == 415
    for body in ("", "[" * 50_000, '{"model": "file", "until": NaN}', b"\xff\xfe\xfd"):
        assert fetch(site[0], "/api/view", body).status == 400


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3),
    max_leaves=5,
)


@given(st.dictionaries(st.sampled_from(list(Ask.__dataclass_fields__)), JSON, max_size=2))
def test_any_json_is_read_or_refused(fields):
    try:
        ask = read(json.dumps({"model": "lake"} | fields).encode(), has_own=False)
    except InputError:
        return
    assert ask.model == "lake"
    assert all(getattr(ask, name) == value for name, value in fields.items())


def test_a_busy_port_gets_another_or_a_message(monkeypatch, capsys):
    with server.listen(0) as busy:
        host, port = busy.getsockname()
        assert host == "127.0.0.1"
        assert main(["explore", "--port", str(port)]) == 2
        assert f"Port {port} is in use" in capsys.readouterr().err
        monkeypatch.setattr(server, "USUAL_PORT", port)
        with server.listen(None) as other:
            assert other.getsockname()[1] != port


@pytest.mark.parametrize(
    ("words", "message"), [("lakes", "Did you mean 'lake'"), ("absent.toml", "absent.toml"), ("--port 70000", "65535")]
)
def test_a_bad_command_is_refused_before_serving(capsys, words, message):
    assert main(["explore", *words.split()]) == 2
    assert message in capsys.readouterr().err


@pytest.fixture
def endless(tmp_path):
    """An explorer in this process, with a model that never loads."""
    (tmp_path / "endless.py").write_text(ENDLESS)
    with server.listen(0) as listener:
        explorer = server.Explorer(listener, OwnFile(f"{tmp_path / 'endless.py'}:model"))
        thread = threading.Thread(target=explorer.run)
        thread.start()
        yield explorer
        explorer.stop()
        thread.join()


@pytest.mark.parametrize("how", ["hang up", "stop the server"])
def test_cancelled_work_really_ends(endless, tmp_path, how):
    connection = connect(endless.address)
    connection.request("POST", "/api/model", '{"model": "file"}', {"Content-Type": "application/json"})
    wait_for((tmp_path / "pulse").exists)
    (worker,) = endless.workers.busy
    assert worker.process.is_alive()
    if how == "hang up":
        connection.close()
    else:
        endless.stop()
    wait_for(lambda: not worker.process.is_alive())
    if how == "hang up":
        assert fetch(endless.address, "/api/model", {"model": "fished-chain"}).status == 200
    connection.close()


def test_work_past_the_time_limit_ends(endless, monkeypatch):
    monkeypatch.setattr(limits, "SECONDS", limits.Limit(1, "second"))
    response = fetch(endless.address, "/api/model", {"model": "file"})
    assert (response.status, "stopped after" in response.text) == (422, True)
    wait_for(lambda: not endless.workers.busy)


def test_a_worker_that_dies_is_replaced(tmp_path):
    (tmp_path / "dying.py").write_text("import os\nos._exit(1)\n")

    async def both(workers):
        with pytest.raises(server.ComputationError, match="failed unexpectedly"):
            await workers.do("model", Ask("file"), OwnFile(f"{tmp_path / 'dying.py'}:model"))
        return await workers.do("model", Ask("fished-chain"), None)

    workers = Workers()
    assert asyncio.run(both(workers))[0] == 200
    workers.close()
