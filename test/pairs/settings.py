"""How each input of each task is classed: by settings that change the problem, or as neutral."""

from dataclasses import dataclass, field

from . import land
from .land import Fit, Layer, Project, Raster, Table
from .product import PARCELS


@dataclass(frozen=True, eq=False)
class Setting:
    """A value of an option, and the `companions` without which it would do nothing.

    It belongs to the tasks that have the option, and every option that it `needs`. Companions
    that a task lacks are left out.
    """

    option: str
    value: object
    companions: dict = field(default_factory=dict)
    variant: str = ""
    needs: tuple = ()
    # The task offers it, though it never counts in full there. So it is warned of even alone.
    is_idle: bool = False

    @property
    def asks_for_nothing(self):
        """An α of 0 switches the worst case off, and so cannot be ignored."""
        return self.option == "ALPHA" and not self.value

    @property
    def name(self):
        return f"{self.option}={self.variant}" if self.variant else self.option


def _choices(option, numbers, companions=None):
    return [Setting(option, number, companions or {}, str(number)) for number in numbers]


# Each option that does not change the problem, and why.
NEUTRAL = {
    "PARCELS": "It is the landscape itself, which every case has.",
    "LABEL_FIELD": "It only names parcels.",
    "ID_FIELD": "It only says how tables refer to parcels. Every case has it.",
    "TITLE": "It only heads the report.",
    "CURRENCY": "It only words the report.",
    "START_YEAR": "It only names the periods.",
    "GAP": "It says when the search may stop.",
    "TIME_LIMIT": "It says when the search must stop.",
    "METHOD": "It chooses how the same problem is solved.",
    "SEED": "It chooses the random numbers.",
    "TRIALS": "It sets how exactly the same chances are measured.",
    "START_PARCELS": "It only says where the search begins.",
    "TREATMENT_DATE_FIELD": "Past treatments cannot do without it, so it comes with them.",
}
# Where there is no oracle: the pairs that are honoured, though one changes nothing, and why.
NOT_BINDING = {
    "fitspread:SPECIES_FIELD:bare": "It tells the species apart, and the run warns of several.",
    "fitspread:SURVEYED_ONLY+RASTER_YEARS": "Each year with an absence has a raster too.",
    "fitspread:RECORDS+SITE_FIELD": "With those places, the same finds stand by either site.",
    "fitspread:SITE_FIELD+PERIOD_YEARS": "The absence and the next find fall in one period.",
    "plansearch:SPREAD_DISTANCE+CONSERVING": "Spread by a distance always leaves its source.",
    "plansearch:CONSERVING+HARM_FIELD": "It changes arrivals only where rates sum to over 1.",
    "plansearch:CEILING_FIELD+HARM_FIELD": "It changes a chance only where it is 0.",
    "plansearch:CEILING_RASTER+HARM_FIELD": "It changes a chance only where it is 0.",
}
# One reader serves all tasks. In schedules, these are held against what the manual says.
ON_READING_RECORDS = {
    *("SPECIES", "SPECIES_FIELD", "STATUS_FIELD", "PRESENT_VALUES", "IGNORED_FIELDS"),
    *("DATE_FIELD", "DATE_ORDER", "SINCE_YEAR", "SITE_FIELD", "UNCERTAINTY_FIELD"),
    *("OCCUPANCY_POLYGONS", "COUNT_FIELD", "BLANK_COUNT", "COUNT_UNIT"),
}
COMMON_BASE = {"PARCELS": PARCELS, "ID_FIELD": "id", "GAP": 0.0}


# Reserves and zones


def _table(name, **columns):
    return Table(name, columns)


def _amounts(name, feature, amounts, **more):
    parcels = [1, 2, 3, 4, 5, 6, 1, 3][: len(amounts)]
    return _table(name, parcel=parcels, feature=[feature] * len(amounts), amount=amounts, **more)


def _zones(**more):
    columns = {"multiplier": [None, 0.55], "contribution": [None, 0.6], **more}
    return _table("zones", zone=["strict", "light"], **columns)


