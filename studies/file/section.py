"""What every table of a study file shares."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, model_validator

from ...errors import unknown_name


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        if isinstance(table, dict) and cls.model_config.get("extra") != "allow":
            for key in table:
                if key not in cls.model_fields:
                    raise ValueError(unknown_name("key", key, cls.model_fields))
        return table

    def given(self, *names: str) -> dict[str, Any]:
        """Those of these keys that the file sets, so that each default stands in one place."""
        return {name: getattr(self, name) for name in names if name in self.model_fields_set}


# Arrays are made in these sizes, so a slip of the keyboard must not reach them.
Count = Annotated[int, Field(gt=0, le=5000)]
Year = Annotated[int, Field(gt=-100_000, lt=100_000)]
