"""The pairing of outputs with inputs. Tunings name both by their loop."""

from plant_sim.tablet_line import tags

LOOPS = {
    "blend": (tags.BLEND_FLOW, tags.EXCIPIENT_SPEED),
    "api": (tags.API_FRACTION, tags.API_SPEED),
    "density": (tags.DENSITY, tags.PRESSURE),
    "ribbon": (tags.RIBBON_FLOW, tags.FEED_SPEED),
    "gap": (tags.GAP, tags.ROLL_SPEED),
    "tablets": (tags.TABLET_FLOW, tags.TURRET_SPEED),
    "hardness": (tags.HARDNESS, tags.HEIGHT),
    "mass": (tags.MASS, tags.FILL_VOLUME),
}
FEEDERS = {
    "excipient_feeder": (tags.EXCIPIENT_FLOW, tags.EXCIPIENT_SPEED),
    "api_feeder": (tags.API_FLOW, tags.API_SPEED),
}
MEASURED = {loop: measured for loop, (measured, _) in (LOOPS | FEEDERS).items()}
MOVED = {loop: moved for loop, (_, moved) in LOOPS.items()}
FLOWS = (tags.BLEND_FLOW, tags.RIBBON_FLOW, tags.TABLET_FLOW)