def _ensemble(*features):
    return [f"{name}_{member}" for member in ("wet", "dry", "hot", "cold") for name in features]


_FEATURES = ["owl", "fern"]
_MOSS = {"VALUE_RASTERS": [Raster("moss", {"moss": [0.31, 0.83, 0.22, 0.94, 0.45, 0.57]})]}
_NESTS = Layer(
    "nests",
    [1, 2, 2, 3, 4, 4, 5, 6],
    fields={
        "bird": list("abaabbab"),
        "result": ["present"] * 4 + ["absent"] + ["present"] * 3,
        "second_look": ["no", "yes", "no", "no"] + ["yes"] * 4,
        "blur": [1e5, 0, 0, 1e5, 0, 0, 1e5, 0],
    },
)
_COVER = Raster("cover", {"cover": [1, 1, 2, 2, 1, 3]}, {"group": {1: "wood", 2: "fen", 3: "fen"}})


def _reading(layers, status, present="absent"):
    """The settings on how the records of these `layers` are read, which all tasks share."""
    return (
        Setting("STATUS_FIELD", status, layers),
        Setting("PRESENT_VALUES", present, layers),
        Setting("UNCERTAINTY_FIELD", "blur", layers),
        Setting("IGNORED_FIELDS", "result", layers),
    )


def _units(counts):
    """A unit changes numbers only where it overrules the layer's own, which is warned of."""
    return [Setting("COUNT_UNIT", unit, counts, str(unit), is_idle=True) for unit in range(1, 5)]


_PARK = Layer("park", [4, 2], [0.7, 0.3])
_TOWN = Layer("town", [3], [0.8])
_LINKS = Table("links", {"from": [1, 3, 5, 2], "to": [2, 6, 4, 3], "value": [0.9, 0.7, 1.2, 0.3]})
_ERRORS = {"RANGE_FIELDS": ["owl_error", "fern_error"]}
_MEMBERS = {"RANGE_FIELDS": _ensemble(*_FEATURES)}
_SCENARIOS = {"RANGE_SOURCE": 2, **_MEMBERS}
_CHANCE = {"RELIABILITY": 0.8}
_PRESENCE = {"RANGE_FIELDS": ["owl_chance", "fern_chance"], **_CHANCE}
ZONED = {"ZONE_TABLE": _zones()}
_BOUNDARY = {"BOUNDARY_PENALTY": 0.06}
_BUDGET = {"BUDGET": 36.0}
_SURVEYED = {"SURVEYED_FIELD": "odd"}


def penalties(unit):
    """The settings that add to the objective, in which a cheap parcel counts about 10 `unit`."""
    links = Table("links", {**_LINKS.columns, "value": [unit * x for x in _LINKS.columns["value"]]})
    on_staff = _table("limits", field=["staff"], penalty=[2 * unit])
    return (
        Setting("BOUNDARY_PENALTY", 0.06 * unit),
        Setting("EDGE_FACTOR", 0.1, {"BOUNDARY_PENALTY": 0.06 * unit}),
        Setting("LIMIT_TABLE", on_staff, variant="penalty"),
        Setting("LINK_TABLE", links),
        Setting("LINK_PENALTY", 12.0, {"LINK_TABLE": links}),
    )


