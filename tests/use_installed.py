"""Use an installed stockflow as a user would. Run it with the Python of a clean environment, outside the checkout."""

import subprocess
import sys
import tempfile
import urllib.request
from pathlib import Path

COMMAND = str(Path(sys.executable).with_name("stockflow"))


def stockflow(folder, *arguments, typed=""):
    return subprocess.run(
        [COMMAND, *arguments], cwd=folder, input=typed, stdout=subprocess.PIPE, text=True, check=True
    ).stdout


def served_page(folder):
    arguments = [COMMAND, "serve", "sea_lion", "--no-browser", "--port", "0"]
    with subprocess.Popen(arguments, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = next(
                word for line in server.stdout for word in line.split() if word.startswith("http://127.0.0.1")
            )
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor())
            return direct.open(address, timeout=60).read().decode()
        finally:
            server.terminate()


def main():
    with tempfile.TemporaryDirectory() as folder:
        assert "death" in stockflow(folder, "run", "sea_lion", "--set", "prey abundance=0.7", "--plot", "run.png")
        stockflow(folder, "diagram", "sea_lion", "--out", "diagram.png")
        assert all(Path(folder, name).read_bytes().startswith(b"\x89PNG") for name in ("run.png", "diagram.png"))
        assert "day 10 " in stockflow(folder, "step", "sea_lion", typed="step 10")
        assert "<script" in served_page(folder)
        stockflow(folder, "publish", "epidemic", "--out", "page.html")
        assert "published/answers.js" in Path(folder, "page.html").read_text("utf-8")
        assert "within tolerance" in stockflow(folder, "reproduce", "sea_lion")
        assert "no problems" in stockflow(folder, "check", "grey_seal_cod")
    print("The installed stockflow runs, draws, steps, serves, publishes and reproduces.")


if __name__ == "__main__":
    main()
