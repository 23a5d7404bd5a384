"""`swarmtune data`: lists the public instances, or downloads them."""

from argparse import Namespace

from swarmtune.algorithms.errors import InputError, unknown
from swarmtune.algorithms.problems import instance_names
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.instances.public.catalogue import Entry, catalogue, download_folder
from swarmtune.tuning.instances.public.download import fetch
from swarmtune.tuning.text.console import print_table, results


def run(arguments: Namespace) -> None:
    """Fetch the named sets and instances, or show which of them are here."""
    entries = [entry for name in arguments.names or catalogue().sets for entry in _named(name)]
    if arguments.action == "fetch":
        if arguments.data_dir:
            raise InputError("--data-dir is for `data list`; downloads go to SWARMTUNE_CACHE")
        paths = fetch([entry for entry in dict.fromkeys(entries) if entry.url])
        results.print(f"{len(paths)} verified files are in {download_folder()}")
        return
    finder = Finder(arguments.data_dir)
    here = {entry for entry in entries if _is_here(entry, finder)}
    if arguments.names:
        rows = [
            [entry.name, entry.value, entry.proven, "yes" if entry in here else "no"]
            for entry in entries
        ]
        print_table(["instance", "best known", "proven", "here"], rows, numbers_from=1)
        return
    rows = [
        [name, f"{own[0].name} to {own[-1].name}", f"{len(here & set(own))} of {len(own)}"]
        for name, own in catalogue().sets.items()
    ]
    print_table(["set", "instances", "here"], rows, numbers_from=2)
    results.print(
        "\n`swarmtune data list SET` shows a set, and `swarmtune data fetch SET` gets it."
    )


def _is_here(entry: Entry, finder: Finder) -> bool:
    built_in = not entry.url or entry.name in instance_names()
    return built_in or bool(finder.files_named(entry.file) or finder.files_named(entry.name))


def _named(name: str) -> list[Entry]:
    members = catalogue().sets.get(name.lower())
    if members:
        return members
    entry = catalogue().by_name(name)
    if entry:
        return [entry]
    raise InputError(unknown("set or instance", name, catalogue().sets))
