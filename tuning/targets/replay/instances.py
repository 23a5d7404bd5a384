"""Finds an export's instances again."""

from pathlib import Path

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.instances.listing import instance_name
from swarmtune.tuning.instances.own.objective_instances import objectives_in
from swarmtune.tuning.instances.own.opaque import instance_of
from swarmtune.tuning.ledger.export import Export, TestedInstance
from swarmtune.tuning.text.paths import relative

FROM_PYTHON = "replay it from Python, with `swarmtune.tune(...).replay()`"


def unplaced_code() -> InputError:
    """Make the error for an export whose code cannot be loaded from any file."""
    return InputError(
        "this export's code was in no file, as in a notebook. Save it in one and give "
        f"--function FILE.py:NAME, or {FROM_PYTHON}"
    )


def found_instance(tested: TestedInstance, finder: Finder) -> Instance:
    """Return the tested instance from any file of its name, or else the first such instance."""
    # Instances of one name were told apart by their folder or their fingerprint.
    name = tested.name.removesuffix(f" {tested.fingerprint[:6]}").rpartition("/")[2]
    name = instance_name(Path(tested.file)) if tested.file else name.partition("#")[0]
    names = [name]
    if tested.known_as:
        names.append(tested.known_as)
    paths = [path for each in names for found in finder.files_named(each) for path in found]
    paths += [path for path in Path().iterdir() if instance_name(path) == name and path.is_file()]
    instances, complaint = [], None
    sources: list[Path | str] = [*paths, names[-1]]
    for source in sources:
        try:
            if isinstance(source, Path):
                instances += finder.read(source)
            else:
                instances += finder.named(source)
        except InputError as error:
            complaint = complaint or error
        for instance in instances:
            if instance.fingerprint == tested.fingerprint:
                return instance
    if instances:
        return instances[0]
    if complaint and (paths or tested.known_as):
        raise complaint
    raise InputError(f"cannot find the instance {tested.name}; name its folder with --data-dir")


def opaque_instance(tested: TestedInstance, folder: Path, sign: int, finder: Finder) -> Instance:
    """Return an own solver's instance, from where it was or from a file that has its content."""
    assert tested.given
    instance = instance_of(tested.given, folder, sign)
    if instance.path and instance.fingerprint != tested.fingerprint:
        for path in (path for paths in finder.files_named(instance.path.name) for path in paths):
            moved = instance_of(
                tested.given.model_copy(update={"value": relative(path, folder)}), folder, sign
            )
            if moved.fingerprint == tested.fingerprint:
                return moved
        if not instance.path.exists():
            raise InputError(
                f"there is no instance {instance.path}; name the solver's folder with --code-dir, "
                "or the instances' with --data-dir"
            )
    return instance


def objective_instances_of(export: Export, folder: Path) -> list[Instance]:
    """Load the objective functions on which an export was tested."""
    loaded: dict[str | None, list[Instance]] = {}
    for source in dict.fromkeys(each.source or "" for each in export.instances):
        file, _, variable = source.rpartition(":")
        loaded[source] = objectives_in(folder, file, variable)
    return [_among(loaded[each.source], each) for each in export.instances]


def _among(instances: list[Instance], tested: TestedInstance) -> Instance:
    """Find the tested instance by its fingerprint, by its name, or as the only one."""
    found = [instance for instance in instances if instance.fingerprint == tested.fingerprint]
    found += [instance for instance in instances if instance.name == tested.name]
    if found:
        return found[0]
    if len(instances) == 1:
        return instances[0]
    raise InputError(f"{tested.source} no longer holds the objective {tested.name}")
