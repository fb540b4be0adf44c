"""A frame link that in lock-step takes each frame as the answer to its last moves.

That is two messages a sample, where a commit and a notification are four.
"""

from asyncua import ua

from opcua_nodes.client.connection import as_link_loss
from opcua_nodes.client.frame_link import FrameLink, refusal_of
from opcua_nodes.client.loop_calls import outcome_of
from opcua_nodes.protocol import Frame, Refusal

_PATIENCE_S = 0.5
_MODES = ua.MonitoringMode


class StepLink(FrameLink):
    """In any other case, or if the plant is slow to answer, it listens as a `FrameLink` does."""

    _is_deaf = False
    _has_step = False

    async def _subscribe(self) -> None:
        await super()._subscribe()
        # The first release has no such method.
        found = await self._node("Step").read_attribute(ua.AttributeIds.NodeId, None, False)
        self._has_step = found.StatusCode.is_good()

    async def _commit(self, report: bytes, frame: Frame, moves: list[float]) -> Refusal | None:
        if self._has_step and not self.speed:
            await self._listen(False)
            refusal = await self._step(report, self._calls.step(frame, moves))
            if refusal is not Refusal.NOT_IN_LOCK_STEP:
                await self._listen(refusal is not None or not self._arrived.is_set())
                return None if refusal is Refusal.NO_MORE_FRAMES else refusal
        await self._listen(True)
        return await super()._commit(report, frame, moves)

    async def _step(self, *methods: bytes) -> Refusal | None:
        with as_link_loss():
            sent = self._send(*methods)
            if (response := await sent.response(_PATIENCE_S)) is None:
                # A refusal is never kept waiting, so it would come before the answer to this.
                await self._node("Sequence").read_value()
                response = await sent.response(_PATIENCE_S / 10)
            if response is None:
                return None
            outcome = outcome_of(response, len(methods))
        if outcome.status.is_good():
            self._accept(outcome.numbers)
        return refusal_of(outcome.status)

    async def _listen(self, wanted: bool) -> None:
        """An item that is enabled again first gives its present value, so no frame is missed."""
        if wanted == self._is_deaf:
            subscription, item = self._frame_item
            mode = _MODES.Reporting if wanted else _MODES.Disabled
            with as_link_loss():
                await self._client.uaclient.set_monitoring_mode(
                    ua.SetMonitoringModeParameters(subscription, mode, [item])
                )
            self._is_deaf = not wanted
