"""What a program written against one OpenAPI schema would find broken in another."""

_UPPER, _LOWER = (
    ("maximum", "exclusiveMaximum", "maxLength", "maxItems"),
    ("minimum", "exclusiveMinimum", "minLength", "minItems"),
)


def breaks(old, new):
    return list(_Comparison(old, new).operations())


class _Comparison:
    def __init__(self, old, new):
        self.old, self.new = old, new

    def operations(self):
        for path, operations in self.old["paths"].items():
            for method, before in operations.items():
                where, after = f"{method.upper()} {path}", self.new["paths"].get(path, {}).get(method)
                if after is None:
                    yield f"{where} is gone"
                    continue
                yield from self.schemas(_request(before), _request(after), where, sent=True)
                for status, reply in before["responses"].items():
                    for media, content in reply.get("content", {}).items():
                        now = after["responses"].get(status, {}).get("content", {}).get(media)
                        if now is None:
                            yield f"{where} no longer answers {status} with {media}"
                        else:
                            yield from self.schemas(
                                content.get("schema", {}), now.get("schema", {}), where, sent=False
                            )

    def schemas(self, before, after, where, sent):
        """What is sent must still be taken. What comes back must keep its fields and their types."""
        olds, news = _choices(before, self.old), _choices(after, self.new)
        for old in olds:
            rivals = [new for new in news if new.get("type") in (old.get("type"), None)]
            if not rivals and (sent or old.get("type") != "null"):
                yield f"{where} is no longer {old.get('type')}"
            yield from min((list(self.shape(old, new, where, sent)) for new in rivals), key=len, default=[])
        if not sent and {"type": "null"} in news and {"type": "null"} not in olds:
            yield f"{where} may now be null"

    def shape(self, old, new, where, sent):
        for name, schema in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                yield from self.schemas(schema, new["properties"][name], f"{where}.{name}", sent)
            else:
                yield f"{where}.{name} is gone"
        was, now = set(old.get("required", [])), set(new.get("required", []))
        for name in now - was if sent else (was - now) & set(new.get("properties", {})):
            yield f"{where}.{name} is {'now required' if sent else 'no longer always there'}"
        for part in ("items", "additionalProperties"):
            if isinstance(old.get(part), dict) and isinstance(new.get(part), dict):
                yield from self.schemas(old[part], new[part], f"{where}[]", sent)
        if _values(new) and not (_values(old) <= _values(new) and (_values(old) or not sent)):
            yield f"{where} has lost a value"
        for bound in (*_UPPER, *_LOWER) if sent else ():
            sign = 1 if bound in _UPPER else -1
            if bound in new and (bound not in old or sign * new[bound] < sign * old[bound]):
                yield f"{where} has a tighter {bound}"


def _request(operation):
    """The parameters and the body, as the properties of one object."""
    parts = {each["name"]: each for each in operation.get("parameters", [])}
    if body := operation.get("requestBody"):
        parts["body"] = {**body, **next(iter(body["content"].values()))}
    return {
        "type": "object",
        "properties": {name: part["schema"] for name, part in parts.items()},
        "required": [name for name, part in parts.items() if part.get("required")],
    }


def _choices(schema, document):
    if "$ref" in schema:
        return _choices(document["components"]["schemas"][schema["$ref"].rpartition("/")[2]], document)
    union = schema.get("anyOf") or schema.get("oneOf")
    return [choice for member in union for choice in _choices(member, document)] if union else [schema]


def _values(schema):
    return set(schema.get("enum", [schema["const"]] if "const" in schema else []))
