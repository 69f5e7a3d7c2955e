"""`whitebox-mpc run` from start to report: the first time, once compiled, and with tuning."""

from tempfile import TemporaryDirectory

from benchmarks.measure import UNTUNED, command_usage


def main() -> None:
    with TemporaryDirectory() as cache:
        empty_caches = {"NUMBA_CACHE_DIR": cache, "MPLCONFIGDIR": cache}
        first = command_usage("run", UNTUNED, environment=empty_caches)
        again = command_usage("run", UNTUNED, environment=empty_caches)
        command_usage("run", environment=empty_caches)  # compiles what tuning adds
        tuned = command_usage("run", environment=empty_caches)
    print(f"first run  {first.seconds:5.1f} s  {first.peak_mb:4.0f} MB")
    print(f"compiled   {again.seconds:5.1f} s  {again.peak_mb:4.0f} MB")
    print(f"ratio      {first.seconds / again.seconds:5.1f}")
    print(f"tuned      {tuned.seconds:5.1f} s  {tuned.peak_mb:4.0f} MB")


if __name__ == "__main__":
    main()
