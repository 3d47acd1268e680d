"""The live page without a browser: its guards, its buttons, and that it leaves a run's results alone."""

import base64
import io
import signal
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from urllib.error import HTTPError

import numpy as np
import pytest
import xarray as xr
from matplotlib.image import imread
from support.layered_models import Pond, gusts, stirred
from support.live_runs import ADDRESS, Client, address_of, until
from support.models import stepped
from support.processes import PYOM, TINY, assert_same_run, finish, needs_mpirun, restarts, start
from support.threads import on_ranks
from support.tiny import Tiny

import pyom
from pyom import plot
from pyom.live.picture import Picture


class Watched(Tiny):
    def make_plot(self, figure):
        plot.field(self, "dye", figure.subplots(), x="mean", lines="u")

    def user_defined_signal(self):
        self.state.dye[...] = self.itt


@pytest.fixture
def watch(tmp_path, caplog):
    """Run a set-up on ranks that are threads, paused at its start. The client's `ended()` gives what `run` returned."""

    @contextmanager
    def watching(setup=Watched, ranks=1, **options):
        def run(comm):
            return setup(tmp_path / "watched", comm).run(live=True, paused=True, **options)

        with ThreadPoolExecutor(1) as pool:
            runs = pool.submit(on_ranks, ranks, run)
            client = Client(until(lambda: ADDRESS.search(caplog.text) or (runs.done() and runs.result())))
            client.ended = lambda: runs.result(timeout=120)
            try:
                client.status(state="paused")
                yield client
            except OSError:
                client.ended()  # raises what ended the run
                raise
            finally:
                with suppress(OSError):
                    client.order("stop")

    return watching


def pixels(status):
    return imread(io.BytesIO(base64.b64decode(status["picture"])))


def test_every_request_needs_the_token_and_a_bad_order_is_refused(watch):
    with watch(steps=5) as client:
        for token in ("", "wrong", client.token[:-1], "%C3%A9"):
            for path, body in (
                ("", None),
                ("status", None),
                ("order", b'{"order": "step"}'),
                ("end", None),
                ("other", None),
            ):
                with pytest.raises(HTTPError, match="403"):
                    client.request(path, body, token)
        shows = b'"field": "tmep", "indices": {}', b'"field": "u", "indices": {"z": "top"}', b'"field": "u"'
        for body in b"step", b"[]", b"\xff", b'{"order": "jump"}', *(b'{"order": "show", %b}' % s for s in shows):
            with pytest.raises(HTTPError, match="400"):
                client.request("order", body)
        client.order("stop")
        assert client.status(state="stopped")["step"] == 0


def test_it_listens_on_loopback_alone_and_only_during_the_run(tmp_path, monkeypatch):
    made, create = [], socket.create_server
    monkeypatch.setattr(socket, "create_server", lambda address: made.append(create(address)) or made[-1])

    class Probe(Tiny):
        def set_forcing(self):
            assert made[0].getsockname()[0] == "127.0.0.1"

    assert Probe(tmp_path).run(steps=1, live=True)
    assert until(lambda: made[0].fileno() == -1)


def test_the_buttons_act_on_all_ranks_at_one_step(watch, tmp_path):
    with watch(ranks=2, steps=100) as client:
        for name in ("step", "step", "signal", "snapshot", "restart", "step"):
            client.order(name)
        status = client.status(state="paused", step=3, drawn=3)
        client.order("stop")
        assert client.ended() == [False, False]
    assert (status["time"], set(status["courant"])) == ("3 h of 4.16667 d", {"u", "v", "w"})
    assert float(status["courant"]["u"]) > 0
    assert restarts(tmp_path / "watched") == [2, 3]
    snapshot = xr.load_dataset(tmp_path / "watched" / "live_snapshot_step0000000002.nc")
    assert (snapshot.dye == 2).sum() == snapshot.maskT.sum()


def test_a_watched_run_leaves_the_bytes_of_one_that_is_not(watch, tmp_path):
    with watch(ranks=2, steps=20) as client:
        for step, name in enumerate(["make_plot", "rho", "psi", "w"], 1):
            client.order("show", field=name, indices={"z": 1})
            client.order("step")
            assert not client.status(drawn=step, field=name)["fault"]
        client.order("restart")
        client.order("resume")
        assert client.status(state="finished")["drawn"] == 20
    Watched(tmp_path / "alone").run(steps=20)
    assert_same_run(tmp_path / "watched", tmp_path / "alone")


def test_without_make_plot_there_is_a_choice_of_field_and_level(watch):
    with watch(Tiny, steps=5) as client:
        top = client.status(field="temp")
        client.order("show", field="temp", indices={"z": -7})
        bottom = client.status(serial=top["serial"] + 1)
        client.order("signal")
        client.status(messages=["This set-up has no user_defined_signal to call."])
    assert {"dye", "psi"} < set(top["fields"]) and "make_plot" not in top["fields"]
    assert [(level["index"], level["last"]) for level in top["levels"] + bottom["levels"]] == [(2, 2), (0, 2)]
    grey = [np.isclose(pixels(status)[..., :3], 0.72, atol=0.01).all(-1).sum() for status in (top, bottom)]
    assert grey[1] > 5 * grey[0]  # the ridge of eight cells beside the island of one


