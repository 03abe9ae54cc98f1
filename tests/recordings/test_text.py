import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from prs_edge import InputError
from prs_edge.channel.fading import complex_normal
from tests.recordings.reading import read_recording
from tests.recordings.writers import interleaved, table

SPELLINGS = {
    "matlab": lambda h: f"{h.real:.9g}{h.imag:+.9g}i",
    "matlab display": lambda h: f"{h.real:.8e} {'-' if h.imag < 0 else '+'} {abs(h.imag):.8e}i",
    "numpy": lambda h: f" ({h.real:.18e}{h.imag:+.18e}j)",
    "old numpy": lambda h: f" ({h.real:.9e}+{h.imag:.9e}j)",
    "pandas": lambda h: str(complex(h)),
    "julia": lambda h: f"{h.real:.9g} {'-' if h.imag < 0 else '+'} {abs(h.imag):.9g}im",
    "engineer": lambda h: f"{h.real:.9g}{'-' if h.imag < 0 else '+'}j{abs(h.imag):.9g}",
    "fortran": lambda h: f"{h.real:.9E}{h.imag:+.9E}i".replace("E", "D"),
}
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


@pytest.mark.parametrize("spelling", SPELLINGS)
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    seed=st.integers(0, 1000),
    links=st.integers(1, 4),
    scale=st.sampled_from([1e-9, 1.0, 1e4]),
    dialect=st.sampled_from([",.", "\t.", ";.", " .", "|.", ";,", "\t,", " ,"]),
    encoding=st.sampled_from(ENCODINGS),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "Messung Süd\n\n", "# run 7, lab 2\n"]),
    has_header=st.booleans(),
    has_index=st.booleans(),
)
def test_complex_numbers_come_back_however_they_were_written(
    saved, spelling, seed, links, scale, dialect, encoding, line_end, title, has_header, has_index
):
    csi = scale * complex_normal(np.random.default_rng(seed), (12, links)).astype(complex)
    separator, decimal = dialect
    cells = [[SPELLINGS[spelling](h).replace(".", decimal) for h in row] for row in csi]
    rows = [[number] * has_index + row for number, row in enumerate(cells)]
    header = separator.join(["n"] * has_index + [f"h{link}" for link in range(links)])
    text = title + table(rows, header if has_header else None, separator)
    assert_allclose(read_recording(saved(text.replace("\n", line_end).encode(encoding))).csi, csi)


def decibels(csi):
    return 20 * np.log10(abs(csi))


def degrees(csi):
    return np.angle(csi, deg=True)


@pytest.mark.parametrize(
    ("names", "first", "second"),
    [
        ("h{0}_re,h{0}_im", np.real, np.imag),
        ("Re(h{0}),Im(h{0})", np.real, np.imag),
        ("imag{0},real{0}", np.imag, np.real),
        ("I{0},Q{0}", np.real, np.imag),
        ("ch{0}I,ch{0}Q", np.real, np.imag),
        ("h{0}_r,h{0}_i", np.real, np.imag),
        ("In-phase {0},Quadrature {0}", np.real, np.imag),
        ("re,im", np.real, np.imag),
        ("hreal{0},himag{0}", np.real, np.imag),
        ("gain{0},phase{0}", abs, np.angle),
        ("mag{0},phase{0}", abs, np.angle),
        ("mag{0},phase{0}", abs, degrees),
        ("|h{0}|,∠h{0} (°)", abs, degrees),
        ("h{0} (dB),h{0} (deg)", decibels, degrees),
        ("amp{0}_dB,arg{0}_rad", decibels, np.angle),
    ],
)
def test_named_pairs_of_columns_become_complex_links(saved, csi, names, first, second):
    header = ",".join(names.format(link) for link in range(3))
    path = saved(table(interleaved(first(csi), second(csi)), header))
    assert_allclose(read_recording(path).csi, csi, rtol=1e-5)


