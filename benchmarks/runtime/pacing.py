"""A paced 10 ms loop for 60 s, beside a bare one: python -m benchmarks.runtime.pacing"""

import asyncio
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.wide import run_wide

PERIOD_S, SAMPLES = 0.01, 6000
_START_UP_S = 3.0


def bare_wall_s() -> np.ndarray:
    async def loop() -> list[float]:
        await asyncio.sleep(_START_UP_S)
        origin, marks = time.perf_counter(), []
        for index in range(1, SAMPLES + 1):
            await asyncio.sleep(max(origin + index * PERIOD_S - time.perf_counter(), 0))
            marks.append(time.time())
        return marks

    return np.array(asyncio.run(loop()))


def main() -> None:
    with ProcessPoolExecutor(1) as pool:
        bare = pool.submit(bare_wall_s)
        ours = run_wide(SAMPLES, speed=str(1 / PERIOD_S))
    for name, wall_s in (("bare asyncio", bare.result()), ("softplant", ours.wall_s["Wide0"][1:])):
        late_ms = (wall_s - np.arange(SAMPLES) * PERIOD_S) * 1e3
        late_ms -= late_ms.min()
        drift_ms = np.median(late_ms[-500:]) - np.median(late_ms[:500])
        p50, p99 = np.percentile(late_ms, [50, 99])
        print(f"{name}: jitter p50 {p50:.2f} ms, p99 {p99:.2f} ms, drift {drift_ms:+.2f} ms")
    print(f"softplant missed {ours.summary['missed_deadlines']} of {SAMPLES} deadlines")


if __name__ == "__main__":
    main()
