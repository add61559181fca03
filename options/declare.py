"""What an option is, and a short way to declare each kind with the type that a job gets."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, TypedDict, TypeVar

from .inputs import FieldInput, RasterInput, TableInput, VectorInput

if TYPE_CHECKING:  # Python 3.9 lacks it.
    from typing import Unpack

Value = TypeVar("Value", covariant=True)


def tr(text: str) -> str:
    """Marks a text for the translators. The toolbox translates it as it is shown."""
    return text


class Kind(Enum):
    """The kind of Processing parameter that an option becomes."""

    NUMBER = auto()
    WHOLE = auto()
    CHOICE = auto()
    SWITCH = auto()
    TEXT = auto()
    FIELD = auto()
    FIELD_NAME = auto()
    FIELD_VALUE = auto()
    BAND = auto()
    VECTOR = auto()
    RASTER = auto()
    OVERLAY = auto()
    LAYERS = auto()
    FILE = auto()
    FOLDER = auto()
    SINK = auto()
    FILE_OUTPUT = auto()
    RASTER_OUTPUT = auto()
    FOLDER_OUTPUT = auto()


class Holds(Enum):
    """What a layer must hold."""

    POLYGONS = auto()
    POINTS = auto()
    GEOMETRIES = auto()
    TABLES = auto()
    RASTERS = auto()


@dataclass(frozen=True, eq=False)
class Option(Generic[Value]):
    """An input or an output. `name` is its Processing parameter, and `Value` what a job gets."""

    kind: Kind
    name: str
    label: str
    help: str
    default: Any = None
    required: bool = False
    many: bool = False
    least: float = 0
    most: float | None = None
    choices: tuple[str, ...] = ()
    holds: tuple[Holds, ...] = ()
    file_filter: str = ""
    # The layers that a field or a band belongs to, or the field that a value is from. Of several,
    # it is whichever was chosen. Processing lists the fields of the first alone.
    parents: tuple[Option[Any], ...] = ()
    # A share moves in small steps. One with a `noun` is refused above 1, under that name.
    as_share: bool = False
    noun: str = ""
    # An output that is made unless it is switched off.
    unasked: bool = False
    # The value goes unchanged into the problem's field of the same name.
    for_problem: bool = False
    # Where this option is set, the parcels' neighbours must be found.
    needs_neighbours: bool = False
    # Recorded with a result even at its default, unlike other advanced options.
    always_recorded: bool = False
    # The planner keeps a value for each task. Other options of one name share their value.
    kept_by_task: bool = False
    # The planner sets this option from the map, and shows no field for it.
    from_the_map: bool = False
    # This layer gives the job its parcels.
    as_parcels: bool = False
    # A result layer, which comes with the record of its run.
    is_result: bool = False
    # An output whose rows have a longitude and a latitude, and so can go to a GPS.
    located: bool = False
    # A table with these columns can be typed into the planner.
    columns: tuple[str, ...] = ()
    # A table that names fields of the parcels, which the job then gets.
    names_fields: bool = False
    # The layer is read as records, with all its fields. A table with coordinates will do.
    holds_records: bool = False

    @property
    def parent(self) -> Option[Any] | None:
        return self.parents[0] if self.parents else None

    @property
    def is_output(self) -> bool:
        return self.kind in (Kind.SINK, Kind.FILE_OUTPUT, Kind.RASTER_OUTPUT, Kind.FOLDER_OUTPUT)

    @property
    def is_layer(self) -> bool:
        return self.kind in (Kind.VECTOR, Kind.RASTER, Kind.OVERLAY, Kind.LAYERS)

    @property
    def is_table(self) -> bool:
        return self.kind is Kind.VECTOR and self.holds == (Holds.TABLES,)


class Section:
    """Options that the planner shows under one title. The toolbox folds `advanced` ones away."""

    def __init__(self, title: str, *options: Option[Any], advanced: bool = False) -> None:
        self.title = title
        self.options = options
        self.advanced = advanced

    def without(self, *dropped: Option[Any]) -> Section:
        """A copy of the section that lacks the `dropped` options."""
        kept = (option for option in self.options if option not in dropped)
        return Section(self.title, *kept, advanced=self.advanced)


@dataclass(frozen=True)
class Alternatives:
    """Options that stand in for each other.

    If they are `needed`, at least one must be given. If they are `exclusive`, at most one may be.
    """

    options: tuple[Option[Any], ...]
    needed: bool
    exclusive: bool


@dataclass(frozen=True)
class Returned:
    """A number or a text that an algorithm returns besides its layers and files."""

    name: str
    label: str
    is_text: bool = False


@dataclass(frozen=True, eq=False)
class Task:
    """Something that the plugin can do, with its inputs and outputs.

    `id` names its Processing algorithm. `contents` stand in the order of the parameters.
    """

    id: str
    group: str
    title: str
    help: str
    contents: tuple[Section | Option[Any], ...]
    returns: tuple[Returned, ...]
    alternatives: tuple[Alternatives, ...] = ()

    @property
    def sections(self) -> list[Section]:
        """The contents as sections. A lone option gets a section to itself, with no title."""
        return [each if isinstance(each, Section) else Section("", each) for each in self.contents]

    @cached_property
    def options(self) -> dict[str, Option[Any]]:
        """All of the task's options, keyed by name."""
        return {option.name: option for section in self.sections for option in section.options}


