"""Builds the manual as a web site in site/: ./run docs

The pages are written to be read in the repository. So this gathers them in a scratch folder with
the README, the executed tutorial and each file that they link to, and hands that to MkDocs.
A broken link or anchor, or an error in the tutorial, fails the build.
"""

import argparse
import base64
import hashlib
import logging
import os
import re
import shutil
import sys
from contextlib import suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
import pandas as pd
from mkdocs.commands.build import build
from mkdocs.config import load_config
from mkdocs.exceptions import MkDocsException
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from PIL import Image
from pygments.formatters import HtmlFormatter
from traitlets.config import Config

import cfmimo

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
TUTORIAL = DOCS / "tutorial.ipynb"
# A code block matches first, so that what looks like a link inside one is left alone.
_LINK = re.compile(r"^```.*?^```|\[([^\[\]]*)\]\((?!\w+:|#)([^)#]+)(#[^)]*)?\)", re.M | re.S)
_PICTURES = (".png", ".svg")
_MOST_PIXELS, _COLOURS = 800, 128
_LANGUAGES = {".py": "python", ".smk": "python", ".yaml": "yaml", ".cff": "yaml", ".toml": "toml"}


class BrokenLinkError(Exception):
    pass


def fenced(text: str, language: str = "text") -> str:
    return f"````{language}\n{text.rstrip()}\n````\n"


def executed_tutorial() -> nbformat.NotebookNode:
    notebook = nbformat.read(TUTORIAL, as_version=4)
    with TemporaryDirectory() as folder:
        private = {"transport": "ipc", "ip": f"{folder}/kernel"}  # no open port
        config = Config({"KernelManager": private})
        client = NotebookClient(
            notebook, timeout=600, config=config, record_timing=False, coalesce_streams=True
        )
        client.execute(cwd=folder)
    return notebook


def code_digest(notebook: nbformat.NotebookNode) -> str:
    code = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    return hashlib.sha256("\n".join(code).encode()).hexdigest()[:12]


def _small_picture(encoded: str) -> str:
    """A PNG in Base64 with few colours and no metadata, since the repository keeps it."""
    picture = Image.open(BytesIO(base64.b64decode(encoded))).convert("RGB")
    picture.thumbnail((_MOST_PIXELS, _MOST_PIXELS))
    small = BytesIO()
    picture.quantize(_COLOURS, Image.Quantize.FASTOCTREE).save(small, "PNG", optimize=True)
    return base64.b64encode(small.getvalue()).decode()


def renew_tutorial() -> None:
    """Store the notebook with its outputs, for those who only browse the repository."""
    notebook = executed_tutorial()
    for cell in notebook.cells:
        if cell.cell_type == "code":  # a warning names paths of this machine
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
        for output in cell.get("outputs", []):
            if picture := output.get("data", {}).get("image/png"):
                output.data["image/png"] = _small_picture(picture)
    notebook.metadata.language_info = {"name": "python"}
    notebook.metadata.outputs_of_code = code_digest(notebook)
    nbformat.write(notebook, TUTORIAL)


def tutorial_page(pages: Path, execute: bool) -> str:
    """The notebook as Markdown. Its pictures are written to `pages`."""
    notebook = executed_tutorial() if execute else nbformat.read(TUTORIAL, as_version=4)
    parts = []
    for index, cell in enumerate(notebook.cells):
        if written := re.match(r"%%writefile (\S+)(\n.*)", cell.source, re.S):
            parts.append(fenced(f"# {written[1]}{written[2]}", _LANGUAGES[Path(written[1]).suffix]))
            continue
        parts.append(fenced(cell.source, "python") if cell.cell_type == "code" else cell.source)
        for number, output in enumerate(cell.get("outputs", [])):
            if picture := output.get("data", {}).get("image/png"):
                name = f"tutorial_{index}_{number}.png"
                (pages / name).write_bytes(base64.b64decode(picture))
                width = output.metadata.get("image/png", {}).get("width", "auto")
                parts.append(f'<img src="{name}" width="{width}" alt="What the code above draws">')
            else:
                parts.append(fenced(output.get("text") or output["data"]["text/plain"]))
    shutil.copyfile(TUTORIAL, pages / TUTORIAL.name)
    return "\n\n".join([*parts, f'<a href="{TUTORIAL.name}" download>Download the notebook</a>'])


def place(file: Path) -> Path:
    """Where a file or folder of the repository goes in the site."""
    if file == ROOT / "README.md":
        return Path("index.md")
    if file.parent == DOCS and file.suffix in (".md", ".ipynb"):
        return Path(f"{file.stem}.md")
    # MkDocs leaves out hidden folders.
    parts = [re.sub(r"^\.", "dot-", part) for part in file.relative_to(ROOT).parts]
    return Path("files", *parts[:-1], parts[-1] + ("" if file.suffix in _PICTURES else ".md"))


