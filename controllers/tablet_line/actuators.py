"""Finds the actuators that do not follow, from what the sensors show of them.

An actuator's *effect* is the value that the plant's steady equations would need for the present
readings. A command that moves while its effect stays still is suspect, but a slow upset under
good control looks the same. So the command is then shaken a little, to see if the effect answers.
"""

import math
from collections.abc import Callable

from controllers.tablet_line.filters import Average, Drive, Lag, Span, clip
from plant_sim import Tag
from plant_sim.tablet_line import tags

# As shares of the value: the move that must show an effect, and the amplitude of the shaking.
_SHARES = {
    tags.EXCIPIENT_SPEED: (0.04, 0.025),
    tags.API_SPEED: (0.05, 0.035),
    tags.PRESSURE: (0.08, 0.04),
    tags.FEED_SPEED: (0.03, 0.025),
    tags.ROLL_SPEED: (0.03, 0.025),
    tags.TURRET_SPEED: (0.02, 0.015),
    tags.HEIGHT: (0.01, 0.007),
    tags.FILL_VOLUME: (0.012, 0.005),
}
# As shares of that move: an effect that counts as moving, and one that counts as off its aim.
_MOVED, _OFF_AIM = 0.5, 0.15
# While it is tested, a command may go this many such moves further. This bounds the windup.
_LEASH = 1.5
_STOPPED_SHARE = 0.01
_HALF_CYCLE_S = 12.0
_FEWEST_CYCLES, _REMEMBERED_CYCLES = 1.5, 1.5
# A test that stays unclear ends after this long, and this many periods more.
_LONGEST_TEST_S, _LONGEST_TEST_PERIODS = 60.0, 24
# An effect that moves by itself shows an upset. The regulator then has a free hand for this long.
_UPSET_S, _UPSET_PERIODS = 30.0, 4
# But not to go this many such moves with no effect at all.
_FREE_MOVES = 4.0
_FORGIVING_S = 100.0
# The feeders' gains are needed soonest: the API's ratio depends on them.
_FEEDER_GAIN_S, _GAIN_S = 10.0, 30.0


class _ShakeTest:
    """A square wave on a command, and the share of it that comes back in the effect.

    The wave serves as an instrumental variable, so the regulator's feedback does not bias this.
    """

    def __init__(self, period_s: float, lag_s: float) -> None:
        self._half_s = period_s * max(math.ceil(_HALF_CYCLE_S / period_s), 2)
        self._wave = Drive(lag_s, 2.0)
        self._wave.update(0.0, 1.0)
        self._trends = [Lag(self._half_s / 2) for _ in range(3)]
        self._sums = [0.0] * 5
        self._longest_s = _LONGEST_TEST_S + _LONGEST_TEST_PERIODS * period_s
        self.cycles = 0.0

    @property
    def is_overdue(self) -> bool:
        return 2 * self._half_s * self.cycles > self._longest_s

    @property
    def side(self) -> int:
        return 1 if self.cycles % 1 < 0.5 - 1e-9 else -1

    def follows(self, effect: float, command: float, dt: float) -> bool | None:
        """None while the evidence is not clear."""
        self._wave.update(self.side, dt)
        self.cycles = round(self.cycles + dt / (2 * self._half_s), 9)
        wave, effect, command = (
            value - trend.update(value, dt)
            for value, trend in zip((self._wave.sensed, effect, command), self._trends, strict=True)
        )
        kept = math.exp(-dt / (2 * self._half_s * _REMEMBERED_CYCLES))
        news = (1.0, wave * wave, wave * effect, wave * command, effect * effect)
        self._sums = [kept * old + new for old, new in zip(self._sums, news, strict=True)]
        count, waves, answer, asked, effects = self._sums
        if self.cycles < _FEWEST_CYCLES or not asked > 0:
            return None
        scatter = max(effects - answer**2 / waves, 0.0) / max(count - 2, 1)
        share, deviation = answer / asked, math.sqrt(scatter * waves) / asked
        if share - 2 * deviation > 0.45:
            return True
        return False if share + 3 * deviation < 0.6 and abs(share) < 0.3 else None