def test_a_fault_in_make_plot_is_shown_and_the_run_goes_on(watch):
    class Faulty(Tiny):
        def make_plot(self, figure):
            figure.subplots().imshow(self.gather("psi").T)  # only rank 0 has it

    with watch(Faulty, ranks=2, steps=3) as client:
        assert "AttributeError" in client.status(drawn=0)["fault"]
        client.order("resume")
        assert client.ended() == [True, True]


def test_a_browser_that_hangs_neither_holds_the_run_nor_has_pictures_drawn(watch):
    drawings = []

    class Counted(Tiny):
        def make_plot(self, figure):
            drawings.append(self.itt)

    with watch(Counted, steps=300) as client, socket.create_connection(("127.0.0.1", client.port)) as hanging:
        client.status(drawn=0)
        hanging.sendall(f"POST /order?token={client.token} HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\n{{".encode())
        client.order("resume")
        assert client.ended() == [True]
    assert len(drawings) <= 3  # that first one, one for its reader, and the last


def test_the_page_learns_of_a_failure(watch):
    with watch(lambda *arguments: Tiny(*arguments, mishap="refuse"), steps=9) as client:
        client.status(drawn=0)
        client.order("resume")
        assert client.status(state="failed")["messages"] == ["Error: a mishap in the hook"]
        with pytest.raises(pyom.Error, match="mishap"):
            client.ended()


def test_a_paused_run_keeps_to_the_wall_time(tmp_path):
    assert not Tiny(tmp_path).run(steps=5, live=True, paused=True, walltime=0.5)
    assert restarts(tmp_path) == [0]


@pytest.mark.wide
def test_a_paused_run_obeys_a_signal(tmp_path):
    job = start(*PYOM, "run", TINY, "--output", tmp_path, "--steps", 9, "--live", "--paused")
    try:
        client = Client(address_of(job))
        client.order("step")
        client.status(step=1)
    finally:
        job.send_signal(signal.SIGTERM)
    assert (finish(job).returncode, restarts(tmp_path)) == (75, [0, 1])


def test_what_cannot_be_served_is_refused_before_a_file_is_touched(tmp_path, monkeypatch):
    def refuse(message, **options):
        with pytest.raises(pyom.Error, match=message):
            Tiny(tmp_path / "out").run(steps=1, **options)

    with socket.create_server(("127.0.0.1", 0)) as taken:
        refuse("cannot listen on port", live=True, port=taken.getsockname()[1])
    refuse("port cannot be", live=True, port=70000)
    refuse("Add --live", paused=True)
    monkeypatch.setitem(sys.modules, "aiohttp", None)
    refuse(r"\[live\] extra", live=True)
    assert not (tmp_path / "out").exists()


@pytest.mark.validate(group="mpi")
@needs_mpirun
def test_ranks_that_lose_each_other_in_make_plot_end_the_job(tmp_path):
    hook = "    def make_plot(self, figure):\n        self.gather('u').max()\n        self.gather('v')\n"
    hook += "        self.to_xarray()\n"
    (tmp_path / "lost.py").write_text(f"from pyom.setups.eady import Eady\nclass Lost(Eady):\n{hook}")
    job = start(*PYOM, "run", "lost.py", "-n", 2, "--live", "--paused", cwd=tmp_path)
    Client(address_of(job)).status()
    done = finish(job)
    assert done.returncode not in (0, 75) and "'NoneType' object has no attribute 'max'" in done.stderr


def test_the_menu_gives_meanings_and_leaves_out_what_is_off(watch):
    with watch(steps=5) as client:
        status = client.status(drawn=0)
    assert list(status["meanings"]) == status["fields"] and "temperature" in status["meanings"]["temp"]
    assert "surface_taux" in status["fields"]
    assert not {"forc_tke_surface", "forc_iw_bottom", "r_bot_var_u"} & set(status["fields"])


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_layered_model_shows_its_present_streamfunction(ranks):
    def psi(comm, **options):
        model = stepped(Pond(stirred(), gusts(), comm=comm, **options), 3)
        assert "psi" in Picture(model, has_user_plot=False).meanings
        return plot.load(model).psi.values, model.gather("psi") if options else None

    kept = psi(None, keep_fields="psi")[1]
    assert kept.any()
    for shown, _ in on_ranks(ranks, psi):
        np.testing.assert_array_equal(np.nan_to_num(shown), kept)


def test_the_progress_of_a_continued_run_starts_where_it_was(watch, tmp_path):
    Watched(tmp_path / "watched").run(steps=6)
    with watch(until="8h") as client:
        assert client.status(step=6)["done"] == 0.75
