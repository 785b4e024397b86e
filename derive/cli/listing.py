"""derive list: the bundled models."""

import tomllib
from argparse import Namespace

from derive.api.catalogue import bundled, bundled_path


def run(_: Namespace) -> int:
    width = max(map(len, bundled()), default=0)
    for name in bundled():
        data = tomllib.loads(bundled_path(name).read_text(encoding="utf-8"))
        print(f"{name:<{width}}  {len(data.get('claims', ())):>3} claims  {data.get('title', '')}")
    return 0
