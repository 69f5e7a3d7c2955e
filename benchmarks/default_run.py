"""`whitebox-mpc run` from start to report: the first time, and once compiled."""

from tempfile import TemporaryDirectory

from benchmarks.measure import command_usage


def main() -> None:
    with TemporaryDirectory() as cache:
        empty_caches = {"NUMBA_CACHE_DIR": cache, "MPLCONFIGDIR": cache}
        first = command_usage("run", environment=empty_caches)
        again = command_usage("run", environment=empty_caches)
    print(f"first run  {first.seconds:5.1f} s  {first.peak_mb:4.0f} MB")
    print(f"compiled   {again.seconds:5.1f} s  {again.peak_mb:4.0f} MB")
    print(f"ratio      {first.seconds / again.seconds:5.1f}")


if __name__ == "__main__":
    main()
