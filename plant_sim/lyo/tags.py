"""The lyophilizer's signals."""

from plant_sim.tags import Role, Tag

SHELF_SETPOINT = "Shelf.Setpoint"
SHELF = "Shelf.Temperature"
BOTTOM = "Product.BottomTemperature"
PRESSURE = "Chamber.Pressure"
VAPOUR = "Chamber.VapourFlow"
LOAD = "Load.Number"
ELAPSED = "Load.Elapsed"
DRYING = "Load.Drying"
TEMPERATURE_LIMIT = "Limits.ProductTemperature"
SPEED_LIMIT = "Limits.FrontSpeed"
SHELF_LOW = "Limits.ShelfLow"
SHELF_HIGH = "Limits.ShelfHigh"
FRONT = "Truth.FrontPosition"
SPEED = "Truth.FrontSpeed"
LIMITED_SPEED = "Truth.LimitedFrontSpeed"
FRONT_TEMPERATURE = "Truth.FrontTemperature"
WARMEST = "Truth.ProductTemperature"
DRYING_TIME = "Truth.DryingTime"
FRONT_ESTIMATE = "Estimate.FrontPosition"
RESISTANCE_ESTIMATE = "Estimate.ResistanceFactor"
END_ESTIMATE = "Estimate.DryingTime"
BACK_OFF = "Estimate.BackOff"
POLICY = "Estimate.Policy"

_S, _P, _T, _E = Role.SENSOR, Role.SETPOINT, Role.TRUTH, Role.ESTIMATE
TAGS = (
    Tag(SHELF, _S, "K", 190, 340, "Shelf temperature", noise=0.1),
    Tag(BOTTOM, _S, "K", 190, 340, "Thermocouple at the bottom of a vial", noise=0.1),
    Tag(PRESSURE, _S, "Pa", 0, 120, "Water vapour in the chamber", noise=0.03),
    Tag(VAPOUR, _S, "g/h", 0, 20, "Vapour flow for each vial", noise=0.004),
    Tag(LOAD, _S, "", 0, 1e6, "The load on the shelf, counted from 1"),
    Tag(ELAPSED, _S, "s", 0, 1e8, "Time since this load went in"),
    Tag(DRYING, _S, "", 0, 1, "End-point detector: 1 while there is ice"),
    Tag(SHELF_SETPOINT, Role.ACTUATOR, "K", 200, 330, "Shelf temperature", initial=228, safe=228),
    Tag(TEMPERATURE_LIMIT, _P, "K", 210, 273, "The warmest that the ice may be", initial=243),
    Tag(SPEED_LIMIT, _P, "m/s", 1e-8, 1e-5, "The fastest that the front may move", initial=1e-5),
    Tag(SHELF_LOW, _P, "K", 200, 330, "The coldest shelf to ask for", initial=228),
    Tag(SHELF_HIGH, _P, "K", 200, 330, "The warmest shelf to ask for", initial=273),
    Tag(FRONT, _T, "m", 0, 0.1, "Depth of the sublimation front"),
    Tag(SPEED, _T, "m/s", 0, 1e-5, "Speed of the front"),
    Tag(FRONT_TEMPERATURE, _T, "K", 190, 340, "Ice at the front; Bad once dry"),
    Tag(WARMEST, _T, "K", 190, 340, "The warmest ice; Bad once dry"),
    Tag(DRYING_TIME, _T, "h", 0, 1e4, "What the last dry load took; Bad until there is one"),
    Tag(FRONT_ESTIMATE, _E, "m", 0, 0.1, "Estimated depth of the front", refers_to=FRONT),
    Tag(RESISTANCE_ESTIMATE, _E, "", 0, 10, "Estimated cake resistance, over the model's"),
    Tag(END_ESTIMATE, _E, "h", 0, 1e4, "What this load is forecast to take"),
    Tag(BACK_OFF, _E, "K", 0, 20, "Distance kept from the temperature limit"),
    Tag(POLICY, _E, "", 0, 3, "0 coldest shelf, 1 warmest shelf, 2 temperature, 3 speed"),
    Tag(LIMITED_SPEED, _T, "m/s", 0, 1e-5, "Front speed; 0 in a load's first 5 min", edition=2),
)
