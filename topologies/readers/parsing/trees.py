"""JSON, YAML and XML, parsed by their libraries. Numbers stay text, as in the other formats."""

import json
import math
from collections import Counter
from collections.abc import Iterable
from typing import Any, ClassVar
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

import yaml
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from ...errors import InputError
from .text import MAX_NESTING, File

MAX_YAML_VALUES, MAX_XML_TAGS = 1_000_000, 1_000_000
PLACE = " place"  # the attribute in which an XML element has its file and line


class Number(str):
    """A number of JSON as it was written, for formats in which 5 and "5" differ."""

    __slots__ = ()


def parse_json(file: File) -> object:
    """Return the document, or raise an `InputError` that names the fault."""

    def made(pairs: list[tuple[str, object]]) -> dict[str, object]:
        if len(found := dict(pairs)) < len(pairs):
            _refuse_repeats(str(file.path), (key for key, _ in pairs))
        return found

    try:
        tree = json.loads(file.text, object_pairs_hook=made, parse_int=Number, parse_float=Number)
    except json.JSONDecodeError as error:
        cause = f"this is not valid JSON, or is cut off ({error.msg}, column {error.colno})"
        raise InputError(f"{file.place(error.lineno)}: {cause}") from None
    level = [tree] if isinstance(tree, dict | list) else []
    for _ in range(MAX_NESTING):
        inner = (v for outer in level for v in (outer.values() if type(outer) is dict else outer))
        level = [value for value in inner if isinstance(value, dict | list)]
    if level:
        raise file.too_deep()
    return tree


class _TextLoader(yaml.CSafeLoader):
    """The safe loader, but a node called `no` or `010` keeps its name, and no key may repeat."""

    yaml_implicit_resolvers: ClassVar[dict[str, Any]] = {  # type: ignore[misc]
        first: [(tag, form) for tag, form in known if tag.endswith((":null", ":merge"))]
        for first, known in yaml.CSafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        _refuse_repeats(f"line {node.start_mark.line + 1}", (str(k.value) for k, _ in node.value))
        return {str(key): value for key, value in super().construct_mapping(node, deep).items()}


def parse_yaml(file: File) -> object:
    """Return the one document. No tag is obeyed, so no code is run."""
    opened, sizes, values = [], dict[object, float](), 0.0
    try:
        # The loader would expand any number of aliases, and deep nesting would crash it.
        for event in yaml.parse(file.text, _TextLoader):
            values += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
            if isinstance(event, yaml.CollectionStartEvent):
                opened.append((event.anchor, values))
                sizes[event.anchor] = math.inf
            elif isinstance(event, yaml.CollectionEndEvent):
                anchor, before = opened.pop()
                sizes[anchor] = values - before
            if len(opened) > MAX_NESTING:
                raise InputError(f"nested too deeply; the limit is {MAX_NESTING} levels")
            if values > MAX_YAML_VALUES:
                raise InputError(f"too large; the limit is {MAX_YAML_VALUES:,} values and aliases")
            if (tag := getattr(event, "tag", None)) not in (None, "tag:yaml.org,2002:str"):
                raise InputError(f"the tag {tag!r:.60} is not read; remove it")
        return yaml.load(file.text, _TextLoader)
    except InputError as error:
        raise InputError(f"{file.path}: {error}") from None
    except yaml.YAMLError as error:
        cause = " ".join(str(error).replace('in "<unicode string>",', "at").split())
        raise InputError(f"{file.path} is not valid YAML, or is cut off ({cause})") from None


def _refuse_repeats(place: str, keys: Iterable[str]) -> None:
    for key, count in Counter(keys).most_common(1):
        if count > 1:
            raise InputError(f"{place}: {key[:60]!r} is given twice in one object; remove one")


def parse_xml(file: File) -> Element:
    """Return the root element. Tags lose their namespace, and nothing is expanded or fetched."""
    if file.text.count("<") > MAX_XML_TAGS:
        raise InputError(f"{file.path} is too large; the limit for XML is {MAX_XML_TAGS:,} tags")
    body = file.text.lstrip()  # XML allows nothing before its declaration, but editors leave blanks
    skipped = file.text.count("\n", 0, len(file.text) - len(body))

    class Builder(TreeBuilder):
        depth = 0

        def start(self, tag: Any, attributes: Any) -> Element:
            self.depth += 1
            if self.depth > MAX_NESTING:
                raise file.too_deep()
            attributes[PLACE] = file.place(parser.parser.CurrentLineNumber + skipped)
            return super().start(tag.rpartition("}")[2], attributes)

        def end(self, tag: Any) -> Element:
            self.depth -= 1
            return super().end(tag)

    parser: Any = DefusedXMLParser(target=Builder())
    # Defaults of attributes count as entities, since each element would get a copy.
    parser.parser.AttlistDeclHandler = lambda *_: parser.defused_entity_decl(*[None] * 7)
    try:
        parser.feed(body)
        root: Element = parser.close()
    except DefusedXmlException:
        raise InputError(f"{file.path}: XML entities and DTDs are not read; remove them") from None
    except ParseError as error:
        cause = f"this is not well-formed XML, or is cut off ({str(error).partition(':')[0]})"
        raise InputError(f"{file.place(error.position[0] + skipped)}: {cause}") from None
    return root