class _Marks(TypedDict, total=False):
    """The flags of an Option that the declaring functions pass on."""

    as_share: bool
    for_problem: bool
    needs_neighbours: bool
    always_recorded: bool
    kept_by_task: bool


def number(
    name: str,
    label: str,
    help: str,
    default: float | None,
    least: float = 0,
    most: float | None = None,
    **marks: Unpack[_Marks],
) -> Option[float]:
    """Declare a number. If it has no default, the user must give it."""
    return Option(
        Kind.NUMBER, name, label, help, default, required=True, least=least, most=most, **marks
    )


def optional_number(
    name: str, label: str, help: str, **marks: Unpack[_Marks]
) -> Option[float | None]:
    """Declare a number that may be left empty."""
    return Option(Kind.NUMBER, name, label, help, **marks)


def share(
    name: str,
    label: str,
    help: str,
    default: float,
    least: float = 0,
    *,
    noun: str,
    **marks: Unpack[_Marks],
) -> Option[float]:
    """Declare a share from 0 to 1. `noun` names the share in the error for a greater value.

    Processing is given no upper limit, so that 30 gets the hint 0.3, and not a bare refusal.
    """
    marks["as_share"] = True
    return Option(
        Kind.NUMBER, name, label, help, default, required=True, least=least, noun=noun, **marks
    )


def whole(
    name: str,
    label: str,
    help: str,
    default: int,
    least: int = 0,
    most: int | None = None,
    **marks: Unpack[_Marks],
) -> Option[int]:
    """Declare a whole number."""
    return Option(
        Kind.WHOLE, name, label, help, default, required=True, least=least, most=most, **marks
    )


def choice(name: str, label: str, help: str, choices: list[str]) -> Option[int]:
    """Declare a choice from a list. A job gets the index, and the default is the first."""
    return Option(Kind.CHOICE, name, label, help, 0, required=True, choices=tuple(choices))


def switch(name: str, label: str, help: str, **marks: Unpack[_Marks]) -> Option[bool]:
    """Declare a check box, which is off by default."""
    return Option(Kind.SWITCH, name, label, help, default=False, required=True, **marks)


def text(name: str, label: str, help: str, default: str) -> Option[str]:
    return Option(Kind.TEXT, name, label, help, default, required=True)


def optional_text(name: str, label: str, help: str) -> Option[str | None]:
    return Option(Kind.TEXT, name, label, help)


def parcel_list(name: str, label: str, help: str) -> Option[str | None]:
    """Declare a list of parcel numbers, which is written as `options.numbers` describes."""
    return Option(Kind.TEXT, name, label, help, from_the_map=True)


def file(name: str, label: str, help: str, file_filter: str) -> Option[str]:
    return Option(Kind.FILE, name, label, help, required=True, file_filter=file_filter)


def optional_file(name: str, label: str, help: str, file_filter: str) -> Option[str | None]:
    return Option(Kind.FILE, name, label, help, file_filter=file_filter)


def folder(name: str, label: str, help: str) -> Option[str | None]:
    return Option(Kind.FOLDER, name, label, help)


def parcels(name: str, label: str, help: str, *, required: bool = True) -> Option[None]:
    """Declare the layer of parcels. A job gets it as `Job.parcels`, not among its inputs."""
    return Option(
        Kind.VECTOR, name, label, help, required=required, holds=(Holds.POLYGONS,), as_parcels=True
    )


def field(name: str, label: str, help: str, *, parent: Option[None]) -> Option[FieldInput | None]:
    """Declare a field of the parcels. A job gets the field's values."""
    return Option(Kind.FIELD, name, label, help, parents=(parent,))