def test_parts_are_paired_by_name_and_not_by_place(saved, csi):
    rows = np.hstack([csi.real, csi.imag[:, ::-1], abs(csi[:, :1]), np.full((60, 1), -60)])
    recording = read_recording(saved(table(rows, "a_re,b_re,c_re,c_im,b_im,a_im,a_mag,rssi")))
    assert_allclose(recording.csi, csi, rtol=1e-6)
    assert recording.link_names == ("a", "b", "c")
    assert any("a_mag, rssi" in note for note in recording.notes)


@pytest.mark.parametrize(
    ("values", "spelt"),
    [
        ("re-im", lambda h: interleaved(h.real, h.imag)),
        ("mag-rad", lambda h: interleaved(abs(h), np.angle(h))),
        ("db-deg", lambda h: interleaved(decibels(h), degrees(h))),
        ("db", decibels),
    ],
)
def test_unnamed_signed_columns_need_values(saved, csi, values, spelt):
    path = saved(table(spelt(csi)))
    with pytest.raises(InputError, match=r"cannot be negative.*--values"):
        read_recording(path)
    expected = abs(csi) if values == "db" else csi
    assert_allclose(read_recording(path, values=values).csi, expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("name", "spelt"), [("h{}", abs), ("h{}_dB", decibels), ("power {}", lambda h: abs(h) ** 2)]
)
def test_named_real_columns_become_magnitudes(saved, csi, name, spelt):
    path = saved(table(spelt(csi), ",".join(map(name.format, range(3)))))
    assert_allclose(read_recording(path).csi, abs(csi), rtol=1e-5)


@pytest.mark.parametrize(
    ("name", "tick", "rate_hz"),
    [
        ("time", lambda n: n / 500, 500),
        ("Time (ms)", lambda n: 2 * n, 500),
        ("t_µs", lambda n: 2000 * n + n % 3, 500),
        ("timestamp_ns", lambda n: 1_700_000_000 * 10**9 + 2 * 10**6 * n, 500),
        ("timestamp", lambda n: f"{1.7e9 + n / 500:.3f}", 500),
        ("timestamp", lambda n: 1_700_000_000_000 + 2 * n, None),
        ("timestamp", lambda n: 45_352.5 + n / 86_400, None),
        ("when", lambda n: f"2024-03-01T10:00:00.{2 * n:03}+01:00", 500),
        ("when", lambda n: f"1 Mar 2024 10:00:00.{2 * n:03}", 500),
        ("when", lambda n: f"0 days 00:00:00.{2 * n:03}", 500),
        ("when", lambda n: f"11:59:{n + 30} PM" if n < 30 else f"12:00:{n - 30:02} AM", 1),
        ("Время", lambda n: n / 500, 500),
        ("", lambda n: n, None),
        ("Unnamed: 0", lambda n: n, None),
        ("#", lambda n: n + 1, None),
        (None, lambda n: n / 500, 500),
        (None, lambda n: n + 1, None),
    ],
)
def test_a_time_or_index_column_is_never_a_link(saved, csi, name, tick, rate_hz):
    rows = [[tick(number), *row] for number, row in enumerate(abs(csi))]
    recording = read_recording(saved(table(rows, None if name is None else f"{name},a,b,c")))
    assert_allclose(recording.csi, abs(csi), rtol=1e-6)
    assert recording.sample_rate_hz == rate_hz


def test_a_slowly_rising_link_is_no_clock(saved):
    magnitudes = np.stack([np.sin(np.linspace(0.1, 1.4, 80)), 2 + np.cos(np.arange(80))], axis=1)
    assert read_recording(saved(table(magnitudes))).csi.shape == (80, 2)