RESERVE_BASE = {
    "COST_FIELD": "price",
    "VALUE_FIELDS": _FEATURES,
    "TARGET": 0.42,
    "BETA": 0.3,
    "TRIALS": 4000,
    "ALPHAS": "0.25",
    "BETAS": "0.2; 0.7",
    "POINTS": 2,
    "PLAN_COUNT": 2,
    "EXTRA_COST": 0.5,
    "STEPS": 3,
    "BUDGET_STEPS": 4,
}
RESERVES = (
    Setting("COST_FIELD", "other_price"),
    Setting("COST_RASTER", Raster("rent", {"rent": [13.0, 5.2, 6.1, 9.3, 11.4, 4.7]})),
    Setting("VALUE_RASTERS", _MOSS["VALUE_RASTERS"]),
    Setting("VALUE_FIELDS", ["bat", "fern"]),
    Setting("VALUE_LAYERS", [_NESTS]),
    Setting("NAME_FIELD", "bird", {"VALUE_LAYERS": [_NESTS]}),
    *_reading({"VALUE_LAYERS": [_NESTS]}, "second_look"),
    Setting("CLASS_RASTERS", [Raster("cover", {"cover": [1, 1, 2, 2, 1, 2]})]),
    Setting("CLASS_NAME_FIELD", "group", {"CLASS_RASTERS": [_COVER]}),
    Setting("AMOUNT_TABLE", _amounts("frogs", "frog", [2.0, 7.0, 3.0, 6.0, 4.0, 5.0])),
    Setting(
        "AMOUNT_TABLE",
        _amounts("frogs", "frog", [2, 7, 3, 6, 4, 5, 9, 1], zone=[None] * 6 + ["light"] * 2),
        variant="by_zone",
        needs=("TRIALS", "ZONE_TABLE"),
    ),
    *_choices("STATISTIC", (1,), _MOSS),
    # Value × area differs from the sum only by a factor, which a target as a share would hide.
    *_choices(
        "STATISTIC",
        (2,),
        {**_MOSS, "TARGET_TABLE": _table("targets", feature=["moss"], amount=[0.03])},
    ),
    Setting("TARGET", 0.25),
    Setting("TARGET_TABLE", _table("targets", feature=["fern"], amount=[2.2]), variant="amount"),
    Setting(
        "TARGET_TABLE",
        _table("targets", feature=["fern"], alpha=[0.6]),
        variant="alpha",
        needs=("ALPHA",),
    ),
    Setting(
        "TARGET_TABLE",
        _table("targets", feature=["fern"], beta=[0.55]),
        variant="beta",
        needs=("BETA",),
    ),
    Setting(
        "TARGET_TABLE",
        _table("targets", feature=["fern"], weight=[3.0]),
        _BUDGET,
        variant="weight",
        needs=("AIM",),
    ),
    Setting("LOCKED_IN_FIELD", "second"),
    Setting("LOCKED_OUT_FIELD", "first"),
    Setting("LOCKED_IN_LAYER", _PARK),
    Setting("LOCKED_OUT_LAYER", _TOWN),
    Setting("LOCK_COVER", 0.9, {"LOCKED_IN_LAYER": _PARK}),
    Setting("LOCKED_IN_PARCELS", "6"),
    Setting("LOCKED_OUT_PARCELS", "5"),
    Setting("MIN_NEIGHBOURS", 2),
    Setting("CONNECTED", True),
    Setting("LIMIT_TABLE", _table("limits", field=["staff"], most=[11.0]), variant="most"),
    Setting(
        "LIMIT_TABLE",
        _table("limits", field=["count"], least=[2], per=["district"], zone=["light"]),
        variant="by_zone",
        needs=("ZONE_TABLE",),
    ),
    Setting(
        "TABLE_RASTERS",
        [Raster("water", {"water": [6.0, 0.5, 1.5, 1.0, 2.5, 0.4]})],
        {"LIMIT_TABLE": _table("limits", field=["water"], most=[10.0])},
        needs=("LIMIT_TABLE",),
    ),
    Setting("ALPHA", 0.45),
    Setting("ALPHA", 0.0, variant="0"),
    Setting("BETA", 0.5),
    Setting("ALPHAS", "0.6"),
    Setting("BETAS", "0.45"),
    *_choices("ALPHA_RULE", (1,), {"SURVEYED_FIELD": "even"}),
    *_choices("ALPHA_RULE", (2,)),
    Setting("RELIABILITY", 0.8),
    Setting("CORRELATION", 0.9, _CHANCE),
    Setting("LOSS_FIELD", "fire", _CHANCE),
    *_choices("ENSEMBLE_RULE", (1, 3), _SCENARIOS),
    *_choices("ENSEMBLE_RULE", (2,), {**_SCENARIOS, "ENSEMBLE_LEVEL": 0.6}),
    Setting("ENSEMBLE_LEVEL", 0.3, {**_SCENARIOS, "ENSEMBLE_RULE": 2}),
    *_choices("RANGE_SOURCE", (1,), _ERRORS),
    *_choices("RANGE_SOURCE", (2,), _MEMBERS),
    Setting("RANGE_SOURCE", 3, _PRESENCE, "3", needs=("RELIABILITY",)),
    Setting("RANGE_SOURCE", 3, _PRESENCE, "3", needs=("BETAS",), is_idle=True),
    Setting("RANGE_SOURCE", 3, _PRESENCE, "3", needs=("BUDGET_STEPS",), is_idle=True),
    Setting("RANGE_FIELDS", ["owl_low", "fern_low"]),
    Setting(
        "RANGE_RASTERS",
        [Raster("moss_low", {"moss_low": [0.25, 0.3, 0.2, 0.35, 0.4, 0.21]})],
        _MOSS,
    ),
    Setting("RANGE_MULTIPLE", 3.5, {"RANGE_SOURCE": 1, **_ERRORS}),
    Setting("SURVEYED_FIELD", "odd"),
    Setting("SURVEYED_RANGE", 0.8, _SURVEYED),
    Setting("BUDGET", 33.0, needs=("AIM",)),
    Setting("BUDGET", 52.0, needs=("POINTS",)),
    Setting("BUDGET", 33.0, needs=("PLAN_FIELD",)),
    *_choices("AIM", (1, 2), _BUDGET),
    Setting("POINTS", 0),
    Setting("SCALE_EPSILON", True),
    Setting("PLAN_COUNT", 3),
    Setting("DIFFERENCE", 0.6),
    Setting("EXTRA_COST", 0.01),
    Setting("STEPS", 4),
    Setting("BUDGET_STEPS", 3),
    Setting("RANK_BY", 1, {"ALPHA": 0.0, "TARGET": 0.55}),
    Setting("BALANCE", 10.0, {"RANK_BY": 1, "ALPHA": 0.0}),
    Setting("TIER_FIELD", "even"),
    Setting("PLAN_FIELD", "even"),
    Setting("PLAN_PARCELS", "1, 3, 4, 6"),
    Setting("ZONE_TABLE", _zones(share=[0.2, None], allowed=[None, "even"])),
    Setting("EVERY_PARCEL", True, ZONED),
    Setting("ZONE_LOCK_FIELD", "zone_lock", ZONED),
    Setting(
        "ZONE_BOUNDARY_TABLE",
        Table("edges", {"from": ["strict", "light"], "to": ["none"] * 2, "cost": [2.0, 0.2]}),
        {**ZONED, **_BOUNDARY},
    ),
)
# An export has no limits, so there the zones name the raster.
EXPORTED_RASTERS = Setting(
    "TABLE_RASTERS",
    [Raster("water", {"water": [6.0, 0.5, 1.5, 1.0, 2.5, 0.4]})],
    {"ZONE_TABLE": _zones(cost=["water", None])},
)