def fields(name: str, label: str, help: str, *, parent: Option[None]) -> Option[list[FieldInput]]:
    """Declare any number of fields of the parcels. A job gets the values of each."""
    return Option(Kind.FIELD, name, label, help, many=True, parents=(parent,))


def field_of_layer(name: str, label: str, help: str, *parents: Option[Any]) -> Option[str | None]:
    """Declare a field of a layer of records. A job gets its name."""
    return Option(Kind.FIELD, name, label, help, parents=parents)


def field_name(name: str, label: str, help: str, *parents: Option[Any]) -> Option[str | None]:
    """Declare a field of several layers. In Processing it is typed, not chosen from a list."""
    return Option(Kind.FIELD_NAME, name, label, help, parents=parents)


def field_value(name: str, label: str, help: str, field: Option[str | None]) -> Option[str | None]:
    """Declare one of the values that occur in `field`."""
    return Option(Kind.FIELD_VALUE, name, label, help, parents=(field,))


def records(name: str, label: str, help: str) -> Option[VectorInput | TableInput | None]:
    """Declare a layer of records: points, polygons, or a table with longitudes and latitudes."""
    return Option(
        Kind.VECTOR,
        name,
        label,
        help,
        holds=(Holds.POINTS, Holds.POLYGONS, Holds.TABLES),
        holds_records=True,
    )


def result(name: str, label: str, help: str) -> Option[VectorInput]:
    """Declare a result layer of an earlier run, which comes with the record of that run."""
    return Option(
        Kind.VECTOR, name, label, help, required=True, holds=(Holds.POLYGONS,), is_result=True
    )


def polygons(name: str, label: str, help: str) -> Option[VectorInput | None]:
    """Declare a layer of records that are polygons."""
    return Option(Kind.VECTOR, name, label, help, holds=(Holds.POLYGONS,), holds_records=True)


def vectors(name: str, label: str, help: str) -> Option[list[VectorInput | TableInput]]:
    """Declare several vector layers. One with no geometry comes as a table."""
    return Option(
        Kind.LAYERS, name, label, help, many=True, holds=(Holds.TABLES,), holds_records=True
    )


def table(
    name: str, label: str, help: str, columns: tuple[str, ...] = (), *, names_fields: bool = False
) -> Option[TableInput | None]:
    """Declare a table. With `columns`, it can also be typed into the planner."""
    return Option(
        Kind.VECTOR,
        name,
        label,
        help,
        holds=(Holds.TABLES,),
        columns=columns,
        names_fields=names_fields,
    )


def raster(name: str, label: str, help: str) -> Option[RasterInput | None]:
    """Declare a raster. A job reads its first band, unless a `band` option chooses another."""
    return Option(Kind.RASTER, name, label, help, holds=(Holds.RASTERS,))


def band(name: str, label: str, help: str, *, parent: Option[RasterInput | None]) -> Option[int]:
    """Declare which band of the `parent` raster is read."""
    return Option(Kind.BAND, name, label, help, 1, parents=(parent,))


def rasters(name: str, label: str, help: str) -> Option[list[RasterInput]]:
    return Option(Kind.LAYERS, name, label, help, many=True, holds=(Holds.RASTERS,))


def overlay(name: str, label: str, help: str) -> Option[RasterInput | VectorInput | None]:
    """Declare a layer to lay over the parcels, which may be a vector layer or a raster."""
    return Option(Kind.OVERLAY, name, label, help, holds=(Holds.GEOMETRIES, Holds.RASTERS))


def sink(
    name: str,
    label: str,
    help: str,
    holds: Holds = Holds.TABLES,
    *,
    required: bool = False,
    unasked: bool = False,
    file_filter: str = "",
    located: bool = False,
) -> Option[None]:
    """Declare an output layer. With a `file_filter`, the planner saves a file and adds no layer."""
    return Option(
        Kind.SINK,
        name,
        label,
        help,
        required=required,
        holds=(holds,),
        unasked=unasked,
        file_filter=file_filter,
        located=located,
    )


def file_output(
    name: str, label: str, help: str, file_filter: str, *, unasked: bool = False
) -> Option[None]:
    return Option(Kind.FILE_OUTPUT, name, label, help, file_filter=file_filter, unasked=unasked)


def raster_output(name: str, label: str, help: str) -> Option[None]:
    return Option(Kind.RASTER_OUTPUT, name, label, help)


def folder_output(name: str, label: str, help: str) -> Option[None]:
    return Option(Kind.FOLDER_OUTPUT, name, label, help, required=True)
