"""The house as a program in the manner of TRNSYS: a deck in, a table in hours out."""

import sys
from types import SimpleNamespace

from house import House


def read_lines(name: str) -> list[list[str]]:
    with open(name, encoding="utf-8") as file:  # noqa: PTH123 (pathlib would double the start-up)
        return [line.split() for line in file if line.strip() and not line.startswith("*")]


def main(deck_name: str) -> None:
    deck = {keyword: values for keyword, *values in read_lines(deck_name)}
    time_h, _, step_s = map(float, deck["SIMULATION"])
    (control_name, interval_s), (output_name, *printed) = deck["READ"], deck["PRINT"]
    house = House(*map(float, deck["LOSS"] + deck["INITIAL"]))
    names, *rows = read_lines(control_name)
    with open(output_name, "w", encoding="utf-8") as output:  # noqa: PTH123
        print("TIME", *printed, file=output)
        for row in rows:
            now = SimpleNamespace(**dict(zip(names, map(float, row), strict=True)), step_s=step_s)
            for _ in range(round(float(interval_s) / step_s)):
                house.step(now)
            time_h += float(interval_s) / 3600
            values = (time_h, *(getattr(house, name) for name in printed))
            print(*(f"{value:+.16E}" for value in values), file=output)


if __name__ == "__main__":
    main(sys.argv[1])