# Marxan projects


def _project(name, settings, files, **options):
    """A project of the landscape's prices and features, with further settings and files."""
    features = ["rare", "fern"]
    numbers = land.NUMBERS.tolist()
    edges = [(one + 1, other + 1, metres) for one, other, metres in land.EDGES]
    usual = {
        "PUNAME": _table("pu.dat", id=numbers, cost=land.FIELDS["price"]),
        "SPECNAME": _table("spec.dat", id=[1, 2], prop=[0.42, 0.42]),
        "PUVSPRNAME": _table(
            "puvspr.dat",
            species=[1, 2] * land.COUNT,
            pu=sorted(numbers * 2),
            amount=[land.FIELDS[each][row] for row in range(land.COUNT) for each in features],
        ),
        "BOUNDNAME": Table("bound.dat", dict(zip(("id1", "id2", "boundary"), zip(*edges)))),
    }
    stated = {"COST_FIELD": "price", "VALUE_FIELDS": features, "TARGET": 0.42, "EDGE_FACTOR": 0}
    return Project(name, settings, {**usual, **files}, {**stated, **options})


_LOCKS = _table(
    "pu.dat", id=land.FIELDS["id"], cost=land.FIELDS["price"], status=[3, 2, 0, 0, 0, 0]
)
_ZONE_FILES = {
    "ZONESNAME": _table("zones.dat", zoneid=[1, 2, 3], zonename=["available", "strict", "light"]),
    "COSTSNAME": _table("costs.dat", costid=[1], costname=["cost"]),
    "ZONECOSTNAME": _table("zonecost.dat", zoneid=[2, 3], costid=[1, 1], multiplier=[1, 0.55]),
    "ZONECONTRIBNAME": _table(
        "zonecontrib.dat", zoneid=[2, 2, 3, 3], speciesid=[1, 2, 1, 2], fraction=[1, 1, 0.6, 0.6]
    ),
}
_PROJECTS = (
    _project(
        "locks",
        {"BLM": 0.002},
        {"PUNAME": _LOCKS},
        BOUNDARY_PENALTY=0.002,
        LOCKED_OUT_FIELD="first",
        LOCKED_IN_FIELD="second",
    ),
    _project(
        "links",
        {"BLM": 3, "ASYMMETRICCONNECTIVITY": 1},
        {
            "BOUNDNAME": Table(
                "bound.dat", dict(zip(("id1", "id2", "boundary"), _LINKS.columns.values()))
            )
        },
        LINK_TABLE=_LINKS,
        LINK_PENALTY=3,
    ),
    _project(
        "zones",
        {"BLM": 0.002},
        _ZONE_FILES,
        BOUNDARY_PENALTY=0.002,
        ZONE_BOUNDARY_TABLE=Table("edges", {"from": ["strict"], "to": ["light"], "cost": [0]}),
        **ZONED,
    ),
)
MARXAN_BASE = {"INPUT_FILE": _project("plain", {"BLM": 0}, {}), "BETA": 0.3}
MARXAN = (
    *(Setting("INPUT_FILE", project, variant=project.name) for project in _PROJECTS),
    Setting("BLM", 0.06),
    *RESERVES,
)


