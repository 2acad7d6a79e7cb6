"""The benchmark. Writes one page a section to results/; name sections to run only those.

MESP_BNC_DATA names the folder of benchmark files. Run it with nothing else running.
"""

import argparse
import os
from importlib import import_module

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

SECTIONS = {
    "published": ("Proofs of the published instances", "published"),
    "other-matrices": ("Proofs on other matrices", "other_matrices"),
    "variants": ("Side constraints and the trace objective", "variants"),
    "ingredients": ("What each ingredient is worth", "ingredients"),
    "heuristics": ("Heuristics", "heuristic_targets"),
    "bounds": ("Bounds", "bound_targets"),
    "certificates": ("Certificates", "certificates"),
    "workers": ("Workers and checkpoints", "parallel_targets"),
    "hour": ("A long run", "hour"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(SECTIONS)}")
    names = parser.parse_args().sections or list(SECTIONS)
    if unknown := [name for name in names if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]}")
    if not os.environ.get("MESP_BNC_DATA"):
        parser.error("set MESP_BNC_DATA to the folder of benchmark files; see instances/README.md")
    from pages import table, write

    for name in names:
        print(f"{name} ...", flush=True)
        title, module = SECTIONS[name][0], import_module(SECTIONS[name][1])
        parts = module.page() if hasattr(module, "page") else [table(module.measure())]
        print(write(name, title, parts).read_text(encoding="utf-8"))


if __name__ == "__main__":
    main()