class Actuator:
    """Values are in the tag's unit. Within, they are logarithms."""

    def __init__(self, tag: Tag, period_s: float, noisiness: float) -> None:
        self._tag, self._period_s = tag, period_s
        self._move, self._shaking = (share * math.sqrt(noisiness) for share in _SHARES[tag.name])
        self._effect, self._command = Average(4.0), Average(4.0)
        self._gain = Average(_GAIN_S if tag.low else _FEEDER_GAIN_S)
        self._trusted_gain = 0.0
        """As it was when nothing was in doubt. A command that winds up spoils the other."""
        # Effect and command when the effect last moved.
        self._anchor = (math.nan, math.nan)
        self._test: _ShakeTest | None = None
        self._leash: Span = (tag.low, tag.high)
        self._shaken_by, self._free_hand_s = 1.0, 0.0
        self.is_stuck = False

    @property
    def is_free(self) -> bool:
        """Whether the regulator's moves reach it unchanged."""
        return self._test is None and not self.is_stuck

    @property
    def full_span(self) -> Span:
        """The effects that it could have if it followed."""
        gain = 1.0 if math.isnan(self._gain.value) else math.exp(self._gain.value)
        return gain * self._tag.low, gain * self._tag.high

    @property
    def span(self) -> Span:
        """The effects that it can have."""
        effect = math.exp(self._effect.value)
        return (effect, effect) if self.is_stuck else self.full_span

    def position(self, command: float) -> float:
        """Where a regulator should take it to be."""
        if self.is_stuck:
            command = math.exp(self._effect.value - self._gain.value)
        return clip(command / (1.0 if self.is_stuck else self._shaken_by), self._range)

    def observe(self, effect: float, command: float, dt: float) -> None:
        """``command`` has passed through the lags of the drive and the sensor."""
        least = _STOPPED_SHARE * self._tag.high
        if math.isnan(effect) or max(command, effect / 2) < least:
            self.stop_testing()
            return
        command = max(command, least)
        effect, command = math.log(max(effect, 0.02 * command)), math.log(command)
        now = self._effect.update(effect, dt), self._command.update(command, dt)
        if not self.is_stuck:
            self._gain.update(effect - command, dt)
            if self._is_upset(now[0] - self._anchor[0], now[1] - self._anchor[1]):
                self._test, self._anchor = None, now
                self._free_hand_s = _UPSET_S + _UPSET_PERIODS * self._period_s
        self._free_hand_s -= dt
        if self._test is None:
            if not abs(now[0] - self._anchor[0]) < _MOVED * self._move:
                self._anchor = now
            if self._free_hand_s <= 0 and abs(now[1] - self._anchor[1]) < _MOVED * self._move:
                self._trusted_gain = self._gain.value
            return
        follows = self._test.follows(effect, command, dt)
        if follows or (follows is None and not self.is_stuck and self._test.is_overdue):
            self._test, self._anchor, self.is_stuck = None, now, False
        elif follows is False and not self.is_stuck:
            self.is_stuck, self._gain.value = True, self._trusted_gain

    def stop_testing(self) -> None:
        self._test, self._shaken_by = None, 1.0

    def command(self, move: float, aim: Callable[[], float], dt: float) -> float:
        """What to send, given the regulator's move. ``aim`` gives the effect that is wanted."""
        if self._test is None and (self.is_stuck or self._is_suspect(aim, dt)):
            self._test = _ShakeTest(self._period_s, tags.DRIVE_LAGS_S[self._tag.name])
            command, further = math.exp(self._command.value), math.exp(_LEASH * self._move)
            self._leash = (command / further, command * further)
        if self._test is None:
            self._shaken_by = 1.0
            return clip(move, self._range)
        if self.is_stuck:
            # It is sent where it should be, so that it comes free without a bump.
            inside = self._tag.low / (1 - self._shaking), self._tag.high / (1 + self._shaking)
            move = clip(aim() / math.exp(self._gain.value), inside)
        else:
            move = clip(move, self._leash)
        self._shaken_by = 1 + self._shaking * self._test.side
        return clip(move * self._shaken_by, self._range)

    @property
    def _range(self) -> Span:
        return self._tag.low, self._tag.high

    def _is_upset(self, effect: float, command: float) -> bool:
        """Whether, since the anchor, the effect has moved where the command has not."""
        least = _MOVED * self._move + (self._shaking if self._test else 0.0)
        return abs(effect) >= least and command / effect < 0.3

    def _is_suspect(self, aim: Callable[[], float], dt: float) -> bool:
        effect, command = self._anchor
        moved = self._command.value - command
        if not abs(moved) > self._move * (_FREE_MOVES if self._free_hand_s > 0 else 1):
            return False
        short = math.log(max(aim(), 1e-9)) - self._effect.value
        if short * math.copysign(1, moved) > _OFF_AIM * self._move:
            return True
        self._anchor = effect, command - moved * math.expm1(-dt / _FORGIVING_S)
        return False