# Invasions

_SPECIES = ["gorse", "gorse", "broom", "gorse", "gorse", "broom"]
_RECORD_FIELDS = {
    "species": _SPECIES,
    "checked_as": _SPECIES[::-1],
    "plants": [4.0, None, 3.0, 2.0, 1.5, 2.5],
    "extent": [2e-4, 3.0, 1e-4, None, 3e-4, 1.5],
    "extent_unit": ["ha", "m2"] * 3,
    "result": ["present"] * 5 + ["absent"],
    "second_look": ["yes", "yes", "no"] + ["yes"] * 3,
    "visited": ["02/03/04", "03/02/04", "05/06/07", "01/01/03", "04/05/06", "06/07/08"],
    "visited_in_ohio": ["02/03/04", "03/13/04", "05/06/07", "01/01/03", "04/05/06", "06/07/08"],
    "post": ["A", "B", "C", "B", "A", "D"],
    "blur": [0, 0, 0, 1e5, 0, 0],
}
_POINTS = {"OCCUPANCY_POINTS": Layer("sightings", [1, 1, 3, 3, 5, 5], fields=_RECORD_FIELDS)}
_VISITS = {**_POINTS, "DATE_FIELD": "visited"}
_COUNTED_VISITS = {**_VISITS, "COUNT_FIELD": "plants"}
_PATCHES = Layer(
    "patches", [1, 2, 3, 4, 5, 6], [5e-4, 1e-4, 1e-4, 0.0002, 2e-4, 1e-4], _RECORD_FIELDS
)
_WEED = {
    "OCCUPANCY_RASTER": Raster(
        "weed", {"now": [7.0, 0, 1.5, 0, 2, 0], "then": [3.0, 0, 0, 0, 4, 1]}
    )
}
_LAST_PLAN = Layer(
    "last plan",
    land.FIELDS["id"],
    [1.0] * land.COUNT,
    {"parcel": land.FIELDS["id"], "pop_start": [6.0, 0, 3, 0, 1, 0], "pre_treat": [0] * land.COUNT},
)
_FIT = Fit(
    {
        "kind": "Robust Conservation: fit of the spread",
        "format": 1,
        "kernel": 0,
        "unit": 70.0,
        "exponent": 2.5,
        "strength": 0.8,
        "max_distance": None,
        "growth": 0.35,
        "ceiling": 30.0,
        "arrivals": 0.05,
        "beta": 0.7,
        "counts": True,
        "period_years": 1,
        "last_year": 2000,
        "species": "",
        "verdict": "skilful",
        "suitability": [1.0, 0.8, 1.2, 0.6, 1.1, 0.9],
        "populations": [5.0, 0, 2, 0, 1, 0],
    }
)
_HOSTS = Raster("hosts", {"hosts": [0.3, 0.9, 0.5, 1.0, 0.7, 0.2]})

