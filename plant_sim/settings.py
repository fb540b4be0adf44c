"""The base of everything that a user configures: parameters, tunings and scenarios."""

from typing import Any, Self

from pydantic import BaseModel, ConfigDict, model_validator


class Settings(BaseModel):
    """Typed and immutable values. Unknown keys and non-finite numbers are refused."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    @model_validator(mode="before")
    @classmethod
    def _over_the_defaults(cls, given: Any) -> Any:
        """Giving one key of a nested table keeps the defaults of its other keys."""
        if not isinstance(given, dict):
            return given
        defaults = {}
        for name in given.keys() & cls.model_fields.keys():
            if isinstance(given[name], dict):
                default = cls.model_fields[name].get_default(call_default_factory=True)
                defaults[name] = default.model_dump() if isinstance(default, BaseModel) else default
        return merge(defaults, given)

    def changed(self, **changes: Any) -> Self:
        """A checked copy with other values. A dict changes a nested group key by key."""
        return self.model_validate(merge(self.model_dump(), changes))


def merge(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """``base`` with ``changes`` laid over it, nested tables key by key."""
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = merge(base[key], value) if both_tables else value
    return merged
