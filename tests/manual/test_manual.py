"""Follows the manual as a reader would, each page in a folder of its own.

A block's language says what is done with it:
  cpp      It must be an excerpt of a program in examples/, which the build compiles.
  console  Each line after "$ " is run, and must print the lines below it.
  python   It is run after the page's earlier ones, and must print the text block that follows.
  sh       It may only hold commands that .ci/run runs.
A file's name after the language saves the block under that name. In output, "..." stands for
anything, and numbers may differ by the rounding of another processor.
"""

import os
import re
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("BLWS_SHARED_DATA", ROOT.parent / "shared/data"))
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Their sh blocks install things, or are a command's synopsis.
LOOK_UP_PAGES = ("building.md", "command.md", "python.md")
DATA_FILES = {
    Path(path).name: DATA / path
    for path in (
        "completion/airquality.csv",
        "completion/filmtrust_ratings.txt",
        "completion/metaboliteData.csv",
        "completion/metaboliteDataComplete.csv",
        "svd/illc1850.mtx",
        "video/RobustPCA_video_demo.avi",
    )
}
BLOCK = re.compile(r"^```(\w*) ?(\S*)\n(.*?)^```\n", re.MULTILINE | re.DOTALL)
NUMBER = r"(?<![\w\".])(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)(?![\w\"])"

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks_of(page):
    return BLOCK.findall(page.read_text())


def prints(shown, printed):
    pattern, numbers = "", []
    for k, piece in enumerate(re.split(NUMBER, shown.strip())):
        if k % 2:
            numbers.append(float(piece))
            pattern += NUMBER
        else:
            pattern += ".*?".join(map(re.escape, re.split(r"\n?\.\.\.\n?", piece)))
    found = re.fullmatch(pattern, printed.strip(), re.DOTALL)
    return bool(found) and list(map(float, found.groups())) == pytest.approx(numbers, rel=0.03)


def run_session(session):
    for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", session, re.MULTILINE):
        shell = ["bash", "-o", "pipefail", "-c", command]
        done = subprocess.run(shell, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        assert done.returncode == 0, f"{command}\n{done.stdout}"
        assert not shown or prints(shown, done.stdout), f"{command}\n{done.stdout}"


def test_output_is_compared():
    assert prints('row "12": 0.500 ...\n...\nend', 'row "12": 0.505 in 3 s\nmore\nend\n')
    assert not prints("error 0.5", "error 0.6")
    assert not prints('row "2627"', 'row "2628"')
    assert not prints("converged", "warning\nconverged")


@every_page
def test_commands_print_what_is_shown(page, tmp_path, monkeypatch, capsys):
    blocks = blocks_of(page)
    for name, file in DATA_FILES.items():
        if any(name in text for _, _, text in blocks) and not file.exists():
            pytest.skip(f"no test data at {file}")
        (tmp_path / name).symlink_to(file)
    (tmp_path / "blws").symlink_to(ROOT)
    monkeypatch.chdir(tmp_path)
    names, printed = {}, None
    for language, name, text in blocks:
        if name:
            Path(name).write_text(text)
        elif language == "console":
            run_session(text)
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
            printed = capsys.readouterr().out
        elif language == "text":
            assert printed is not None and prints(text, printed), printed
        else:
            assert language in ("cpp", "sh"), f"nothing checks this block:\n{text}"


@every_page
def test_cpp_is_from_the_examples(page):
    def unindented(text):
        return re.sub(r"^ +", "", text, flags=re.MULTILINE)

    examples = [unindented(file.read_text()) for file in (ROOT / "examples").glob("*.cpp")]
    for language, _, text in blocks_of(page):
        assert language != "cpp" or any(unindented(text) in whole for whole in examples), text


@every_page
def test_ci_runs_the_other_commands(page):
    script = (ROOT / ".ci/run").read_text()
    for language, _, text in blocks_of(page):
        if language == "sh" and page.name not in LOOK_UP_PAGES:
            for line in text.splitlines():
                assert line.split("#")[0].strip() in script


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text())
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            anchors = [
                re.sub(r"[^\w -]", "", words).lower().replace(" ", "-") for words in headings
            ]
            assert anchor in anchors, f"{path}#{anchor}"
