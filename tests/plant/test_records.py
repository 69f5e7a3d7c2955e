from dataclasses import field, replace

import pytest

from whitebox_mpc.parts import Record


class Store(Record):
    mass_kg: float
    start_c: float = 20.0
    loss_w_k: float = field(default_factory=lambda: 2.0)

    def __post_init__(self):
        self.mass_kg = abs(self.mass_kg)


def test_a_record_behaves_as_a_dataclass():
    store = Store(mass_kg=-1.0)
    assert repr(store) == "Store(mass_kg=1.0, start_c=20.0, loss_w_k=2.0)"
    assert store == Store(mass_kg=1.0) != replace(store, start_c=5.0)
    assert store.pack().tolist() == [(1, 20, 2)]
    with pytest.raises(TypeError, match="lacks a value for 'mass_kg'"):
        Store()
    with pytest.raises(TypeError, match="has no field 'mass'"):
        Store(mass_kg=1.0, mass=1.0)
