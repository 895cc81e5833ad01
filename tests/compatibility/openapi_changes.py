"""Find what would break a program that was written against an earlier OpenAPI document.

A request that was valid must stay valid and mean the same. An answer keeps its fields and their types; it may gain
fields, and values of an enumeration.
"""

from dataclasses import dataclass, replace
from math import inf

_FLOORS = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")
_CEILINGS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")


def breaking_changes(old, new):
    sent = _Comparison(old, new, sent=True)
    for path, operations in old["paths"].items():
        for method, before in operations.items():
            where, after = f"{method.upper()} {path}", new["paths"].get(path, {}).get(method)
            if after is None:
                yield f"{where} is gone"
                continue
            yield from sent.schema(_parameters(before), _parameters(after), where)
            bodies = [operation.get("requestBody", {}) for operation in (before, after)]
            if bodies[1].get("required") and not bodies[0].get("required"):
                yield f"{where} now needs a body"
            yield from sent.content(*bodies, f"{where} body")
            if before.get("x-stores-nothing") and not after.get("x-stores-nothing"):
                yield f"{where} is closed to read-only keys"
            for status, answer in before["responses"].items():
                if status not in after["responses"]:
                    yield f"{where} no longer answers {status}"
                    continue
                answers = _resolve(answer, old), _resolve(after["responses"][status], new)
                yield from replace(sent, sent=False).content(*answers, f"{where} {status}")


def _parameters(operation):
    """The parameters as the fields of one object."""
    named = {f"{parameter['in']}:{parameter['name']}": parameter for parameter in operation.get("parameters", ())}
    required = [name for name, parameter in named.items() if parameter.get("required")]
    return {"properties": {name: parameter["schema"] for name, parameter in named.items()}, "required": required}


def _resolve(node, document):
    if "$ref" not in node:
        return node
    kind, name = node["$ref"].split("/")[-2:]
    return document["components"][kind][name] | node


def _variants(schema, document):
    schema = _resolve(schema, document)
    choices = schema.get("anyOf") or schema.get("oneOf")
    return [variant for choice in choices for variant in _variants(choice, document)] if choices else [schema]


def _values(schema):
    return [schema["const"]] if "const" in schema else schema.get("enum")


@dataclass(frozen=True)
class _Comparison:
    old: dict
    new: dict
    sent: bool

    def content(self, before, after, where):
        for media_type, media in before.get("content", {}).items():
            if media_type in after.get("content", {}):
                yield from self.schema(media.get("schema", {}), after["content"][media_type].get("schema", {}), where)
            else:
                yield f"{where} has lost {media_type}"

    def schema(self, before, after, where):
        if self.sent and "default" in before and before["default"] != after.get("default"):
            yield f"{where} has another default"
        olds, news = _variants(before, self.old), _variants(after, self.new)
        old_types, new_types = ({variant.get("type") for variant in side} for side in (olds, news))
        if not self.sent and None not in old_types and new_types - old_types:
            yield f"{where} has a new type"
        for old in olds:
            kinds = {old.get("type"), None, "number" if old.get("type") == "integer" else None}
            if rivals := [new for new in news if new.get("type") in kinds]:
                yield from min((list(self._variant(old, new, where)) for new in rivals), key=len)
            elif self.sent:
                yield f"{where} no longer takes {old.get('type')}"

    def _variant(self, old, new, where):
        if _values(new) and (any(value not in _values(new) for value in _values(old)) if _values(old) else self.sent):
            yield f"{where} has lost values"
        if self.sent and (
            any(new.get(floor, -inf) > old.get(floor, -inf) for floor in _FLOORS)
            or any(new.get(ceiling, inf) < old.get(ceiling, inf) for ceiling in _CEILINGS)
            or any(new.get(rule) not in (None, old.get(rule)) for rule in ("pattern", "format"))
        ):
            yield f"{where} is stricter"
        was, now = set(old.get("required", ())), set(new.get("required", ()))
        for name in sorted(now - was if self.sent else was - now):
            yield f"{where}/{name} is now {'required' if self.sent else 'optional'}"
        for name, field in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                yield from self.schema(field, new["properties"][name], f"{where}/{name}")
            else:
                yield f"{where}/{name} is gone"
        for key in ("items", "additionalProperties"):
            if isinstance(old.get(key), dict) and isinstance(new.get(key), dict):
                yield from self.schema(old[key], new[key], f"{where}/*")
        for index, pair in enumerate(zip(old.get("prefixItems", ()), new.get("prefixItems", ()), strict=False)):
            yield from self.schema(*pair, f"{where}/{index}")
