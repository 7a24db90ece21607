"""Finding a bench, DUT or specification file, reading it with those it extends, and writing one."""

import re
import tomllib
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from pydantic import ValidationError

from bench.config.fields import FORMAT, Model
from bench.config.mistakes import explain, nearest
from bench.errors import InputError
from bench.formats.text import LEGACY, encoding_of, read_text

DATA = Path(__file__).resolve().parent / "data"
_NOUNS = {"benches": "bench", "duts": "DUT", "specs": "specification"}

M = TypeVar("M", bound=Model)


class Layer(NamedTuple):
    """One file's own keys."""

    file: Path
    data: dict[str, Any]


def built_in(folder: str) -> list[str]:
    """The names of the built-in ``benches``, ``duts`` or ``specs``."""
    return sorted(file.stem for file in (DATA / folder).glob("*.toml"))


def known_names(folder: str) -> list[str]:
    """The names that can be given: those in the working folder, and the built-in ones."""
    return sorted({*built_in(folder), *(file.stem for file in Path(folder).glob("*.toml"))})


def locate(name: str | Path, folder: str, beside: Path | None = None) -> Path:
    """A file; else ``folder/NAME.toml`` in the working folder; else a built-in.

    A name given in the file ``beside`` is first sought from that file's place, and never is that file,
    so that ``benches/lab1.toml`` can extend the built-in ``lab1``.
    """
    toml = f"{name}.toml"
    places = [Path(name), Path(folder, toml), DATA / folder / toml, DATA / toml]
    if beside is not None and not beside.is_relative_to(DATA):
        places[:1] = [beside.parent / name, beside.parent.parent / folder / toml]
    elif beside is not None:
        del places[0]
    for place in places:
        if place.is_file() and place.resolve() != beside:
            return place.resolve()
    names = known_names(folder)
    where = f"{beside}: " if beside else ""
    raise InputError(
        f"{where}there is no {_NOUNS[folder]} {str(name)!r}{nearest(str(name), names)}. "
        f"Give a file, or one of: {', '.join(names)}"
    )


def read_toml(file: Path) -> dict[str, Any]:
    """A TOML file's contents, in whatever encoding it was saved."""
    text = read_text(file).replace("\r\n", "\n").replace("\r", "\n")
    if re.search(r"[^\x00-\x7f]{3}", text) and encoding_of(file.read_bytes()) == LEGACY:
        raise InputError(f"{file}: its text is in a code page that cannot be told for sure. Save it as UTF-8")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        hint = "Text and quantities go in double quotes, and each key stands once"
        if any(quote in text for quote in "“”"):
            hint = 'Replace the curly quotes “ ” with plain ones "'
        elif "\u00a0" in text:
            hint = "It has no-break spaces, as text pasted from a page does: type plain ones outside quotes"
        elif "\\" in text:
            hint = "Write Windows paths with / or in single quotes. " + hint
        raise InputError(f"{file}: not valid TOML: {error}. {hint}") from None


def read_layers(file: Path, folder: str, chain: tuple[Path, ...] = ()) -> list[Layer]:
    """The file, then those that it extends, most binding first."""
    if file in chain:
        raise InputError(f"{file}: extends: the files extend each other in a circle")
    data = read_toml(file)
    version = data.setdefault("format", FORMAT)
    if version != FORMAT:
        raise InputError(
            f"{file}: format: this release reads format {FORMAT}, not {version!r}. "
            "Correct the number, or upgrade radiobench"
        )
    parents = data.pop("extends", [])
    parents = [parents] if isinstance(parents, str) else parents
    if not isinstance(parents, list) or not all(isinstance(parent, str) for parent in parents):
        raise InputError(f'{file}: extends: give a name or a list of names, like extends = "NAME"')
    layers = [Layer(file, data)]
    for parent in reversed(parents):
        own = [DATA / folder / f"{parent}.toml", DATA / f"{parent}.toml"] if file.is_relative_to(DATA) else []
        found = next((place for place in own if place.is_file()), None) or locate(parent, folder, file)
        layers += read_layers(found, folder, (*chain, file))
    return layers


def merge(layers: list[Layer]) -> dict[str, Any]:
    """Tables merge key by key; anything else is replaced by the more binding layer."""

    def overlay(under: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
        return under | {
            key: overlay(under[key], value)
            if isinstance(value, dict) and isinstance(under.get(key), dict)
            else value
            for key, value in over.items()
        }

    merged: dict[str, Any] = {}
    for layer in reversed(layers):
        merged = overlay(merged, layer.data)
    return merged | {"name": layers[0].data.get("name", layers[0].file.stem)}


def validate(model: type[M], data: dict[str, Any], layers: list[Layer], **context: Any) -> M:
    """The model of ``data``, or an error with the file, the key and the fix for each mistake."""
    context |= {"file": layers[0].file, "folders": [layer.file.parent for layer in layers]}
    try:
        return model.model_validate(data, context=context)
    except ValidationError as error:
        raise InputError(explain(error, model, layers)) from None


def dump_toml(model: Model) -> str:
    """A complete file that reads back as the same model, from any folder."""
    import tomli_w

    data = model.model_dump(mode="json", by_alias=True, exclude_defaults=True, context={"text": True})
    return tomli_w.dumps({"format": FORMAT} | data)
