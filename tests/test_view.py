"""The view of a cell and of a network, fed with real telemetry."""

import itertools

import numpy as np
import pmt
import pytest
from gnuradio import gbsm as gr_gbsm
from PyQt5 import QtCore, QtTest

import gbsm
from support import room, urban

pytestmark = pytest.mark.xdist_group("companion")


def view_of(emulator, *arguments):
    view = gr_gbsm.view(*arguments)
    emulator.watch(lambda frame: view._on_frame(pmt.to_pmt(frame)))
    return view.widget()


def test_twenty_nodes_are_all_on_the_map_with_names_that_do_not_overlap(application):
    # Ten pairs, whose names would overlap if all stood on one side of their nodes.
    places = [[100 * (i // 2 % 4) + 12 * (i % 2), 100 * (i // 8), 2] for i in range(20)]
    nodes = {f"node{i}": {"position": place} for i, place in enumerate(places)}
    network = gbsm.Network("free-space", 1e3, carrier_frequency=1e9, nodes=nodes)
    view = view_of(network)
    view.show()
    for _ in range(2):
        network.process({}, 1)
        network.advance(0.1)
        view.refresh()
        application.processEvents()
    boxes = [
        label.textItem.sceneBoundingRect().adjusted(4, 4, -4, -4)
        for label in view.map.names.values()
    ]
    view.hide()
    assert {label.toPlainText() for label in view.map.names.values()} == set(nodes)
    assert not any(one.intersects(other) for one, other in itertools.combinations(boxes, 2))
    assert all(view.map.plot.viewRect().contains(x, y) for x, y, _ in places)
    assert len(view.map.links.getData()[0]) == 20 * 19
    assert not view.chooser.sender_menu.isEnabled() and not view.chooser.hint.isHidden()


def test_a_cell_shows_all_its_ues_and_the_paths_of_the_chosen_one(application):
    ues = {"a": {"position": [50, 0, 1.5]}, "b": {"position": [0, 70, 1.5]}}
    cell = gbsm.Cell(urban(), ues, 1e4)
    view = view_of(cell, "", "b")
    cell.downlink(np.ones((cell.base_ports, 1)))
    view.refresh()
    assert set(view.map.names) == {"base", "a", "b"}
    assert np.ravel(view.map.terminals[1].getData()).tolist() == [0, 70]
    QtTest.QTest.keyClick(view.chooser.receiver_menu, QtCore.Qt.Key_Up)
    view.refresh()
    assert np.ravel(view.map.terminals[1].getData()).tolist() == [50, 0]


def test_a_sites_paths_join_its_terminals_and_impulse_responses_have_no_map(application, tmp_path):
    channel = gbsm.Channel(room.write(tmp_path / "room.npz", room.walk(), tracer=room.Room(1)), 1e4)
    view = view_of(channel)
    channel.process(np.ones((1, 1)))
    view.refresh()
    x, y = view.map.first_bounces.getData()
    assert [x.min(), x.max(), y.min(), y.max()] == pytest.approx([0, 24, 0, 10], abs=1e-3)
    direct = np.transpose(view.map.middle_legs.getData())[-2:]
    assert direct == pytest.approx(np.array([room.ACCESS_POINT[:2], room.walk()[0, :2]]))
    assert view.map.suits(view._frames.latest())

    np.savez(tmp_path / "cir.npz", times=[0], delays=[0, 1e-6], gains=[[1, 0.5j]])
    channel = gbsm.Channel(tmp_path / "cir.npz", 1e4)
    view = view_of(channel)
    channel.process(np.ones((1, 1)))
    assert not view.map.suits(view._frames.latest())


def test_a_satellites_paths_are_drawn_without_its_delay_until_it_sets(application):
    channel = gbsm.Channel("satellite-pass", 1e5)
    view = view_of(channel)
    channel.process(np.ones((1, 1)))
    view.refresh()
    assert "elevation 10.0°; all paths add 6.443 ms and 45.1 kHz" in view.caption.text()
    assert 0 < view.heads.getData()[0].max() < 100 and abs(view.spectrum.getData()[0]).max() < 20
    channel.advance(700)
    channel.process(np.ones((1, 20_000)))
    view.refresh()
    assert "below the horizon" in view.caption.text()