INVASION_BASE = {
    "OCCUPANCY_FIELD": "weed",
    "PERIODS": 2,
    "CAPACITY": 1,
    "DISTANCE_UNIT": 50.0,
    "TRIALS": 30,
    "ALPHAS": "0.25",
    "BETAS": "0.5",
    "MOST_TREATMENTS": 2,
    "LEVELS": 2,
}
INVASIONS = (
    Setting("OCCUPANCY_RASTER", _WEED["OCCUPANCY_RASTER"]),
    Setting("OCCUPANCY_BAND", 2, _WEED),
    *_choices("STATISTIC", (1, 2), _WEED),
    Setting("OCCUPANCY_FIELD", "other_weed"),
    Setting("OCCUPANCY_POINTS", _POINTS["OCCUPANCY_POINTS"]),
    Setting("OCCUPANCY_POLYGONS", _PATCHES, {"SPECIES": "gorse"}),
    Setting(
        "AMOUNT_TABLE",
        _table("counts", parcel=[1, 3, 5], feature=["gorse", "broom", "gorse"], amount=[6, 3, 2]),
    ),
    Setting("COUNT_FIELD", "plants", _POINTS),
    Setting("BLANK_COUNT", 2.0, {**_POINTS, "COUNT_FIELD": "plants"}),
    Setting("SPECIES", "gorse", _POINTS),
    Setting("SPECIES_FIELD", "checked_as", {**_POINTS, "SPECIES": "gorse"}),
    *_reading(_POINTS, "second_look"),
    Setting("DATE_FIELD", "visited", _POINTS),
    *_choices("DATE_ORDER", (1,), {**_COUNTED_VISITS, "DATE_FIELD": "visited_in_ohio"}),
    *_choices("DATE_ORDER", (2,), _COUNTED_VISITS),
    *_choices("DATE_ORDER", (3,), {**_VISITS, "SINCE_YEAR": 2004}),
    Setting("SINCE_YEAR", 2005, _VISITS),
    Setting("SITE_FIELD", "post", _VISITS),
    *_units({**_POINTS, "COUNT_FIELD": "extent"}),
    Setting("LAST_PLAN", _LAST_PLAN),
    Setting(
        "FOUND_RECORDS",
        Layer("found", [1, 1, 4, 4, 2, 2], fields=_RECORD_FIELDS),
        {"LAST_PLAN": _LAST_PLAN},
    ),
    Setting("PERIODS", 3, needs=("CAPACITY",)),
    # With any number of treatments, three periods have too many schedules.
    Setting("PERIODS", 1, needs=("LEVELS",)),
    Setting("CAPACITY", 2),
    Setting("GROWTH", 0.5),
    Setting("GROWTH_FIELD", "rate"),
    Setting("HOST_RASTER", _HOSTS),
    Setting("SPREAD_DISTANCE", 45.0),
    Setting("FIT_FILE", _FIT),
    Setting("DISTANCE_UNIT", 80.0),
    Setting("MAX_DISTANCE", 200.0),
    Setting("RETENTION", 0.7),
    *_choices("KERNEL", (1,)),
    Setting("EXPONENT", 1.4),
    Setting("BY_AREA", True),
    Setting("CONSERVING", True),
    Setting("STRENGTH", 1.6),
    Setting("STRENGTH", 0.0, variant="0", needs=("BUDGET", "EFFICACY")),
    Setting("SPREAD_TABLE", Table("river", {"from": [1, 3], "to": [6, 4], "rate": [0.3, 0.2]})),
    Setting("ARRIVALS", 0.4),
    Setting("ARRIVALS_FIELD", "rate"),
    Setting("CEILING", 14.0),
    Setting("CEILING_FIELD", "room"),
    Setting("CEILING_RASTER", Raster("room", {"room": [16.0, 4, 5, 6, 7, 3]})),
    Setting("DAMAGE_FIELD", "harm"),
    Setting("COST_FIELD", "other_effort", {"BUDGET": 3.0}),
    Setting("BUDGET", 3.0, {"COST_FIELD": "effort"}, needs=("COST_FIELD",)),
    Setting("UNTREATABLE_FIELD", "first"),
    Setting("UNTREATABLE_PARCELS", "1, 3"),
    Setting("TREATED_FIELD", "first"),
    Setting("TREATED_PARCELS", "3"),
    Setting("EFFICACY", 0.7),
    Setting("DURATION", 1),
    Setting("DISCOUNT", 0.1),
    Setting("ALPHA", 0.1),
    Setting("ALPHA", 0.0, variant="0"),
    Setting("BETA", 0.9),
    Setting("ALPHAS", "0.1"),
    Setting("BETAS", "0.9"),
    Setting("OWN_BETA", True, {"FIT_FILE": _FIT}, needs=("BETA",)),
    Setting("OWN_BETA", True, {"FIT_FILE": _FIT}, needs=("BETAS",), is_idle=True),
    Setting("START_BETA", 0.3),
    Setting("START_RANGE_FIELD", "rate"),
    Setting("GROWTH_BETA", 0.5),
    Setting("EFFICACY_BETA", 0.25),
    Setting("CORRELATION", 0.8),
    Setting("PLAN_FIELD", "other_schedule"),
    Setting("PLAN_PARCELS", "3:1, 5:2"),
    Setting("MOST_TREATMENTS", 3),
    Setting("LEVELS", 3),
)
SEARCHES = (
    *INVASIONS,
    Setting("PERIODS", 3),
    Setting("BUDGET", 2.0),
    Setting("DETECTION", 0.3),
    Setting("DETECTION_FIELD", "effort"),
    Setting("CHANCE_FIELD", "rate"),
    Setting("HARM_FIELD", "harm"),
    Setting("FOUND_HARM_FIELD", "fire"),
)


