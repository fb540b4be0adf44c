"""Ten times the units, tags or samples in lock-step: python -m benchmarks.runtime.scaling"""

from benchmarks.wide import Measured, run_wide

SAMPLES = 1500


def busy_s(run: Measured) -> float:
    """From the first answer to the last scan, which leaves out starting and reporting."""
    return max(wall[-1] for wall in run.wall_s.values()) - min(
        wall[1] for wall in run.wall_s.values()
    )


def main() -> None:
    usual = run_wide(SAMPLES)
    print(f"usual: {busy_s(usual):.2f} s, server {usual.server_mb:.0f} MB")
    sizes = {
        "units": (SAMPLES, 10, 50),
        "tags": (SAMPLES, 1, 590),
        "samples": (10 * SAMPLES, 1, 50),
    }
    for what, (samples, units, sensors) in sizes.items():
        run = run_wide(samples, units=units, sensors=sensors)
        ratio = busy_s(run) / busy_s(usual)
        print(f"10 times the {what}: {ratio:.1f} times the time, server {run.server_mb:.0f} MB")


if __name__ == "__main__":
    main()
