"""Text that is not UTF-8 is read as Windows-1252, and the user is told of any code page that is more likely."""

import pytest

from popaccounts.errors import InputError
from popaccounts.reading.formats.reader import read_grid

POLISH = "Łódzkie,Śląskie,Małopolskie,Świętokrzyskie"


def delimited(names):
    return "region,count\n" + "".join(f"{name},12\n" for name in names.split(","))


def aligned(names):
    return delimited(names).replace(",", "    ")


def pc_axis(names, first='SUBJECT-AREA="People";'):
    values = ",".join(f'"{name}"' for name in names.split(","))
    return f'{first}\nSTUB="region";\nVALUES("region")={values};\nDATA=\n{"12 " * len(names.split(","))};'


def regions(grid):
    return ",".join(grid.columns[0].to_pylist()[1:])


@pytest.mark.parametrize(
    "names",
    [
        "Zürich",
        "Örebro,Gävle,Skåne",
        "Île-de-France,Côte-d\u2019Or,Isère",
        "A Coruña,Cádiz,Ávila,São Paulo,Forlì,Tromsø,Liège",
        "Höfuðborgarsvæði,Þingeyjarsveit",
        "Pärnu,Jõgeva",
        "0\u20134,km²,1\u00a0234,Nº 1,1ª",
    ],
)
def test_western_names_are_read_with_no_warning(names):
    grid = read_grid(delimited(names).encode("cp1252"), "f")
    assert regions(grid) == names
    assert grid.encoding_note.startswith("f is not UTF-8, and is read as Windows-1252.")


@pytest.mark.parametrize("layout", [delimited, aligned, pc_axis])
@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("windows-1250", POLISH),
        ("windows-1251", "Москва,Тверская область,Санкт-Петербург"),
        ("windows-1253", "Αττική,Κρήτη,Θεσσαλία"),
        ("windows-1254", "İstanbul,Şanlıurfa,Muğla,Kütahya,Gümüşhane"),  # noqa: RUF001
        ("cp932", "北海道,青森県,東京都,大阪府"),
        ("cp949", "서울특별시,부산광역시,경기도"),
    ],
)
def test_the_likely_code_page_is_named(layout, encoding, names):
    content = layout(names).encode(encoding)
    try:
        said = read_grid(content, "f").encoding_note
        assert said.startswith("[doubtful_encoding] ")
    except InputError as error:
        said = str(error)
    assert f'encoding = "{encoding}"' in said
    grid = read_grid(content, "f", encoding=encoding)
    assert (regions(grid), grid.encoding_note) == (names, None)


@pytest.mark.parametrize(
    "first", ['SUBJECT-AREA="x";', 'NOTE[en]("region")="a;b";', "COPYRIGHT=YES;", 'UNITS="persons";']
)
def test_pc_axis_may_start_with_any_keyword(first):
    grid = read_grid(pc_axis("A,B", first).encode(), "f")
    assert (grid.description, regions(grid)) == ("PC-Axis, UTF-8", "A,B")


def test_a_title_with_an_equals_sign_is_no_keyword():
    assert read_grid(b"N=2;\nregion;count\nA;1\n", "f").description.startswith("CSV")


def test_a_code_page_is_found_far_down_and_a_false_one_is_doubted():
    late = pc_axis(POLISH, f'NOTE="{"x" * 5000}";CODEPAGE="windows-1250";').encode("cp1250")
    assert regions(read_grid(late, "f")) == POLISH
    assert "windows-1250" in read_grid(late.replace(b"windows-1250", b"iso-8859-1"), "f").encoding_note


def test_the_warning_reaches_the_user(cli, tmp_path):
    (tmp_path / "study.toml").write_text("")
    (tmp_path / "population.csv").write_text("year," + delimited(POLISH).replace("\n", "\n2020,")[:-5], "cp1250")
    (tmp_path / "deaths.csv").write_text("period," + delimited(POLISH).replace("\n", "\n2020,")[:-5], "cp1250")
    assert "It is likely to be windows-1250, which gives 'Łódzkie'" in cli("check", ".").err