def as_page(file: Path) -> str:
    if file.suffix == ".md":
        return file.read_text("utf-8") + (_reference() if file == DOCS / "library.md" else "")
    if file.is_dir():
        entries = sorted(path for path in file.iterdir() if not path.name.startswith((".", "__")))
        body = "".join(f"- [{path.name}]({file.name}/{path.name})\n" for path in entries)
    elif file.suffix == ".csv":
        body = pd.read_csv(file, dtype=str, keep_default_na=False).to_html(index=False, border=0)
    else:
        try:
            language = _LANGUAGES.get(file.suffix, "text")
            body = fenced(file.read_text("utf-8"), f'{language} linenums="1"')
        except UnicodeDecodeError:
            body = "This is a binary file. You find it in the repository."
    return f"# `{file.relative_to(ROOT).as_posix()}`\n\n{body}\n"


def _reference() -> str:
    return "\n## Reference\n\n" + "".join(f"::: cfmimo.{name}\n\n" for name in cfmimo.__all__)


def _definition(label: str, file: Path) -> str:
    """The anchor of the function that a link such as [`lmmse`](lmmse.py) names."""
    if file.suffix != ".py" or not (name := re.fullmatch(r"`(\w+)`", label)):
        return ""
    for number, line in enumerate(file.read_text("utf-8").splitlines(), 1):
        if re.match(rf"\s*(def|class) {name[1]}\b|{name[1]}(:| =)", line):
            return f"#line-0-{number}"
    raise BrokenLinkError(f"{file.relative_to(ROOT)} does not define {name[1]}")


def gather(file: Path, pages: Path, text: str | None = None) -> None:
    """Write `file` to its place under `pages`, and likewise all that it links to."""
    if (target := pages / place(file)).exists():
        return
    target.parent.mkdir(parents=True, exist_ok=True)
    if file.suffix in _PICTURES:
        shutil.copyfile(file, target)
        return
    target.touch()

    def relinked(link: re.Match[str]) -> str:
        label, path, anchor = link.groups()
        if path is None:
            return link[0]
        linked = (file.parent / path).resolve()
        if not (linked.exists() and linked.is_relative_to(ROOT)):
            raise BrokenLinkError(f"{file.relative_to(ROOT)} links to {path}, which does not exist")
        if linked != TUTORIAL:
            gather(linked, pages)
        there = Path(os.path.relpath(pages / place(linked), target.parent)).as_posix()
        return f"[{label}]({there}{anchor or _definition(label, linked)})"

    target.write_text(_LINK.sub(relinked, text or as_page(file)), "utf-8")


def build_site(site: Path, execute: bool = True) -> None:
    with TemporaryDirectory() as scratch:
        pages = Path(scratch)
        for page in (ROOT / "README.md", *DOCS.glob("*.md")):
            gather(page, pages)
        gather(TUTORIAL, pages, tutorial_page(pages, execute))
        shutil.copyfile(DOCS / "site/site.css", pages / "site.css")
        (pages / "code.css").write_text(HtmlFormatter().get_style_defs(".highlight"))
        config = load_config(str(DOCS / "site/mkdocs.yml"), docs_dir=scratch, site_dir=str(site))
        build(config)


def serve(site: Path) -> None:
    handler = partial(SimpleHTTPRequestHandler, directory=site)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server, suppress(KeyboardInterrupt):
        print(f"Open http://127.0.0.1:{server.server_port}/ and stop with Ctrl-C.", flush=True)
        server.serve_forever()


def main() -> None:
    parser = argparse.ArgumentParser(prog="./run docs", description="Build the manual in site/.")
    parser.add_argument("--quick", action="store_true", help="show the tutorial's stored outputs")
    parser.add_argument(
        "--renew", action="store_true", help="first run the tutorial, and store its outputs in it"
    )
    parser.add_argument("--serve", action="store_true", help="then serve it, which search needs")
    options, site = parser.parse_args(), ROOT / "site"
    logging.basicConfig(format="%(message)s")
    try:
        if options.renew:
            renew_tutorial()
        build_site(site, execute=not (options.quick or options.renew))
    except (BrokenLinkError, CellExecutionError, MkDocsException) as error:
        sys.exit(f"error: {error}")
    print(f"Built {site / 'index.html'}")
    if options.serve:
        serve(site)


if __name__ == "__main__":
    main()