@pytest.mark.parametrize(
    ("above", "row", "below"),
    [
        ("0,1,2", "{1},{2},{3}", ""),
        (",0,1,2", "{0},{1},{2},{3}", ""),
        ("-28,-14,7", "{1},{2},{3}", ""),
        ("time,2.412,2.417,2.422", "{0},{1},{2},{3}", ""),
        ('"a" "b" "c"', '"{0}" {1} {2} {3}', ""),
        ("# a b c", "{1} {2} {3}", "# the end"),
        ("time (s)   a   b   c", "  {0}   {1}   {2}   {3}", ""),
        ("Run 7,,\n,,\nOperator,Ann,\n\na,b,c", "{1},{2},{3}", ",,\n\n"),
        ("sep=;\na;b;c;", "{1};{2};{3};", ""),
        ("n\ta\tb\tc\n\t-\t-\t-", "{0}\t{1}\t{2}\t{3}", ""),
        ("site,a,b,c", '"lab 1, room 2\nupstairs",{1},{2},{3}', ""),
        ("site\ta\tb\tc", "5 m 83 cm 47 mm\t{1}\t{2}\t{3}", ""),
        ("a,snr,b,c", "{1},3{0},{2},{3}", ""),
        ("a,carrier,b,c,noise_power", "{1},2.4e9,{2},{3},{1}", ""),
        ("% by MATLAB", "{1}, {2}, {3}  # fine", "\x1a"),
    ],
)
def test_layouts_of_other_tools(saved, csi, above, row, below):
    rows = [row.format(number, *values) for number, values in enumerate(abs(csi))]
    recording = read_recording(saved("\n".join([above, *rows, below]), "My Run (1).CSV"))
    assert_allclose(recording.csi, abs(csi), rtol=1e-6)


def test_an_index_named_i_is_not_the_in_phase_part(saved, csi):
    rows = [[at, h.real, h.imag] for at, h in enumerate(csi[:, 0])]
    assert_allclose(read_recording(saved(table(rows, "i,I,Q"))).csi, csi[:, :1], rtol=1e-6)


def test_a_steady_link_has_the_phase_unit_of_the_others(saved, csi):
    csi[:, 0] = 1.5 + 0.1j
    path = saved(table(interleaved(abs(csi), degrees(csi)), "mag,phase," * 2 + "mag,phase"))
    assert_allclose(read_recording(path).csi, csi, rtol=1e-5)


def test_a_header_of_two_rows(saved, csi):
    recording = read_recording(saved(table(csi.view("f4"), "a,,b,,c,\nre,im,re,im,re,im")))
    assert_allclose(recording.csi, csi, rtol=1e-6)
    assert recording.link_names == ("a", "b", "c")


def test_pairs_as_cpp_prints_them(saved, csi):
    rows = [[f"({h.real},{h.imag})" for h in row] for row in csi]
    assert_allclose(read_recording(saved(table(rows, separator=" "))).csi, csi, rtol=1e-6)


@pytest.mark.parametrize("line", ["# fs = 2 kHz", "Sample rate (Hz),2000", "# run 3, dt: 0.5 ms"])
def test_a_sample_rate_above_the_table(saved, csi, line):
    recording = read_recording(saved(table(abs(csi[:, :2]), line)))
    assert (recording.sample_rate_hz, recording.csi.shape) == (2000, (60, 2))


@pytest.mark.parametrize("front", [None, "abc", range(3)])
def test_a_row_for_each_link(saved, csi, front):
    rows = [[*([front[at]] if front else []), *row] for at, row in enumerate(abs(csi).T)]
    header = "," + ",".join(map(str, range(60))) if isinstance(front, range) else None
    assert_allclose(read_recording(saved(table(rows, header))).csi, abs(csi), rtol=1e-6)


