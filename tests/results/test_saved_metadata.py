"""What ``save`` accepts of the user's attributes and metadata reads back unchanged."""

import json
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from expectations import CHAIN, analyse
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from mne_connectivity import read_connectivity
from numpy.testing import assert_array_equal

from mne_pdcfact import read_directed_connectivity

pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")  # MNE's, in its own reader

TEXTS = st.text(st.sampled_from('a1 _/\0\n"é𝛉\ud800'), max_size=4)
SCALARS = st.one_of(
    st.none(), st.booleans(), st.integers(), st.floats(), TEXTS, st.dates(), st.binary(max_size=3)
)
NAMES = TEXTS | st.sampled_from(["scale_factor", "units", "_FillValue", "NAME", "__type__", "data"])
VALUES = st.recursive(
    SCALARS | arrays.arrays(st.sampled_from(["f4", "c16", "u1", "U2", "M8[s]"]), (2, 1)),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.tuples(inner)
        | st.dictionaries(NAMES | st.integers(), inner, max_size=2)
    ),
    max_leaves=3,
)
COLUMNS = st.one_of(
    st.lists(items, min_size=2, max_size=2).map(
        lambda pair, dtype=dtype: pd.Series(pair, dtype=dtype)
    )
    for items, dtype in [
        (st.floats(), "float64"),
        (st.floats(width=32), "float32"),
        (st.integers(0, 2**64 - 1), "uint64"),
        (st.none() | st.integers(-9, 9), "Int8"),
        (st.none() | st.text("ab"), "category"),
        (st.none() | st.text("a1"), "string"),
        (st.timedeltas(timedelta(0), timedelta(9)), "timedelta64[us]"),
        (SCALARS, object),
    ]
)


@pytest.fixture(scope="module")
def round_trip(tmp_path_factory):
    con = analyse(CHAIN.simulate(1000, rng=0), n_fft=16)
    path = tmp_path_factory.mktemp("metadata") / "a.nc"

    def round_trip(attrs, metadata):
        changed = con.copy()
        changed.attrs.update(attrs)
        changed.metadata = metadata
        changed.save(path, overwrite=True)
        back = read_directed_connectivity(path)
        assert_array_equal(back.get_data(), con.get_data())
        assert_array_equal(read_connectivity(path).get_data("dense"), con.get_data("dense"))
        # repr shows types and digits, and is equal for NaN.
        with np.printoptions(floatmode="unique"):
            assert repr({name: back.attrs[name] for name in attrs}) == repr(attrs)
        pd.testing.assert_frame_equal(back.metadata, metadata, check_exact=True)

    return round_trip


@settings(max_examples=6)
@given(
    attrs=st.dictionaries(NAMES, VALUES, min_size=3, max_size=6),
    columns=st.lists(st.tuples(st.text("a1", max_size=1) | st.integers(), COLUMNS), min_size=3),
)
def test_generated_attributes_and_metadata(round_trip, attrs, columns):
    table = pd.DataFrame({index: column for index, (_, column) in enumerate(columns)})
    round_trip(attrs, table.set_axis([name for name, _ in columns], axis=1))


def test_what_studies_note_down(round_trip):
    days = pd.date_range("2024-03-30", periods=2, tz="Europe/Berlin", name="day")
    columns = {
        "field": [1.2345678e-13, np.inf],
        "rt": pd.to_timedelta([0.3, None], "s"),
        "age": pd.cut([31, 77], [20, 40, 60]),
        "start": days,
        "month": pd.period_range("2024-01", periods=2, freq="M"),
        "id": ["007", "1e3"],
        "index": [date(2020, 1, 2), (1, 2)],
        "level_0": [True, False],
    }
    attrs = {
        "scale_factor": 1e-6,
        "units": "days since surgery",
        "doses": {1: (np.float32(0.1), np.zeros((0, 3)))},
        "recorded": datetime(2020, 1, 1, tzinfo=UTC),
        "folder": Path("a/b"),
        "seed": 2**100,
    }
    round_trip(attrs, pd.DataFrame(columns, index=days))
    round_trip({}, pd.DataFrame(columns).set_index(["id", "age"]))


def test_what_cannot_come_back_is_refused_by_name(round_trip):
    with pytest.raises(TypeError, match=r"attrs\['model'\].*type object"):
        round_trip({"model": [object()]}, pd.DataFrame())
    with pytest.raises(TypeError, match=r"metadata\['model'\].*type object"):
        round_trip({}, pd.DataFrame({"age": [31], "model": [object()]}))


def test_version_2_opens_with_what_its_own_reader_failed_on(tmp_path):
    path = tmp_path / "a.nc"
    path.write_bytes((Path(__file__).parents[1] / "data" / "format2_static.nc").read_bytes())
    values = read_directed_connectivity(path).get_data()
    table = pd.DataFrame({"age": [31], "rt": pd.to_timedelta([0.3], "s")})
    with h5py.File(path, "r+") as file:
        file["__xarray_dataarray_variable__"].attrs["scale_factor"] = 1e-6
        attrs = file["mne_pdcfact"].attrs
        description = json.loads(attrs["description"]) | {"metadata": table.to_json(orient="table")}
        attrs["description"] = json.dumps(description)
        del attrs["checksums"]
    con = read_directed_connectivity(path)
    assert_array_equal(con.get_data(), values)
    assert con.metadata["age"].tolist() == [31]