# Fits

_YEARS = [2001, 2002, 2002] + [2003] * 4 + [2005] * 6 + [2006] * 6
_DATED = Layer(
    "records",
    [1, 1, 4, 1, 1, 2, 5, 1, 4, 2, 5, 6, 3, 1, 4, 2, 5, 6, 3],
    fields={
        "year": _YEARS,
        "season": [2000, *_YEARS[1:]],
        "visited": [f"0{year % 10}/01/0{year % 10}" for year in _YEARS[:-1]] + ["06/01/05"],
        "result": ["present"] * 8 + ["absent", "absent", "seen", "seen"] + ["present"] * 7,
        "second_look": ["yes"] * 2 + ["no"] + ["yes"] * 6 + ["no"] + ["yes"] * 9,
        "post": list("AABAACDAEHDFGABCDFG"),
        "blur": [0] * 6 + [1e5] + [0] * 3 + [1e5] + [0] * 8,
        "extent": [2e-4, 3, 1, 5, None, 2, 1e-4, 8, 5, 3, 2e-4, 1, 1, 9, 7, 5, 4, 2, 1],
        "extent_unit": ["ha"] + ["m2"] * 5 + ["ha"] + ["m2"] * 3 + ["ha"] + ["m2"] * 8,
        "plants": [2, 3, 1, 5, None, 2, 1, 8, 5, 3, 2, 1, 1, 9, 7, 5, 4, 2, 1],
        "species": ["gorse"] * 2 + ["broom"] + ["gorse"] * 9 + ["broom"] + ["gorse"] * 6,
        "checked_as": ["gorse"] * 6 + ["broom"] + ["gorse"] * 4 + ["broom"] + ["gorse"] * 7,
    },
)
_YEARLY = {
    "DATE_FIELD": None,
    "YEARLY_RASTERS": [
        Raster(
            "surveys",
            {
                "2001": [2, 0, 0, 0, 0, 0],
                "2002": [3, 0, 0, 1, 0, 0],
                "2003": [5, 1, 0, 2, 0, 0],
                "2005": [7, 2, 0, 4, 1, 0],
                "2006": [8, 4, 0, 5, 2, 1],
            },
        )
    ],
}
_ABSENCES = Layer(
    "absences",
    [2, 5, 3, 4, 1],
    fields={
        "year": [2002, 2002, 2003, 2004, 2004],
        "season": [2002, 2002, 2003, 2004, 2004],
        "visited": ["02/01/02", "02/01/02", "03/01/03", "04/01/04", "04/01/04"],
    },
)
_SPRAYED = {
    "TREATMENT_RASTERS": [
        Raster("sprayed", {"2002": [1, 0, 0, 0, 0, 0], "2003": [0, 0, 0, 1, 0, 0]})
    ]
}