def test_a_row_for_each_link_and_instant(saved, csi):
    rows = [[row / 100, link, h.real, h.imag] for (row, link), h in np.ndenumerate(csi)]
    recording = read_recording(saved(table(rows, "time,relay,re,im")))
    assert_allclose(recording.csi, csi, rtol=1e-6)
    assert recording.sample_rate_hz == 100


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("1,234;2,500\n3,100;4,000\n", {"decimal": "comma"}, [[1.234, 2.5], [3.1, 4]]),
        ("1,234;2,500\n3,100;4,000\n", {"decimal": "point"}, [[1234, 2500], [3100, 4000]]),
        ("1.234;2.500\n3.100;4.000\n", {"decimal": "comma"}, [[1234, 2500], [3100, 4000]]),
        ("1,5\n2,25\n", {"decimal": "comma"}, [[1.5], [2.25]]),
        ("1,5\n2,25\n", {"decimal": "point"}, [[1, 5], [2, 25]]),
        ("a,b\n1,x\n2,3\n", {"columns": "a"}, [[1], [2]]),
        ("a_db,b\n20,1\n0,3\n", {"columns": "0"}, [[10], [1]]),
        ("mag,phase\n1,0\n2,90\n", {"values": "mag-deg"}, [[1], [2j]]),
        ("mag,phase\n-20,0\n20,0\n", {"values": "db-rad"}, [[0.1], [10]]),
        ("Gain in dB\na,b\n20,0\n0,40\n", {"values": "db"}, [[10, 1], [1, 100]]),
        ("a_re,b_im\n1,2\n3,4\n", {"values": "re-im"}, [[1 + 2j], [3 + 4j]]),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(saved, text, options, expected):
    path = saved(text)
    with pytest.raises(InputError, match=f"--{next(iter(options))}"):
        read_recording(path)
    assert_allclose(read_recording(path, **options).csi, expected, atol=1e-12)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.234,5;0,5\n2 000,25;1\n", [[1234.5, 0.5], [2000.25, 1]]),
        ('"1,234.5",0.5\n2,1\n', [[1234.5, 0.5], [2, 1]]),
        ("h\n1,05\n2,5\n", [[1.05], [2.5]]),
        ("a,b\n1,5\n2,25\n", [[1, 5], [2, 25]]),
        ("re;im\n−1,5;2\n1;−2\n", [[-1.5 + 2j], [1 - 2j]]),
    ],
)
def test_decimal_marks_that_the_file_proves(saved, text, expected):
    assert_allclose(read_recording(saved(text)).csi, expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b\n1.5,2.5\n1.5\n1.5,2.5\n", "line 3 has 1 cell"),
        ("1.5,2.5,x\n1.5,2.5,3.5\n1.5,2.5,3.5\n", "line 1, column 2 holds 'x'"),
        ("re,im\n1.5,(2.5)\n1.5,2.5\n", r"'\(2.5\)'"),
        ("0.5 0.5i,1.5 1i\n0.5+1i,2+1i\n1+1i,2+2i\n", "line 1"),
        ("a,b\n1.5 V,2.5\n2.5 V,3.5\n", "'1.5 V'"),
        ("a;b\n0,5;0,25\n0.5;0,75\n", "line 3.*--decimal"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", "names 2 columns"),
        ("0,5,1,05\n0,7,1,25\n", "within and between"),
        ("a,b\n1.5,2.5\na,b\n1.5,2.5\n", "line 3"),
        ("a,b\n1.5,2.5\n,3.5\n", "non-finite"),
        ("a,b\n1.5,2.5\n#N/A,3.5\n", "non-finite"),
        ('h\n1.5\n""\n2.5\n', "non-finite"),
        ("a,b\n", "no line of it holds numbers"),
    ],
)
def test_damage_is_refused_with_its_place(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_recording(saved(text))


def test_empty_rows_and_columns_are_reported(saved):
    notes = " ".join(read_recording(saved("a,b\n1.5,\n,\n2.5,\n")).notes)
    assert "1 empty row" in notes
    assert "empty: b" in notes


def test_a_code_page_changes_only_names(saved):
    path = saved("Юг;Север\n0,5;0,25\n0,75;1\n".encode("cp1251"))
    assert any("--encoding" in note for note in read_recording(path).notes)
    assert read_recording(path, encoding="cp1251").link_names == ("Юг", "Север")


def test_a_flaw_far_down_a_long_file_is_found(saved, rng):
    lines = table(rng.random((30_000, 2)).round(3)).splitlines()
    assert read_recording(saved("\n".join(lines))).csi.shape == (30_000, 2)
    lines[28_000] = "0.5,0.7.1"
    with pytest.raises(InputError, match="line 28,001"):
        read_recording(saved("\n".join(lines)))
