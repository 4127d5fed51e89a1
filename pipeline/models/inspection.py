"""Load a Python model in the driver, to learn what it is made of."""

import os
import re
from pathlib import Path
from typing import Any

from pipeline.cluster.guest import as_guest
from pipeline.models.call.imports import own_imports
from pipeline.models.call.source import Source, load
from pipeline.models.identity.contents import Contents
from pipeline.models.identity.fingerprint import Fingerprint
from pipeline.models.identity.meaning import meaning
from pipeline.models.identity.places import shown
from pipeline.models.identity.watch import Accesses, watching
from pipeline.store.digest import digest, sha256


def inspected(target: Any, loading: str) -> tuple[Source, Contents]:
    """Raises `SourceError` if the target cannot be loaded."""
    watch = watching(accesses := Accesses(), is_run=False)
    # Its habits, such as changing the folder or printing, must not reach the driver.
    with as_guest(), own_imports(loading), watch:
        source = load(target)
    name = re.split(r"[:.]", source.name)[-1].strip("<> ")
    contents = Contents(name, source.digest, source.digest, {}, source.digest, accesses=accesses)
    if code := source.bundle:
        contents.folder = Path(code.files[code.main].path).parent
        for file in code.files.values():
            contents.sources[shown(file.path, ".")] = sha256(b"\n".join(file.text.splitlines()))
            contents.held.add(file.path)
        contents.sources[f"the function {name}"] = ""
        function = target.rpartition(":" if ":" in target else ".")[2]
        contents.mentions.add_code(code, function)
        modules = sorted((module, meaning(file.text)) for module, file in code.files.items())
        contents.meaning = digest(function, code.main, modules)
    elif isinstance(target, str):
        contents.mentions.imports.add(re.split(r"[:.]", target)[0])
    else:
        found = Fingerprint(source.object)
        contents.code = found.digest if found.has_wrappers else source.digest
        contents.sources[f"the function {name}, or a value that it uses,"] = contents.code
        contents.meaning = Fingerprint(source.object, prose=False).digest
        contents.mentions.imports |= found.libraries
        contents.mentions.add_names(found.texts, {Path.cwd(), *found.folders})
    # What it imported in other ways, after changing sys.path say, may name files too.
    for path in accesses.read - contents.held:
        if path.endswith(".py") and os.path.isfile(path):
            contents.mentions.add_file(path)
    return source, contents