FIT_BASE = {"RECORDS": _DATED, "DATE_FIELD": "year", "FORECAST_YEARS": 1}
FITS = (
    Setting("RECORDS", Layer("records", _DATED.parcels[::-1], fields=_DATED.fields)),
    Setting("YEARLY_RASTERS", _YEARLY["YEARLY_RASTERS"], {"DATE_FIELD": None}),
    Setting("COUNT_FIELD", "plants"),
    Setting("BLANK_COUNT", 2.0, {"COUNT_FIELD": "plants"}),
    Setting("SPECIES", "gorse"),
    Setting("SPECIES_FIELD", "checked_as", {"SPECIES": "gorse"}),
    *_reading({}, "second_look", "present"),
    Setting("DATE_FIELD", "season"),
    *_choices("DATE_ORDER", (1, 2, 3), {"DATE_FIELD": "visited"}),
    Setting("SINCE_YEAR", 2002),
    Setting("SITE_FIELD", "post"),
    *_units({"COUNT_FIELD": "extent"}),
    Setting("PERIOD_YEARS", 2),
    Setting("FORECAST_YEARS", 3),
    Setting("LAST_YEAR", 2005),
    Setting("ABSENCES", _ABSENCES),
    Setting("SURVEYED_ONLY", True, {"ABSENCES": _ABSENCES}),
    Setting("RASTER_YEARS", "2000; 2002; 2003; 2004; 2006", _YEARLY),
    *_choices("RASTER_VALUES", (1,), _YEARLY),
    Setting("HOST_RASTER", _HOSTS),
    Setting("SUITABILITY_FIELD", "rate"),
    Setting(
        "PAST_TREATMENTS",
        Layer("treated", [1, 4], fields={"year": [2001, 2003]}),
        {"TREATMENT_DATE_FIELD": "year"},
    ),
    Setting("TREATMENT_RASTERS", _SPRAYED["TREATMENT_RASTERS"]),
    Setting("TREATMENT_YEARS", "2003; 2005", _SPRAYED),
    Setting("MAX_DISTANCE", 260.0),
)
